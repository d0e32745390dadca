import { NestFactory } from '@nestjs/core';
import expressLayouts from 'express-ejs-layouts';
import hbs from 'hbs';
import { expect, onTestFinished, test } from 'vitest';
import { folder } from '../support/files.js';
import { blocksUnder, exampleUnder, workIn } from '../support/manual.js';

const PAGE = 'docs/views.md';
const HANDLEBARS = 'A whole app with Handlebars';
const EJS = 'The same app with EJS';

/** The templates and the public files, each of which has its path in its first line. */
function filesUnder(heading) {
  const named = blocksUnder(PAGE, heading).map(({ code }) => [
    /^\S+ ((?:views|public)\/\S+)/.exec(code)?.[1],
    code,
  ]);
  return Object.fromEntries(named.filter(([path]) => path !== undefined));
}

/** Runs the example's main.ts, but on a free port of loopback. Resolves to the app's origin. */
function runMain(heading, given) {
  return new Promise<string>((resolve, reject) => {
    async function create(module) {
      const app = await NestFactory.create(module, {
        logger: false,
        abortOnError: false,
        forceCloseConnections: true,
      });
      onTestFinished(() => app.close());
      const listen = async () => {
        await app.listen(0, '127.0.0.1');
        resolve(await app.getUrl());
      };
      return new Proxy(app, { get: (_app, key) => (key === 'listen' ? listen : app[key]) });
    }
    const core = { NestFactory: { create: (module) => create(module).catch(reject) } };
    exampleUnder(PAGE, heading, { ...given, '@nestjs/core': core })('src/main');
  });
}

const withoutHashes = (html) => html.replace(/\.[0-9a-f]{8}\./g, '.HASH.');

async function expectThePageOfTheManual(origin) {
  const page = await (await fetch(origin)).text();
  const shown = blocksUnder(PAGE, HANDLEBARS).find(({ language }) => language === 'html')!.code;
  const tags = page.split('\n').filter((line) => line.includes('/assets/'));
  expect(tags.map((tag) => withoutHashes(tag.trim()))).toEqual(withoutHashes(shown).trim().split('\n'));
  expect(page).toMatch(/^<!doctype html>.*<body>\s*<h1>The tea shop<\/h1>/s);

  for (const [url] of page.matchAll(/\/assets\/[^"]+/g)) {
    const response = await fetch(origin + url);
    expect(await response.text()).toContain(`public/${url.replace(/^\/assets\/|\.[0-9a-f]{8}/g, '')}`);
    expect(response.headers.get('cache-control')).toBe('private, max-age=31536000, immutable');
  }
}

test('the app with Handlebars renders the tags that the manual shows, and serves their files', async () => {
  workIn(folder(filesUnder(HANDLEBARS)));
  await expectThePageOfTheManual(await runMain(HANDLEBARS, { hbs }));
});

test('the app with EJS does the same, with the controller and the service of the first app', async () => {
  workIn(folder({ ...filesUnder(HANDLEBARS), ...filesUnder(EJS) }));
  const firstApp = exampleUnder(PAGE, HANDLEBARS);
  const origin = await runMain(EJS, {
    'express-ejs-layouts': expressLayouts,
    'src/pages.controller': firstApp('src/pages.controller'),
    'src/products.service': firstApp('src/products.service'),
  });
  await expectThePageOfTheManual(origin);
});
