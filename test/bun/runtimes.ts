import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { installed } from '../support/installed.js';

/** Install scripts are off, so the program stays in the package for this platform. */
function programOf(name, version, scope, path) {
  const dir = join(installed(`${name}-${version}`, [`${name}@${version}`]), 'node_modules', scope);
  const found = readdirSync(dir)
    .map((platform) => join(dir, platform, path))
    .find((program) => existsSync(program));
  if (!found) throw new Error(`npm has no build of ${name} ${version} for this platform.`);
  return found;
}

const bun = (version) => ({ program: programOf('bun', version, '@oven', 'bin/bun'), args: ['--no-install'] });

export const RUNTIMES = {
  // These two fix a response's headers in different ways.
  'Bun 1.4': bun('1.4.0'),
  'Bun 1.5': bun('1.5.0'),
  Deno: { program: programOf('deno', '2.9.6', '@deno', 'deno'), args: ['run', '--allow-all', '--no-lock'] },
};

/** Neither may call home. */
export const ENV = { ...process.env, DO_NOT_TRACK: '1', DENO_NO_UPDATE_CHECK: '1', NO_COLOR: '1' };
