import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it, vi } from 'vitest';
import { DirectoryStore } from '../../src/index.js';
import { startApp } from '../support/app.js';
import { useBrowser } from '../support/browser.js';
import { folder, PROJECT, write } from '../support/files.js';

const newTab = useBrowser();

function build(project, release) {
  write(project, {
    'index.html':
      '<!doctype html><link rel="icon" href="data:,"><script type="module" src="/main.js"></script><h1></h1>',
    'main.js': `
      import './main.css';
      document.querySelector('h1').textContent = 'main ${release}';
      window.loadLazy = () => import('./lazy.js').then((lazy) => lazy.default);`,
    'main.css': `h1 { z-index: ${release} }`,
    'lazy.js': `export default 'lazy ${release}';`,
    // Hashes depend on `cwd`, which is the project, so they are the same in each run.
    'vite.config.mjs': 'export default { logLevel: "error" };',
  });
  const vite = join(PROJECT, 'node_modules/vite/bin/vite.js');
  return promisify(execFile)(process.execPath, [vite, 'build'], { cwd: project });
}

async function openSite(hasArchive) {
  const project = folder();
  await build(project, 1);
  const archive = hasArchive ? { store: new DirectoryStore(folder()) } : undefined;
  const app = await startApp('express', { root: join(project, 'dist'), site: true, archive });
  return { project, app };
}

/** Opens the site with an empty cache, and tells which release's script and stylesheet it got. */
async function visit(origin) {
  const { page, errors } = await newTab();
  await page.goto(`${origin}/deep/link`);
  const shown = await page.$eval('h1', (h1) => `${h1.textContent}, style ${getComputedStyle(h1).zIndex}`);
  return { page, errors, shown };
}

const WHOLE_RELEASE = /^main (\d), style \1$/;
const loadLazy = (page) => page.evaluate('loadLazy()');

it.each([
  ['no archive', false],
  ['an archive', true],
])('serves a page whose scripts load while Vite builds into the folder, with %s', async (_, hasArchive) => {
  const { project, app } = await openSite(hasArchive);
  const openTab = await visit(app.origin);
  expect(openTab.shown).toBe('main 1, style 1');

  let isBuilding = true;
  const building = build(project, 2).finally(() => (isBuilding = false));
  const visits: Awaited<ReturnType<typeof visit>>[] = [];
  const statuses = new Set();
  const repeat = async (action) => {
    do await action();
    while (isBuilding);
  };
  await Promise.all([
    building,
    repeat(async () => statuses.add((await app.get('/')).status)),
    repeat(async () => visits.push(await visit(app.origin))),
  ]);
  expect([...statuses]).toEqual([200]);

  await vi.waitFor(
    async () => {
      visits.push(await visit(app.origin));
      expect(visits.at(-1)!.shown).toBe('main 2, style 2');
    },
    { timeout: 30_000 },
  );
  for (const { shown, errors } of visits)
    expect({ shown, errors }).toEqual({ shown: expect.stringMatching(WHOLE_RELEASE), errors: [] });
  expect(await loadLazy(visits.at(-1)!.page)).toBe('lazy 2');
  if (hasArchive) expect(await loadLazy(openTab.page)).toBe('lazy 1');
  expect(app.errors).toEqual([]);
});
