import { existsSync, rmSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { blocksUnder } from '../readme/steps.js';
import { CHROMIUM, openConnected, useBrowser } from '../support/browser.js';
import { get, IMMUTABLE } from '../support/client.js';
import { folder, write } from '../support/files.js';
import { STEP_TIMEOUT, useProjects } from '../support/project.js';
import { nest11, nest12, pnpm, viteReact } from '../support/templates.js';

const PATIENCE = { timeout: 60_000 };
const RED = 'rgb(255, 0, 0)';
const MOVED_ROUTE = ['src/app.controller.ts', 'test/app.e2e-spec.ts'];

/** Without `--skip-install`, the CLI would ask the registry for our name. */
const ADD = 'npx nest add nestjs-assets --skip-install';

/** Runs `nest add`, and lists the files that it changed. The exit code proves nothing: CLI 11 ends with 0 after an error. */
async function add(project, flags = '') {
  await project.mark();
  const output = await project.shell(`${ADD} ${flags}`);
  return { output, changed: await project.changed() };
}

/** Sets the project up, and sees that a second run has nothing to do. */
async function setUp(project, flags, files) {
  const first = await add(project, flags);
  expect(first.changed, first.output).toEqual(expect.arrayContaining(files));
  const second = await add(project, flags);
  expect(second.changed, second.output).toEqual([]);
  expect(second.output).toContain('Nothing was changed');
}

async function expectDryRun(project, flags, text) {
  const { output, changed } = await add(project, `--dry-run ${flags}`);
  expect(output).toContain(text);
  expect(changed).toEqual([]);
}

async function passTests(project) {
  await project.script('test');
  await project.script('test:e2e');
}

async function expectImmutable(app, page) {
  const href = await page.getAttribute('link[rel=stylesheet]', 'href');
  expect((await get(app.port, href)).headers['cache-control']).toBe(IMMUTABLE);
}

describe.runIf(CHROMIUM)('after nest add, every script works', { timeout: STEP_TIMEOUT }, () => {
  const newProject = useProjects();
  const newTab = useBrowser();

  async function open(app, { path = '/', withVite = false } = {}) {
    expect(await get(app.port, '/hello')).toMatchObject({ status: 200, text: 'Hello World!' });
    const tab = await newTab();
    const url = app.origin + path;
    await (withVite ? openConnected(tab.page, url) : tab.page.goto(url, PATIENCE));
    return tab;
  }

  async function checkReact(project, client) {
    await passTests(project);

    const development = await project.start('start:dev');
    const { page } = await open(development, { withVite: true });
    await page.click('text=Count is 0', PATIENCE);
    project.edit(`${client}/src/App.tsx`, 'Get started', 'Edited');
    await page.waitForSelector('h1:text("Edited")', PATIENCE);
    // A reload would have lost the count.
    expect(await page.textContent('button')).toBe('Count is 1');
    await page.close();
    await development.stop();
    expect(existsSync(join(project.dir, client, 'dist'))).toBe(false);

    await project.script('build');
    const production = await project.start('start:prod');
    const built = await open(production, { path: '/deep/link' });
    expect(await built.page.textContent('h1')).toBe('Edited');
    expect(built.errors).toEqual([]);
    await expectImmutable(production, built.page);
    await production.stop();
  }

  async function checkViews(project, view) {
    await passTests(project);

    const development = await project.start('start:dev');
    const { page } = await open(development);
    project.edit(view, '</h1>', ', edited</h1>');
    project.edit('public/styles.css', /$/, 'h1 { color: red; }\n');
    const refresh = async () => {
      await page.reload();
      return page.$eval('h1', (h1) => [h1.textContent, getComputedStyle(h1).color]);
    };
    await expect.poll(refresh, PATIENCE).toEqual([expect.stringMatching(/., edited$/), RED]);
    await development.stop();

    await project.script('build');
    const production = await project.start('start:prod');
    const built = await open(production);
    expect(await built.page.$eval('h1', (h1) => getComputedStyle(h1).color)).toBe(RED);
    await expectImmutable(production, built.page);
    return production;
  }

  test('Nest 11, CommonJS, with a React app in TypeScript', async () => {
    const project = await newProject(nest11());
    await project.copy(viteReact(), 'client');
    await project.install();

    await expectDryRun(project, '', 'src/app.module.ts');
    await setUp(project, '', ['src/app.module.ts', 'tsconfig.build.json', ...MOVED_ROUTE]);
    await checkReact(project, 'client');

    rmSync(join(project.dir, 'client/dist'), { recursive: true });
    await expect(project.script('start:prod')).rejects.toThrow('Run "npm run build" in client');
  });

  test('Nest 12, ESM, as nest new leaves it', async () => {
    const project = await newProject(nest12('esm'));
    await project.install();

    await setUp(project, '', ['src/main.ts', 'src/pages.controller.ts', 'views/index.hbs']);
    await checkViews(project, 'views/index.hbs');
  });

  test('Nest 12, ESM, on Fastify, under pnpm, with no front end', async () => {
    const project = await newProject(nest12('esm'), { modules: false });
    const bin = folder();
    symlinkSync(pnpm(), join(bin, 'pnpm'));
    project.env.PATH = bin + delimiter + project.env.PATH;
    project.manager = 'pnpm';
    await project.install('@nestjs/platform-fastify@12');
    project.edit('src/main.ts', /^/, "import { FastifyAdapter } from '@nestjs/platform-fastify';\n");
    project.edit('src/main.ts', 'create(AppModule)', 'create(AppModule, new FastifyAdapter())');

    await expectDryRun(project, '--views ejs', 'views/index.ejs');
    await expectDryRun(project, '--root web/out', 'Serving the front end from web/out');
    await setUp(project, '', ['src/main.ts', 'src/pages.controller.ts', 'views/index.hbs']);
    const [topFiles] = blocksUnder('`/favicon.ico` and `robots.txt`', 'docs/nest.md');
    project.edit('src/app.module.ts', 'imports: [', `imports: [${topFiles.code}`);
    write(project.dir, { 'static/favicon.ico': 'icon' });
    const production = await checkViews(project, 'views/index.hbs');
    expect(await get(production.port, '/favicon.ico')).toMatchObject({ status: 200, text: 'icon' });
  });

  test('Nest 12, CommonJS, in a monorepo, with a React app in apps/', async () => {
    const project = await newProject(nest12('cjs'));
    await project.shell('npx nest generate app admin');
    await project.copy(viteReact(), 'apps/web');
    await project.install();

    await setUp(project, '--project app', ['apps/app/src/app.module.ts']);
    await checkReact(project, 'apps/web');
  });

  test('Nest 11, on Express, with --root and a late build, then with --views ejs and swc', async () => {
    const project = await newProject(nest11());
    await project.install('@swc/cli@0.7 @swc/core@1');

    await add(project, '--root web/out');
    const waiting = await project.start('start:dev');
    const { page } = await open(waiting);
    expect(await page.textContent('body')).toContain('web/out');
    write(project.dir, { 'web/out/index.html': '<!doctype html><h1>Built</h1>' });
    await page.waitForSelector('h1:text-is("Built")', PATIENCE);
    await waiting.stop();
    await project.undo();

    await setUp(project, '--views ejs', ['src/main.ts', 'src/pages.controller.ts', 'views/index.ejs']);
    await (await checkViews(project, 'views/index.ejs')).stop();

    rmSync(join(project.dir, 'dist'), { recursive: true });
    await project.shell('npx nest build --builder swc');
    const production = await project.start('start:prod');
    await expectImmutable(production, (await open(production)).page);
  });
});
