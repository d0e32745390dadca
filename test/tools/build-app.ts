import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { PROJECT, write } from '../support/files.js';
import { installed, nodeOf } from '../support/installed.js';
import { run } from '../support/programs.js';
import { type App, NOT_SHOWN, SHOWN } from './apps/common.js';

/** Enough to install a tool and build twice, on a busy machine. */
export const BUILD_TIMEOUT = 600_000;

/** Not the test runner's environment, whose `NODE_ENV` would change a build. */
export const ENV = {
  PATH: process.env.PATH,
  HOME: process.env.HOME,
  CI: 'true',
  DO_NOT_TRACK: '1',
  NO_UPDATE_NOTIFIER: '1',
  ASTRO_TELEMETRY_DISABLED: '1',
  ASTRO_DISABLE_UPDATE_CHECK: 'true',
  NEXT_TELEMETRY_DISABLED: '1',
  NEXT_IGNORE_INCORRECT_LOCKFILE: '1',
  NG_CLI_ANALYTICS: 'false',
  NG_DISABLE_VERSION_CHECK: 'true',
  NUXT_TELEMETRY_DISABLED: '1',
};

const HAND_NAMED = [
  'favicon.ico',
  'robots.txt',
  'pdfUtils.js',
  'service-worker.js',
  'apple-touch-icon-180x180.png',
  'images/hero-20240101.jpg',
  'fonts/Inter-SemiBold.woff2',
];

export const handNamedIn = (app: App) => [...HAND_NAMED, ...SHOWN, ...NOT_SHOWN, ...app.intruders];

/** The result builds a release, and gives a folder with its output that lasts until the suite ends. */
export function useBuilder(app: App) {
  const made: string[] = [];
  const emptied = (dir) => (rmSync(dir, { recursive: true, force: true }), made.push(dir), dir);
  const newFolder = () => emptied(mkdtempSync(join(tmpdir(), 'assets-test-')));
  afterAll(() => made.forEach((dir) => rmSync(dir, { recursive: true, force: true })));

  let project;
  return async (release: number, ...flags: string[]) => {
    const home = app.packages ? installed(`tool-${app.name}`, app.packages) : PROJECT;
    // Below the tool's packages, and always in one place, since some hashes cover a source's path.
    project ??= app.packages ? emptied(join(home, 'app')) : newFolder();
    const handNamed = Object.fromEntries(handNamedIn(app).map((path) => [path, `/* ${release} */`]));
    write(project, { 'package.json': { name: 'app', private: true }, ...app.sources(release) });
    if (app.publicFolder) write(join(project, app.publicFolder), handNamed);

    const [script, ...args] = app.command;
    const { code, stdout, stderr } = await run(
      app.node ? nodeOf(app.node) : process.execPath,
      [join(home, 'node_modules', script!), ...args, ...flags],
      { cwd: project, env: ENV, timeout: BUILD_TIMEOUT },
    );
    if (code !== 0) throw new Error(`${app.name} ended with ${code}:\n${stdout}${stderr}`);

    const output = join(project, app.output);
    if (!app.publicFolder) write(output, handNamed);
    const root = newFolder();
    cpSync(output, root, { recursive: true });
    rmSync(output, { recursive: true });
    return root;
  };
}
