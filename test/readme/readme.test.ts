import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { CHROMIUM, useBrowser } from '../support/browser.js';
import { get, IMMUTABLE } from '../support/client.js';
import { PROJECT, write } from '../support/files.js';
import { pack, Project, STEP_TIMEOUT } from './project.js';
import { blocksUnder, follow } from './steps.js';

const TYPES = ['esm', 'cjs'];
const [TEAL, RED] = ['rgb(0, 128, 128)', 'rgb(255, 0, 0)'];

const CLIENT = {
  'client/index.html': '<!doctype html><h1></h1><script type="module" src="/main.js"></script>',
  'client/main.js': "import './styles.css'; document.querySelector('h1').textContent = location.pathname;",
  'client/styles.css': 'h1 { color: teal; }',
};

const buildClient = (project) =>
  project.shell(`node "${join(PROJECT, 'node_modules/vite/bin/vite.js')}" build client`);

function edit({ dir }, file, from, to) {
  write(dir, { [file]: readFileSync(join(dir, file), 'utf8').replace(from, to) });
}

describe.runIf(CHROMIUM)('the README, word for word', { timeout: STEP_TIMEOUT }, () => {
  const newTab = useBrowser();
  const projects = {};
  let work;

  beforeAll(async () => {
    work = mkdtempSync(join(tmpdir(), 'assets-readme-'));
    const tarball = await pack(work);
    await Promise.all(
      TYPES.map(async (type) => {
        projects[type] = await Project.create(work, type, tarball);
        await follow(blocksUnder('Set up'), projects[type]);
      }),
    );
  }, STEP_TIMEOUT);
  afterAll(() => rmSync(work, { recursive: true, force: true }));

  /** Opens a tab. The result loads the page in it, with the cache of its earlier loads, and says what it shows. */
  async function visitor(app, path) {
    const { page, errors } = await newTab();
    return async () => {
      await page.goto(app.origin + path);
      // The examples have no icon, and Chromium asks for one.
      expect(errors.filter((fault) => !/favicon\.ico|status of 404/.test(fault))).toEqual([]);
      const href = await page.getAttribute('link[rel=stylesheet]', 'href');
      return {
        text: await page.textContent('h1'),
        color: await page.$eval('h1', (h1) => getComputedStyle(h1).color),
        href,
        caching: (await get(app.port, href)).headers['cache-control'],
      };
    };
  }

  async function buildAndTest(project) {
    await Promise.all(['npm run build', 'npm test', 'npm run test:e2e'].map((line) => project.shell(line)));
  }

  describe.each(TYPES)('in nest new --type %s', (type) => {
    test('a site is immutable under start:prod, and follows a new build under start:dev', async () => {
      const project = projects[type].copy();
      write(project.dir, CLIENT);
      await buildClient(project);
      await follow(blocksUnder('A site'), project);
      await buildAndTest(project);

      const production = await project.start('start:prod');
      for (const path of ['/', '/deep/link']) {
        const load = await visitor(production, path);
        expect(await load()).toMatchObject({ text: path, color: TEAL, caching: IMMUTABLE });
      }
      await production.stop();

      const load = await visitor(await project.start('start:dev'), '/');
      expect(await load()).toMatchObject({ color: TEAL, caching: 'no-cache' });
      edit(project, 'client/styles.css', 'teal', 'red');
      await buildClient(project);
      await expect.poll(load, { timeout: 10_000 }).toMatchObject({ color: RED });
    });

    test('a rendered page is immutable under start:prod, and follows edits under start:dev, beside a favicon', async () => {
      const project = projects[type].copy();
      await follow(blocksUnder('Rendered pages'), project);
      await buildAndTest(project);

      const production = await project.start('start:prod');
      const loadProduction = await visitor(production, '/');
      expect(await loadProduction()).toEqual({
        text: 'Hello',
        color: TEAL,
        href: expect.stringMatching(/^\/assets\/styles\.[0-9a-f]{8}\.css$/),
        caching: IMMUTABLE,
      });
      await production.stop();

      const [topFiles] = blocksUnder('`/favicon.ico` and `robots.txt`', 'docs/nest.md');
      edit(project, 'src/app.module.ts', 'imports: [', `imports: [${topFiles.code}`);
      write(project.dir, { 'static/favicon.ico': 'icon' });
      const development = await project.start('start:dev');
      expect(await get(development.port, '/favicon.ico')).toMatchObject({ status: 200, text: 'icon' });

      const load = await visitor(development, '/');
      expect(await load()).toMatchObject({ color: TEAL, caching: 'no-cache' });
      edit(project, 'public/styles.css', 'teal', 'red');
      edit(project, 'views/index.hbs', '</h1>', ' again</h1>');
      await expect.poll(load, { timeout: 10_000 }).toMatchObject({ text: 'Hello again', color: RED });
    });
  });
});
