import { execSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, delimiter, dirname, join } from 'node:path';
import { filledOnce } from './filled-once.js';
import { CACHE, CLEAN_ENV, installed, nodeOf } from './installed.js';

const TOOLS = ['nest-11@npm:@nestjs/cli@11', 'create-vite@9', 'pnpm@10'];
const tools = () => join(installed('template-tools', TOOLS), 'node_modules');

/**
 * A user's terminal: without the runner's `NODE_ENV` or our own programs, and with a Node that `nest new` supports.
 * With `CI`, pnpm would refuse to add to its lockfile.
 */
export const TERMINAL = {
  ...Object.fromEntries(
    Object.entries(CLEAN_ENV).filter(([name]) => !/^(CI$|NODE_(ENV|OPTIONS|PATH)$|VITEST)/.test(name)),
  ),
  PATH: [
    dirname(nodeOf(24)),
    ...process.env.PATH.split(delimiter).filter((dir) => basename(dir) !== '.bin'),
  ].join(delimiter),
  NO_COLOR: '1',
  // `npx` must not fetch a program that is missing.
  npm_config_yes: 'false',
  npm_config_audit: 'false',
  npm_config_prefer_offline: 'true',
};

/** The project that a generator writes, with its packages. It is made once, and tests work in copies of it. */
function template(name, program, args) {
  const dir = filledOnce(join(CACHE, `template-${name}`), [TOOLS, args], (dir) => {
    // Install scripts stay off, since some fetch binaries from other hosts.
    const env = { ...TERMINAL, npm_config_ignore_scripts: 'true' };
    // Inside the checkout, any version of `nest new` would find our own `@nestjs/schematics` first.
    const outside = mkdtempSync(join(tmpdir(), 'assets-template-'));
    execSync(`node "${program}" ${args}`, { cwd: outside, env });
    cpSync(outside, dir, { recursive: true });
    rmSync(outside, { recursive: true });
    execSync('npm install', { cwd: join(dir, 'app'), env });
  });
  return join(dir, 'app');
}

const NEW = 'new app --package-manager npm --skip-git --skip-install';

export const nest11 = () => template('nest-11', join(tools(), 'nest-11/bin/nest.js'), NEW);

export function nest12(type) {
  const nest = join(import.meta.dirname, '../../node_modules/@nestjs/cli/bin/nest.js');
  const flags = `--type ${type} --no-interactive --no-observe --skip-skills`;
  return template(`nest-12-${type}`, nest, `${NEW} ${flags}`);
}

export function viteReact() {
  const program = join(tools(), 'create-vite/index.js');
  return template('vite-react', program, 'app --template react-ts --no-interactive');
}

export const pnpm = () => join(tools(), '.bin/pnpm');
