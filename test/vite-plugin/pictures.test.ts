import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { crc32 } from 'node:zlib';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { startApp } from '../support/app.js';
import { IMMUTABLE } from '../support/client.js';
import { write } from '../support/files.js';
import { photo } from '../support/photos.js';
import { manifestIn, pluginConfig, viewsProject, viteBuild } from '../support/views-project.js';

const showing = (...names) => names.map((name) => `{{asset_image "${name}" alt=""}}`).join('\n');
const plain = (width, height, background = 'teal') =>
  sharp({ create: { width, height, channels: 4, background } });

/** Builds, and gives the bytes of each copy by its name. */
async function build(dir) {
  const { code, output } = await viteBuild(dir);
  expect(code, output).toBe(0);
  const manifest = JSON.parse(readFileSync(manifestIn(dir), 'utf8'));
  const names = Object.keys(manifest).filter((name) => /@\d+w\.webp$/.test(name));
  const copies = Object.fromEntries(
    names.sort().map((name) => [name, readFileSync(join(dir, 'build', manifest[name].file))]),
  );
  return { output, copies, names };
}

function pngChunk(type, data) {
  const chunk = Buffer.concat([Buffer.alloc(4), Buffer.from(type), data, Buffer.alloc(4)]);
  chunk.writeUInt32BE(data.length);
  chunk.writeUInt32BE(crc32(chunk.subarray(4, -4)), chunk.length - 4);
  return chunk;
}
/** A PNG's signature and header end here. */
const AFTER_HEADER = 33;

test("the photos of asset_image and include get lasting copies in the photo's own folder", async () => {
  const twin = await photo(500, 300);
  const dir = viewsProject({
    'vite.config.mjs': pluginConfig("{ include: 'frontend/teas/*' }"),
    'views/a.hbs': `${showing('frontend/a b.JPG', 'frontend/admin/plan.jpg')}
      {{asset_url "frontend/linked.jpg"}} {{asset_url "frontend/teas/green.png"}}`,
    'frontend/a b.JPG': twin,
    'frontend/admin/plan.jpg': twin,
    'frontend/linked.jpg': await photo(500, 300, 2),
    'frontend/teas/green.png': await sharp(await photo(300, 200))
      .ensureAlpha(0.5)
      .png()
      .toBuffer(),
  });
  const { names, copies } = await build(dir);
  expect(names).toEqual([
    'frontend/a b.JPG@400w.webp',
    'frontend/a b.JPG@500w.webp',
    'frontend/admin/plan.jpg@400w.webp',
    'frontend/admin/plan.jpg@500w.webp',
    'frontend/teas/green.png@300w.webp',
  ]);
  expect((await sharp(copies['frontend/teas/green.png@300w.webp']).metadata()).hasAlpha).toBe(true);
  const { assets, get, warnings } = await startApp('express', { manifestPath: manifestIn(dir) });
  for (const name of names) {
    const url = assets.url(name);
    expect(posix.dirname(url)).toBe(posix.dirname(assets.url(name.split('@')[0])));
    expect(posix.dirname(url)).toBe(`/assets/${posix.dirname(name)}`);
    expect((await get(url)).headers).toMatchObject({
      'cache-control': IMMUTABLE,
      'content-type': 'image/webp',
    });
  }
  expect(warnings).toEqual([]);
});

test('a copy is turned as its photo is shown, and has none of its metadata', async () => {
  const redLeftHalf = { input: await plain(450, 600, 'red').png().toBuffer(), left: 0, top: 0 };
  const turned = await plain(900, 600, 'blue')
    .composite([redLeftHalf])
    .withExif({ IFD0: { Copyright: 'private' } })
    .withMetadata({ orientation: 6 })
    .jpeg()
    .toBuffer();
  const { names, copies } = await build(viewsProject({ 'views/a.hbs': showing('a.jpg'), 'a.jpg': turned }));
  expect(names).toEqual(['a.jpg@400w.webp', 'a.jpg@600w.webp']);
  const copy = sharp(copies['a.jpg@400w.webp']);
  const { width, height, exif, icc, xmp, orientation } = await copy.metadata();
  expect([width, height, exif ?? icc ?? xmp ?? orientation]).toEqual([400, 600, undefined]);
  const topRight = await copy.extract({ left: 390, top: 10, width: 1, height: 1 }).raw().toBuffer();
  expect([topRight[0] > 200, topRight[2] < 50]).toEqual([true, true]);
});

test('a copy has the colours of its photo, in whatever form the photo holds them', async () => {
  const source = (colour) => sharp({ create: { width: 500, height: 300, channels: 3, background: colour } });
  const [rust, grey] = [
    { r: 200, g: 60, b: 30 },
    { r: 90, g: 90, b: 90 },
  ];
  const pictures = {
    'p3.jpg': [rust, await source(rust).withIccProfile('p3').jpeg().toBuffer()],
    'deep.png': [rust, await source(rust).toColourspace('rgb16').png().toBuffer()],
    'grey.jpg': [grey, await source(grey).toColourspace('b-w').jpeg().toBuffer()],
  };
  const files = Object.fromEntries(Object.entries(pictures).map(([name, [, bytes]]) => [name, bytes]));
  const { copies } = await build(viewsProject({ 'views/a.hbs': showing(...Object.keys(files)), ...files }));
  for (const [name, [colour]] of Object.entries(pictures)) {
    const pixels = await sharp(copies[`${name}@400w.webp`]).raw().toBuffer();
    expect([...pixels.subarray(0, 3)], name).toEqual(
      Object.values(colour).map((it) => expect.closeTo(it, -1)),
    );
  }
});

