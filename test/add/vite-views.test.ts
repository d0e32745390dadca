import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CHROMIUM, nextViteConnection, openConnected, useBrowser } from '../support/browser.js';
import { get, IMMUTABLE } from '../support/client.js';
import { STEP_TIMEOUT, useProjects } from '../support/project.js';
import { nest11, nest12 } from '../support/templates.js';

const PATIENCE = { timeout: 60_000 };
const RED = 'rgb(255, 0, 0)';
const HELMET = {
  Express: ["import helmet from 'helmet';", 'app.use(helmet());'],
  Fastify: ["import helmet from '@fastify/helmet';", 'await app.register(helmet);'],
};

function useAdapter(project, platform) {
  const from = `@nestjs/platform-${platform.toLowerCase()}`;
  project.edit('src/main.ts', /^/, `import { ${platform}Adapter } from '${from}';\n`);
  project.edit('src/main.ts', 'create(AppModule)', `create(AppModule, new ${platform}Adapter())`);
}

async function add(project, engine) {
  const output = await project.shell(`npx nest add nestjs-assets --skip-install --views ${engine} --vite`);
  // CLI 11 ends with 0 after an error.
  expect(output).toContain('Setting up views with Vite.');
  expect(output).not.toContain('left alone');
}

describe.runIf(CHROMIUM)('nest add --views --vite', { timeout: STEP_TIMEOUT }, () => {
  const newProject = useProjects();
  const newTab = useBrowser();

  /** Sees that the view, the layout, the partial, the stylesheet, the image, the script and the favicon all arrive. */
  async function open(project, app, { withVite = false } = {}) {
    const { page, errors } = await newTab();
    await (withVite ? openConnected(page, app.origin) : page.goto(app.origin, PATIENCE));
    expect(await page.title()).toBe(await page.textContent('main h1'));
    expect(await page.$eval('header', (header) => getComputedStyle(header).display)).toBe('flex');
    expect(await page.$eval('header img', (image) => image.naturalWidth)).toBeGreaterThan(0);
    await page.click('text=Count is 0');
    expect(await page.textContent('button')).toBe('Count is 1');
    const iconWidth = await page.evaluate(async () => {
      const icon = Object.assign(new Image(), { src: '/favicon.ico' });
      await icon.decode();
      return icon.naturalWidth;
    });
    expect(iconWidth).toBe(32);
    expect(errors).toEqual([]);
    expect((await get(app.port, '/favicon.ico')).body).toEqual(
      readFileSync(join(project.dir, 'static/favicon.ico')),
    );
    return page;
  }

  async function checkDevelopment(project, engine, { editController }) {
    const app = await project.start('start:dev');
    const page = await open(project, app, { withVite: true });
    expect((await get(app.port, '/assets/src/main.ts')).text).not.toContain('NestFactory');

    project.edit('frontend/styles.css', /$/, 'h1 { color: red; }\n');
    await expect.poll(() => page.$eval('h1', (h1) => getComputedStyle(h1).color), PATIENCE).toBe(RED);
    // A reload would have lost the count.
    expect(await page.textContent('button')).toBe('Count is 1');

    /** An edit reloads the page, and the next edit must wait until the new page listens to Vite. */
    async function expectEdit(file, from, to) {
      const connected = nextViteConnection(page);
      project.edit(file, from, to);
      await page.waitForSelector(`text=${to}`, PATIENCE);
      await connected;
    }
    await expectEdit(`views/index.${engine}`, 'this page follows', 'a new view');
    await expectEdit(`views/partials/header.${engine}`, 'My app', 'A new partial');
    if (editController) await expectEdit('src/pages.controller.ts', 'Hello', 'A new title');
    await page.close();
    await app.stop();
  }

  async function checkProduction(project) {
    await project.script('build');
    const app = await project.start('start:prod');
    const page = await open(project, app);
    const href = await page.getAttribute('link[rel=stylesheet]', 'href');
    expect((await get(app.port, href)).headers).toMatchObject({
      'cache-control': IMMUTABLE,
      vary: expect.stringContaining('Accept-Encoding'),
    });
    await app.stop();
  }

  /** Every script, and every kind of edit, behind helmet. */
  async function checkInFull(project, engine, platform) {
    await add(project, engine);
    await project.script('test:e2e');
    const [helmetImport, useHelmet] = HELMET[platform];
    project.edit('src/main.ts', /^/, `${helmetImport}\n`);
    project.edit('src/main.ts', 'setUpViews(app);', `setUpViews(app);\n  ${useHelmet}`);
    await checkDevelopment(project, engine, { editController: true });
    expect(existsSync(join(project.dir, 'build'))).toBe(false);
    await checkProduction(project);
    expect(await project.changed()).not.toContainEqual(expect.stringMatching(/^build\//));
  }

  /** Sets the same project up anew, with the packages that it has installed. */
  async function checkAnother(project, engine, platform) {
    await project.undo();
    await project.shell('rm -rf build dist');
    if (platform !== 'Express') useAdapter(project, platform);
    await add(project, engine);
    await checkDevelopment(project, engine, { editController: false });
    await checkProduction(project);
  }

  test('Nest 12, ESM: hbs on Express in full, then hbs and ejs on NodeAdapter', async () => {
    const project = await newProject(nest12('esm'));
    await project.install('helmet@8 @nestjs/platform-node@12');
    await project.mark();
    await checkInFull(project, 'hbs', 'Express');
    await checkAnother(project, 'hbs', 'Node');
    await checkAnother(project, 'ejs', 'Node');
  });

  test('Nest 11, CommonJS: ejs on Fastify in full, then hbs on Fastify and ejs on Express', async () => {
    const project = await newProject(nest11());
    await project.install('@fastify/helmet@13 @nestjs/platform-fastify@11');
    await project.mark();
    useAdapter(project, 'Fastify');
    await checkInFull(project, 'ejs', 'Fastify');
    await checkAnother(project, 'hbs', 'Fastify');
    await checkAnother(project, 'ejs', 'Express');
  });
});
