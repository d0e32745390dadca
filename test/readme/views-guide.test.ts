import { basename } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CHROMIUM, openConnected, useBrowser } from '../support/browser.js';
import { get, IMMUTABLE } from '../support/client.js';
import { write } from '../support/files.js';
import { STEP_TIMEOUT, useProjects } from '../support/project.js';
import { nest12 } from '../support/templates.js';
import { blocksUnder, follow } from './steps.js';

const PATIENCE = { timeout: 60_000, interval: 300 };
const AS_BROWSER = { accept: 'text/html' };
const blocksOf = (heading) => blocksUnder(heading, 'docs/views-guide.md');

/** Calls the piece of the guide that no route reaches, in the built app. */
const PROBE = `import { NestFactory } from '@nestjs/core';
import { AppModule } from './dist/app.module.js';
import { MailService } from './dist/mail.service.js';

const app = await NestFactory.createApplicationContext(AppModule, { logger: false });
console.log(await app.get(MailService).welcome());
await app.close();
`;

describe.runIf(CHROMIUM)('the guide to views, word for word', { timeout: STEP_TIMEOUT }, () => {
  const newProject = useProjects();
  const newTab = useBrowser();

  /** Loads the finished shop with an empty cache, and gives the URLs of the files that it loaded. */
  async function checkShop(app) {
    const { page, errors } = await newTab();
    const requested: string[] = [];
    page.on('request', (request) => requested.push(new URL(request.url()).pathname));
    const response = await page.goto(app.origin);
    expect(await page.textContent('h1')).toBe('Our teas');
    expect(await page.$eval('h1', (h1) => getComputedStyle(h1).fontSize)).toBe('36px');
    expect(await page.$$eval('img', (all) => all.map((image) => image.naturalWidth > 0))).toEqual([
      true,
      true,
      true,
    ]);
    await page.click('text=Count is 0');
    expect(await page.textContent('button')).toBe('Count is 1');

    const fonts = await page.evaluate(async () =>
      [...(await document.fonts.ready)].filter((font) => font.status === 'loaded').map((font) => font.family),
    );
    expect(fonts).toEqual(['Inter Variable']);
    const preload = await page.getAttribute('link[rel=preload][as=font]', 'href');
    expect(requested.filter((path) => path.endsWith('.woff2'))).toEqual([preload]);

    const nonce = await page.$eval('script[src*=main]', (script) => script.nonce);
    expect(response.headers()['content-security-policy']).toContain(`script-src 'nonce-${nonce}'`);
    expect((await get(app.port, '/')).text).not.toContain(nonce);
    expect((await get(app.port, '/favicon.ico')).status).toBe(200);
    expect(errors).toEqual([]);
    const files = requested.filter((path) => path.startsWith('/assets/'));

    await page.close();
    return files;
  }

  test('each step does what it says, in development and then in production', async () => {
    const project = await newProject(nest12('esm'));
    const step = (heading) => follow(blocksOf(heading), project);

    const [create, , install, add, start] = blocksOf('Create the project')[0].code.trim().split('\n');
    expect([create, install, start]).toEqual([
      'npx @nestjs/cli@12 new shop --type esm --package-manager npm --no-observe',
      `npm install ../nestjs-assets/${basename(project.tarball)}`,
      'npm run start:dev',
    ]);
    await project.install();
    expect(add).toContain('--skip-install');
    await project.shell(add);

    // The app runs through all the steps, as the guide tells the reader.
    const development = await project.start('start:dev');
    const { page } = await newTab();
    await openConnected(page, development.origin);
    // A step saves several files at once. A page that loads just as Vite restarts stops following edits, so load it anew.
    const afterLoad = (read) => expect.poll(() => page.goto(development.origin).then(read), PATIENCE);
    const styleOfHeading = (property) => page.$eval('h1', (h1, name) => getComputedStyle(h1)[name], property);
    const expectReply = (path, reply) =>
      expect.poll(() => get(development.port, path, AS_BROWSER), PATIENCE).toMatchObject(reply);

    await step('Tailwind');
    await afterLoad(() => styleOfHeading('fontSize')).toBe('36px');

    await step('A preloaded web font');
    await afterLoad(() => styleOfHeading('fontFamily')).toContain('Inter Variable');

    const images = blocksOf('Images');
    await follow(images.slice(0, -1), project);
    await afterLoad(() => page.locator('li img').count()).toBe(2);
    await expect.poll(development.output, PATIENCE).toMatch(/WARN.*frontend\/teas\/sencha\.svg/);
    await follow(images.slice(-1), project);

    await step('A nonce');
    await afterLoad(() => page.$eval('script', (script) => script.nonce)).toMatch(/^.{24}$/);

    await step('A global guard');
    await expectReply('/hello', { status: 401 });
    await step('Scripts for admins only');
    await expectReply('/assets/frontend/admin/panel.ts', { status: 403 });
    await checkShop(development);
    await page.close();
    await development.stop();

    await step('A mail');

    project.edit('views/partials/header.hbs', 'logo.svg', 'lgo.svg');
    await expect(project.shell('npx vite build')).rejects.toThrow('views/partials/header.hbs:2');
    project.edit('views/partials/header.hbs', 'lgo.svg', 'logo.svg');

    const [build, run] = blocksOf('Production');
    await follow([build], project);
    await project.shell('rm -r src frontend test vite.config.mjs');
    const [, variables, script] = /^(.*) npm run (\S+)\n$/.exec(run.code)!;
    Object.assign(project.env, Object.fromEntries(variables.split(' ').map((pair) => pair.split('='))));
    const production = await project.start(script);
    const files = await checkShop(production);
    expect(files).toHaveLength(5);
    for (const path of files)
      expect((await get(production.port, path)).headers['cache-control']).toBe(IMMUTABLE);
    const stylesheet = files.find((path) => path.endsWith('.css'));
    const compressed = await get(production.port, stylesheet, { 'accept-encoding': 'br' });
    expect(compressed.headers['content-encoding']).toBe('br');

    write(project.dir, { 'probe.mjs': PROBE });
    const mail = await project.shell('node probe.mjs');
    expect(mail).toContain(`src="https://shop.example${files.find((path) => path.includes('logo'))}"`);
    expect(mail).toMatch(/<style>.*Inter Variable/s);
  });
});
