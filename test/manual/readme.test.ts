import hbs from 'hbs';
import { expect, test } from 'vitest';
import { startApp } from '../support/app.js';
import { IMMUTABLE } from '../support/client.js';
import { folder } from '../support/files.js';
import { blocksUnder, exampleUnder, workIn } from '../support/manual.js';
import { useHandlebars, view } from '../support/routes.js';

test("the README's single-page app gets deep links, compression and a 404 for a missing script", async () => {
  const page = `<!doctype html><h1>${'App '.repeat(500)}</h1>`;
  workIn(folder({ 'client/dist/index.html': page }));
  const { AppModule } = exampleUnder('README.md', 'A single-page app')('src/app.module');
  const { get } = await startApp('express', undefined, { imports: [AppModule] });
  expect((await get('/users/7', { accept: 'text/html' })).text).toBe(page);
  expect((await get('/', { 'accept-encoding': 'br' })).headers['content-encoding']).toBe('br');
  expect((await get('/missing.js')).status).toBe(404);
});

test("the README's view and service get the same lasting URL", async () => {
  const heading = 'Views and services';
  const template = blocksUnder('README.md', heading).find(({ language }) => language === 'hbs')!.code;
  workIn(folder({ 'public/styles.css': 'a {}', 'public/logo.svg': '<svg/>', 'views/home.hbs': template }));
  const example = exampleUnder('README.md', heading, { hbs });
  const { BrandService } = example('src/brand.service');
  const { app, get } = await startApp('express', undefined, {
    imports: [example('src/app.module').AppModule],
    controllers: [view('', 'home.hbs')],
    providers: [BrandService],
    setup: (nest) => useHandlebars(nest, 'views', hbs),
  });
  const url = app.get(BrandService).logoUrl();
  expect(url).toMatch(/^\/assets\/logo\.[\da-f]{8}\.svg$/);
  expect((await get('/')).text).toMatch(new RegExp(`<link rel="stylesheet"[^]*<img src="${url}"`));
  expect((await get(url)).headers['cache-control']).toBe(IMMUTABLE);
});
