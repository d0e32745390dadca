import { readFileSync, rmSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { load } from '../../support/app.js';
import { build, folder } from '../../support/files.js';

const blank = (width, height) => sharp({ create: { width, height, channels: 3, background: 'teal' } });
const sizeIn = (html) => html.replace(/^<img src="[^"]*"|>$/g, '').trim();
const PNG = await blank(300, 200).png().toBuffer();

describe('image()', () => {
  test.each(['png', 'jpeg', 'webp', 'gif', 'avif'] as const)('gives the size of a %s', async (format) => {
    const assets = await load({
      root: folder({ [`a.${format}`]: await blank(30, 20)[format]().toBuffer() }),
    });
    expect(assets.image(`a.${format}`, { alt: '"Tea" <&>' })).toBe(
      `<img src="${assets.url(`a.${format}`)}" width="30" height="20" alt="&quot;Tea&quot; &lt;&amp;&gt;">`,
    );
  });

  test.each([1, 2, 3, 4, 5, 6, 7, 8])('follows the EXIF orientation %i', async (orientation) => {
    const photo = await blank(30, 20).withMetadata({ orientation }).jpeg().toBuffer();
    const { width, height } = (await sharp(photo).metadata()).autoOrient;
    const assets = await load(build({ 'a.jpg': photo }));
    expect(sizeIn(assets.image('a.jpg'))).toBe(`width="${width}" height="${height}"`);
  });

  test.each([
    [{ width: 150 }, 'width="150" height="100"'],
    [{ height: '50' }, 'width="75" height="50"'],
    [{ WIDTH: '30px' }, 'width="30px" height="20"'],
    [{ width: 10, height: 10 }, 'width="10" height="10"'],
    [{ width: '100%' }, 'width="100%"'],
    [{ width: undefined, alt: '' }, 'width="300" height="200" alt=""'],
    [{ width: false, height: false }, ''],
  ])('keeps the ratio with %j', async (attributes, expected) => {
    const assets = await load({ root: folder({ 'a.png': PNG }) });
    expect(sizeIn(assets.image('a.png', attributes))).toBe(expected);
  });

  test.each([
    ['<svg viewBox="0 0 24 12"/>', 'width="24" height="12"'],
    [
      `\uFEFF<?xml version="1.0"?><!--${' '.repeat(2000)}--><svg\r\nwidth="8" height="4"/>`,
      'width="8" height="4"',
    ],
    ['<svg width="100%" height="100%"/>', ''],
  ])('takes the size that an SVG states: %#', async (svg, expected) => {
    const assets = await load({ root: folder({ 'a.svg': svg }) });
    expect(sizeIn(assets.image('a.svg'))).toBe(expected);
  });

  test.each([
    ['', 'damaged or no picture'],
    ['version https://git-lfs.github.com/spec/v1\n', 'damaged or no picture'],
    [PNG.subarray(0, 10), 'damaged or no picture'],
  ])('names a broken file: %#', async (content, cause) => {
    const assets = await load({ root: folder({ 'a.png': content }) });
    expect(() => assets.image('a.png')).toThrow(new RegExp(`a\\.png cannot be read: it is ${cause}`));
  });

  test('names a huge file', async () => {
    const root = folder({ 'a.png': PNG });
    truncateSync(join(root, 'a.png'), 51 * 1024 * 1024);
    const assets = await load({ root });
    expect(() => assets.image('a.png')).toThrow(/a\.png cannot be read: it is larger than 50 MiB/);
  });

  test('reads a file once', async () => {
    const root = folder({ 'a.png': PNG });
    const assets = await load({ root, autoReload: false });
    const first = assets.image('a.png');
    rmSync(join(root, 'a.png'));
    expect([assets.image('a.png'), assets.helpers().asset_image('a.png')]).toEqual([first, first]);
  });

  test('lists the copies that the build has, and the original if none is as wide', async () => {
    const photo = await blank(1000, 500).jpeg().toBuffer();
    const assets = await load(build({ 'a.jpg': photo, 'a.jpg@400w.webp': 'copy' }));
    const srcset = `${assets.url('a.jpg@400w.webp')} 400w, ${assets.url('a.jpg')} 1000w`;
    expect(assets.image('a.jpg', { width: 200 })).toContain(
      `srcset="${srcset}" sizes="(max-width: 200px) 100vw, 200px" width="200" height="100"`,
    );
    expect(assets.image('a.jpg', { sizes: '50vw' })).toContain(`1000w" sizes="50vw" width="1000"`);
  });

  test('gives an upload no size, since a stranger wrote its bytes', async () => {
    const assets = await load({ root: folder({ 'a.png': 'not a picture' }), uploads: true });
    expect(assets.image('a.png')).toBe(`<img src="${assets.url('a.png')}">`);
  });
});

describe('fallback', () => {
  const files = { 'de.png': PNG, 'none.png': PNG, 'icons.svg': '<svg/>' };

  test.each([[{}], [{ onMissing: 'passthrough' }], [{ uploads: true }]])(
    'stands in under %j',
    async (options) => {
      const assets = await load({ root: folder(files), ...options });
      for (const name of ['xx.png', '', '../de.png', undefined, null, 7 as any]) {
        expect(assets.url(name, { fallback: 'none.png' })).toBe(assets.url('none.png'));
        expect(assets.image(name, { fallback: 'none.png' })).toBe(assets.image('none.png'));
      }
      expect(assets.url('de.png', { fallback: 'none.png' })).toBe(assets.url('de.png'));
    },
  );

  test('leaves a part of a known file alone, and must be known itself', async () => {
    const assets = await load({ root: folder(files), onMissing: 'throw' });
    expect(assets.url('icons.svg#home', { fallback: 'none.png' })).toBe(assets.url('icons.svg#home'));
    expect(() => assets.url('xx.png', { fallback: 'yy.png' })).toThrow('Unknown asset "yy.png"');
  });
});

describe('read()', () => {
  test('gives the bytes on disk, as a copy', async () => {
    const root = folder({ 'a.png': PNG });
    const assets = await load({ root });
    (await assets.read('a.png')).fill(0);
    expect(await assets.read('a.png')).toEqual(readFileSync(join(root, 'a.png')));
  });

  test('gives a stylesheet with the URLs that a browser would get', async () => {
    const assets = await load({ root: folder({ 'a.png': PNG, 'a.css': 'a{background:url(a.png)}' }) });
    expect(String(await assets.read('a.css'))).toContain(assets.url('a.png').split('/').at(-1));
  });

  test('rejects an unknown name', async () => {
    const assets = await load({ root: folder({ 'a.png': PNG }), onMissing: 'passthrough' });
    await expect(assets.read('../b.png')).rejects.toThrow('Unknown asset "../b.png"');
  });
});

test.each([
  [
    '<svg class="icon" width="24" viewBox="0 0 1 1"/>',
    '<svg class="icon size-5" width="5" viewBox="0 0 1 1"/>',
  ],
  [
    `<svg\n  WIDTH=24\n  class='a "b" &amp;'><g class="g"/></svg>`,
    '<svg class="a &quot;b&quot; &amp; size-5" width="5"><g class="g"/></svg>',
  ],
  ['<svg class width=""><svg width="1"/></svg>', '<svg class="size-5" width="5"><svg width="1"/></svg>'],
])('an inlined SVG joins its class, and gives up other attributes: %#', async (svg, expected) => {
  const assets = await load({ root: folder({ 'a.svg': svg }) });
  expect(assets.inline('a.svg', { class: 'size-5', width: 5 })).toBe(expected);
});