test('there is no copy that would be larger, lose an animation, or be too long for WebP', async () => {
  const frames = [await photo(500, 300), await photo(500, 300, 2)];
  const png = await sharp(frames[0]).png().toBuffer();
  const pictures = {
    'rough.webp': await sharp(await photo(420, 300))
      .webp({ quality: 1 })
      .toBuffer(),
    'moving.webp': await sharp(frames, { join: { animated: true } })
      .webp({ quality: 100 })
      .toBuffer(),
    'moving.png': Buffer.concat([
      png.subarray(0, AFTER_HEADER),
      pngChunk('acTL', Buffer.from([0, 0, 0, 1, 0, 0, 0, 0])),
      png.subarray(AFTER_HEADER),
    ]),
    'turned.png': await sharp(png).withMetadata({ orientation: 6 }).toBuffer(),
    'drawing.svg': `<svg xmlns="http://www.w3.org/2000/svg" width="900" height="9"/>${' '.repeat(9000)}`,
    'high.jpg': await photo(20, 17_000),
    'wide.jpg': await photo(17_000, 50),
  };
  const { names } = await build(
    viewsProject({ 'views/a.hbs': showing(...Object.keys(pictures)), ...pictures }),
  );
  expect(names).toEqual([1200, 1800, 2400, 400, 800].map((width) => `wide.jpg@${width}w.webp`));
});

test('copies are made again only for a photo that changed, or whose cached copies are damaged', async () => {
  const dir = viewsProject({
    'vite.config.mjs': pluginConfig('', "cacheDir: 'cache'"),
    'views/a.hbs': showing('a.jpg', 'b.jpg'),
    'a.jpg': await photo(300, 200),
    'b.jpg': await photo(300, 200, 2),
  });
  const cache = join(dir, 'cache/nestjs-assets-pictures');
  const cached = () => readdirSync(cache).map((name) => `${name} ${statSync(join(cache, name)).mtimeMs}`);
  const first = await build(dir);
  const before = cached();
  write(dir, { 'b.jpg': await photo(300, 200, 3) });
  const second = await build(dir);
  expect([before.length, cached().length]).toEqual([2, 3]);
  expect(cached()).toEqual(expect.arrayContaining(before));
  expect(second.copies['a.jpg@300w.webp']).toEqual(first.copies['a.jpg@300w.webp']);
  expect(second.copies['b.jpg@300w.webp']).not.toEqual(first.copies['b.jpg@300w.webp']);

  for (const name of readdirSync(cache))
    writeFileSync(join(cache, name), readFileSync(join(cache, name)).subarray(0, 500));
  expect((await build(dir)).copies).toEqual(second.copies);

  rmSync(cache, { recursive: true });
  writeFileSync(cache, 'no folder');
  const uncached = await build(dir);
  expect(uncached.copies).toEqual(second.copies);
  expect(uncached.output.match(/cannot keep copies/g)).toHaveLength(1);
});

async function hugePng() {
  const png = await plain(1, 1).png().toBuffer();
  const header = Buffer.from(png.subarray(16, 29));
  header.writeUInt32BE(30_000, 0);
  header.writeUInt32BE(30_000, 4);
  return Buffer.concat([png.subarray(0, 8), pngChunk('IHDR', header), png.subarray(AFTER_HEADER)]);
}

test.each([
  ['cut.jpg', async () => (await photo(500, 300)).subarray(0, 9000), 'premature end'],
  ['empty.jpg', async () => '', 'empty'],
  ['huge.png', hugePng, 'pixel limit'],
])('%s fails the build by name if a view shows it', async (name, make, cause) => {
  const { code, output } = await viteBuild(
    viewsProject({ 'views/a.hbs': showing(name), [name]: await make() }),
  );
  expect(code).toBe(1);
  expect(output).toMatch(new RegExp(`The picture "${name}" is broken or too large \\(.*${cause}`, 'i'));
});

test('a huge picture that only include names is built without copies, and gets a warning', async () => {
  const { output, names } = await build(
    viewsProject({
      'vite.config.mjs': pluginConfig("{ include: 'maps/*' }"),
      'views/a.hbs': '',
      'maps/huge.png': await hugePng(),
      'maps/small.jpg': await photo(300, 200),
    }),
  );
  expect(output).toContain('The picture "maps/huge.png" is broken or too large');
  expect(names).toEqual(['maps/small.jpg@300w.webp']);
});

test('a project without sharp is told so in one line, and only if it has a photo', async () => {
  const dir = viewsProject({
    'views/a.hbs': showing('a.jpg', 'b.jpg'),
    'a.jpg': await photo(300, 200),
    'b.jpg': await photo(300, 200, 2),
  });
  rmSync(join(dir, 'node_modules/sharp'));
  const { output, names } = await build(dir);
  expect([output.match(/install -D sharp/g)?.length, names]).toEqual([1, []]);
  write(dir, { 'views/a.hbs': '{{asset_url "a.jpg"}}' });
  expect((await build(dir)).output).not.toContain('sharp');
});
