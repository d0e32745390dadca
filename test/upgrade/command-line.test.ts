// A script that was written for 0.4's command line gets the same from this one.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { folder } from '../support/files.js';
import { run } from '../support/programs.js';
import { RELEASE } from './builds.js';
import { PAINTER } from './inputs.js';
import { current, earlier } from './releases.js';

const FILES = {
  ...PAINTER,
  'public/app.js': 'console.log("app");\n'.repeat(50),
  'public/café menu.css': 'p {}',
  'public/manifest.txt': 'not a manifest',
  'build/app.js': 'app',
  'build/manifest.json': { 'app.js': 'app.js?abc123' },
  'build/plain.json': { 'app.js': 'app.js' },
  'build/broken.json': { 'gone.js': 'gone.js?abc123' },
  'assets.ini': '[bundles]\nsite = app.js\n',
  'site/index.html': '<!doctype html><script type="module" src="/assets/index-B3kq9ZxT.js"></script>',
  'site/assets/index-B3kq9ZxT.js': 'console.log("shop");',
  'blank/index.html': '<!doctype html><script type="module" src="/assets/gone-B3kq9ZxT.js"></script>',
  'blank/assets/index-B3kq9ZxT.js': 'console.log("shop");',
  'views/page.hbs': '{{my_url "app.js"}} {{my_tags "extra"}}',
  'store/.keep': '',
};

/** Each command, with its exit code. */
const COMMANDS = {
  'manifest public': 0,
  'compress public': 0,
  'list --root public --base-url /static --hash-length 10 --bundles assets.ini': 0,
  'check --manifest build/manifest.json --bundles assets.ini': 0,
  'check --manifest build/plain.json --allow-plain': 0,
  'check --manifest build/plain.json': 1,
  'check --manifest build/broken.json': 1,
  'archive list --store store': 0,
  'archive prune --store store --keep-builds 3 --keep-days 1 --dry-run': 0,
  'archive remove 2284c319c5c15fa5 --store store --force': 1,
  'list --no-such-flag': 2,
  'list --root site --site --immutable assets/**': 0,
  'check --root public --views views --helper-prefix my --allow-name extra': 0,
  'check --root public --views views --helper-prefix my': 1,
  'archive publish --store store --root site --site --registration shop --route-path /shop': 0,
  'manifest public --ignore *.txt --ignore *.css': 0,
  'compress public --ignore app.js': 0,
  'list --root public --ignore *.txt --packages painter': 0,
  'check --root site --site': 0,
  'check --root blank --site': 1,
  'archive publish --store store --root public --ignore *.txt --packages painter': 0,
};

/** The one change that we meant: `compress` notes the copies that it wrote, so that it replaces no other file. */
const NEW_FILES = { 'compress public': ['.nestjs-assets-siblings'] };

/** What a script can rely on: the exit code, the JSON of a success, and the files. Messages may be reworded. */
async function outcomeOf({ main }, command) {
  const cwd = folder(FILES);
  const { code, stdout } = await run(process.execPath, [main, ...command.split(' '), '--json'], { cwd });
  const read = (name) => [name, readFileSync(join(cwd, 'public', name), 'base64')];
  return {
    code,
    json: code === 0 ? JSON.parse(stdout.replaceAll(cwd, '.')) : null,
    files: Object.fromEntries(readdirSync(join(cwd, 'public')).map(read)),
  };
}

describe.runIf(earlier)(`a command of ${RELEASE}`, () => {
  test.each(Object.entries(COMMANDS))('%s', async (command, code) => {
    const [then, now] = await Promise.all([outcomeOf(earlier, command), outcomeOf(current, command)]);
    expect(then.code).toBe(code);
    // New keys break no script.
    expect(now).toMatchObject(then);
    expect(Object.keys(now.files).filter((name) => !(name in then.files))).toEqual(NEW_FILES[command] ?? []);
  });
});
