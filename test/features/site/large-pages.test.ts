// Each input is so large that work in proportion to its square would outlast the test's timeout.
import { hash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { outlineOf } from '../../../src/features/site/html-outline.js';
import { readImports } from '../../../src/core/text/js-imports.js';
import { findJsLiterals } from '../../../src/core/text/js-literals.js';
import { BaseUrl } from '../../../src/core/text/url-text.js';
import { load, startApp } from '../../support/app.js';
import { folder } from '../../support/files.js';

const hashOf = (script) => `'sha256-${hash('sha256', script, 'base64')}'`;
const numbered = (count, write) => Array.from({ length: count }, (_, n) => write(n)).join('');

describe('reading a page', () => {
  test('finds each of very many JSON scripts', () => {
    const { elements } = outlineOf('<script type="application/json">1</script>'.repeat(300_000));
    expect([...elements.values()].map((spans) => spans.length)).toEqual([300_000]);
  });

  test('hashes a script with very many "<!--"', () => {
    const script = '"<!--";'.repeat(500_000);
    expect(outlineOf(`<script>${script}</script>`).scripts).toMatchObject([{ hash: hashOf(script) }]);
  });

  test.each([
    ['<!-- <script>', true],
    ['<!-- --> <!-- <SCRIPT ', true],
    ['<!-- <script> -->', false],
    ['<!-- --> <script>', false],
    ['<!--> <script>', false],
    ['<script> <!--', false],
  ])('in a script with %j, a browser passes over the end tag: %s', (script, isPassedOver) => {
    const page = `<head><script>${script}</script>`;
    expect(outlineOf(page).headEnd).toBe(isPassedOver ? '<head>'.length : page.length);
  });
});

describe('a site', () => {
  test('starts with an inline script of 9 MB that holds a "<!--"', async () => {
    const page = `<!doctype html><script>"<!--${'x'.repeat(9_000_000)}"</script>`;
    const site = await startApp('express', { root: folder({ 'index.html': page }), site: true });
    const { status, text } = await site.get('/');
    expect([status, text.length]).toEqual([200, page.length]);
  });

  test('allows very many inline scripts of its own after "transform", and no added one', async () => {
    const root = folder({ 'index.html': numbered(200_000, (n) => `<script>${n}</script>`) });
    const added = '<script>added()</script>';
    const setup = (app) =>
      app.use((_request, response, next) => {
        response.setHeader('content-security-policy', "script-src 'self'");
        next();
      });
    const options = { root, site: { allowInlineScripts: true, transform: (html) => html + added } };
    const { text } = await (await startApp('express', options, { setup })).get('/');
    expect([text.split('<script nonce=').length - 1, text.endsWith(added)]).toEqual([200_000, true]);
  });
});

describe('rewriting a page', () => {
  const MODULES = { 'app.js': 'import "./part.js";', 'part.js': 'export {};', 'a.png': 'image' };

  test('keeps the edits in order in very many tags that have a URL after a module', async () => {
    const assets = await load({ root: folder(MODULES) });
    const pageWith = (script, image) => `<link href="${script}" imagesrcset="${image}">`.repeat(150_000);
    const rewritten = assets.rewriteHtml(pageWith('/assets/app.js', '/assets/a.png'));
    expect(rewritten === pageWith(assets.url('app.js'), assets.url('a.png'))).toBe(true);
  });

  test.each(['', '.', 'https://example.com'])(
    'finds a module that an import map spells after %j',
    async (start) => {
      const assets = await load({ root: folder(MODULES) });
      const url = assets.url('part.js');
      const map = `<script type="importmap">{"imports":{"/assets/part.js":"${start}${url}"}}</script>`;
      const tag = (source) => `<script type="module" src="${source}"></script>`;
      expect(assets.rewriteHtml(map + tag('/assets/part.js'))).toBe(map + tag(url));
    },
  );
});

describe('reading a script', () => {
  test('gets through a line of regular expressions that never close, and finds one on the next', () => {
    const script = `${'=/['.repeat(300_000)}\nx=/a/`;
    expect(findJsLiterals(script)).toEqual([{ kind: 'regex', start: script.length - 3, end: script.length }]);
  });

  test('gets through a very long string of slashes', () => {
    const script = `new URL(name, import.meta.url); "${'a/'.repeat(10_000_000)}"; "worker.js"`;
    expect(readImports(script).possibleUrls).toEqual(['worker.js']);
  });
});

test('a base URL loses only the slashes at its end, however many it has', () => {
  const url = `${'/'.repeat(1_000_000)}a`;
  expect(new BaseUrl(`${url}//`).href.length).toBe(url.length);
});
