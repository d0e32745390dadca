import { describe, expect, test } from 'vitest';
import { load, startApp } from '../../support/app.js';
import { build, folder, withManifest, write } from '../../support/files.js';
import { cli } from '../../support/programs.js';

describe.each([
  ['NFC', 'NFD'],
  ['NFD', 'NFC'],
])('a name that is %s on disk and %s in text', (diskForm, textForm) => {
  const [onDisk, written] = [diskForm, textForm].map((form) => 'bär'.normalize(form));

  test('is found from a stylesheet', async () => {
    const root = folder({
      [`${onDisk}/${onDisk}.svg`]: 'bear',
      'a.css': `a{b:url(${written}/${written}.svg)}`,
    });
    const site = await startApp('express', { root });
    const [, url] = /url\((.*)\)/.exec((await site.get(site.assets.url('a.css'))).text)!;
    expect(url).toMatch(/\.[0-9a-f]{8}\.svg$/);
    expect([(await site.get(`/assets/${url}`)).text, site.warnings]).toEqual(['bear', []]);
  });

  test('is found by checkCacheBuster, rewriteHtml and the import map', async () => {
    const file = `${onDisk}.js`;
    const assets = await load(withManifest({ 'a.js': `${file}?1` }, [file]));
    const url = assets.url('a.js');
    expect(assets.checkCacheBuster(`/assets/${written}.js`, '1')).toBe(true);
    expect(assets.rewriteHtml(`<script src="/assets/${written}.js">`)).toBe(`<script src="${url}">`);
    expect(assets.importMap().imports[encodeURI(`/assets/${written}.js`)]).toBe(url);
  });

  test("is found as a bundle, a bundle's member and an entry", async () => {
    const entry = { file: 'a.js', name: onDisk, isEntry: true, css: ['a.css'] };
    const options = withManifest({ [`${onDisk}.ts`]: entry }, ['a.js', 'a.css']);
    const assets = await load({ ...options, bundles: { [`${onDisk}s`]: [`${written}.ts`] } });
    for (const name of [written, `${written}.ts`, `${written}s`])
      expect(assets.tags(name)).toMatch(/a\.css[^]*a\.js/);
  });

  test('is found by check', async () => {
    const { root, manifestPath } = build({ [`${onDisk}.svg`]: 'bear' });
    write(root, { 'a.css': `a{b:url(${written}.svg)}` });
    expect((await cli(['check', '--manifest', manifestPath])).code).toBe(0);
  });
});
