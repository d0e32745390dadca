import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { filledOnce } from './filled-once.js';

export const CACHE = join(import.meta.dirname, '../../.cache');

/** Settings that `npm run` passes down would point an inner npm back at the checkout. */
export const CLEAN_ENV = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local)/.test(name)),
);

/** Install scripts stay off, since some fetch binaries from other hosts. */
const NPM_FLAGS = ['--loglevel=error', '--no-audit', '--no-fund', '--no-update-notifier', '--ignore-scripts'];

/** A folder with these packages in its `node_modules`. They stay out of `npm ci`, and are installed once. */
export function installed(name, packages, { within = CACHE, manifest = {} } = {}) {
  return filledOnce(join(within, name), [packages, manifest], (dir) => {
    writeFileSync(join(dir, 'package.json'), JSON.stringify({ private: true, ...manifest }));
    run(dir, 'npm', ['install', ...NPM_FLAGS, '--legacy-peer-deps', ...packages]);
  });
}

/** A folder with the published files of one package, and none of its dependencies. */
export function unpacked(name, spec) {
  return filledOnce(join(CACHE, name), spec, (dir) => {
    const tarball = run(dir, 'npm', ['pack', ...NPM_FLAGS, spec]).trim();
    run(dir, 'tar', ['-xzf', tarball, '--strip-components=1']);
    rmSync(join(dir, tarball));
  });
}

function run(cwd, program, args) {
  return execFileSync(program, args, {
    cwd,
    env: CLEAN_ENV,
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
  });
}

/** The path of a major version of Node: the one that runs us, one that the user names, or conda-forge's build. */
export function nodeOf(major) {
  if (process.versions.node.startsWith(`${major}.`)) return process.execPath;
  const variable = `NODE_${major}_PATH`;
  if (process.env[variable]) return process.env[variable];
  const spec = `nodejs=${major}`;
  const dir = filledOnce(join(CACHE, `node-${major}`), spec, (dir) => {
    const flags = ['--yes', '--quiet', '--override-channels', '--channel', 'conda-forge'];
    try {
      run(dir, 'micromamba', ['create', ...flags, '--prefix', join(dir, 'env'), spec]);
    } catch (cause) {
      if (cause.code !== 'ENOENT') throw cause;
      throw new Error(`This needs Node ${major}. Install micromamba, which fetches it, or set ${variable}.`, {
        cause,
      });
    }
  });
  return join(dir, 'env/bin/node');
}
