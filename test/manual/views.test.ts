import { NestFactory } from '@nestjs/core';
import hbs from 'hbs';
import sharp from 'sharp';
import { expect, onTestFinished, test } from 'vitest';
import { folder } from '../support/files.js';
import { blocksUnder, exampleUnder, workIn } from '../support/manual.js';

const PAGE = 'docs/views.md';
const HEADING = 'An app with Handlebars';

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

test('the app with Handlebars renders the tags that the manual shows, and serves their files', async () => {
  const codeIn = (wanted) => blocksUnder(PAGE, HEADING).find(({ language }) => language === wanted)!.code;
  const photo = sharp({ create: { width: 600, height: 400, channels: 3, background: 'green' } }).jpeg();
  workIn(
    folder({
      'views/home.hbs': codeIn('hbs'),
      'public/styles.css': 'a {}',
      'public/main.js': '1',
      'public/tea.jpg': await photo.toBuffer(),
    }),
  );
  const origin = await runMain(HEADING, { hbs });
  const page = await (await fetch(origin)).text();
  expect(withoutHashes(page)).toBe(
    `<!doctype html>\n<title>The tea shop</title>\n${withoutHashes(codeIn('html'))}`,
  );

  for (const [url] of page.matchAll(/\/assets\/[^"]+/g)) {
    const response = await fetch(origin + url);
    expect(response.headers.get('cache-control')).toBe('private, max-age=31536000, immutable');
  }
});
