import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { AssetEnvironment } from 'nestjs-assets';
import sharp from 'sharp';
import { photo } from '../test/support/photos.js';
import { timer } from './calls.js';
import { atMost, folder, interleave, MODULES, printTable } from './measure.js';

const HERO = 'frontend/hero.jpg';
const PHOTOS = Array.from({ length: 100 }, (_, n) => `frontend/photos/${n}.jpg`);
const MANIFEST = 'build/.vite/manifest.json';

function project(files) {
  const dir = folder({
    'package.json': '{}',
    'vite.config.mjs': "import assets from 'nestjs-assets/vite'; export default { plugins: [assets()] };",
    ...files,
  });
  mkdirSync(join(dir, 'node_modules'));
  symlinkSync(join(MODULES, 'sharp'), join(dir, 'node_modules/sharp'));
  symlinkSync(join(MODULES, '..'), join(dir, 'node_modules/nestjs-assets'));
  return dir;
}

/** Milliseconds for the whole `vite build` command. */
function timeBuild(dir) {
  const startedAt = performance.now();
  execFileSync(process.execPath, [join(MODULES, 'vite/bin/vite.js'), 'build', '--logLevel', 'error'], {
    cwd: dir,
  });
  return performance.now() - startedAt;
}

const manifestOf = (dir) => JSON.parse(readFileSync(join(dir, MANIFEST), 'utf8'));

/** Each photo is another part of the large one, 1,200 pixels wide. */
async function measureBuilds(hero) {
  const crop = (n) => sharp(hero).extract({ left: n * 12, top: n * 8, width: 1200, height: 800 });
  const photos = await Promise.all(PHOTOS.map(async (name, n) => [name, await crop(n).toBuffer()]));
  const [withUrl, withImage] = ['asset_url', 'asset_image'].map((helper) =>
    project({
      'views/a.hbs': PHOTOS.map((name) => `{{${helper} "${name}"}}`).join('\n'),
      ...Object.fromEntries(photos),
    }),
  );
  timeBuild(withUrl);
  const first = timeBuild(withImage);
  const times = await interleave(7, { url: () => timeBuild(withUrl), image: () => timeBuild(withImage) });
  const manifest = manifestOf(withImage);
  assert(PHOTOS.every((name) => `${name}@800w.webp` in manifest));
  return { first, ...times };
}

async function measureCalls(dir) {
  const assets = await AssetEnvironment.load({ manifestPath: join(dir, MANIFEST) });
  // Reading a character makes V8 really assemble a string that it has so far only planned.
  const used = (html) => html.charCodeAt(40);
  assert.match(assets.image(HERO, { alt: 'Tea' }), /srcset=/);
  const times = await interleave(9, {
    image: timer(20_000, (n) => used(assets.image(HERO, { alt: `Tea ${n}` }))),
    tags: timer(20_000, (n) => used(assets.tags('frontend/main.js', { id: `tea-${n}` }))),
  });
  await assets.close();
  return times;
}

/** What the plugin's copies of photos save a visitor, and what they cost a build and a render. */
export async function benchPictures() {
  const hero = await photo(2400, 1600);
  const dir = project({
    'views/a.hbs': `{{asset_image "${HERO}" alt="Tea"}} {{asset_tags "frontend/main.js"}}`,
    'frontend/main.js': 'console.log(1);',
    [HERO]: hero,
  });
  timeBuild(dir);
  // A test shows that Chromium takes this copy on such a screen.
  const copySize = statSync(join(dir, 'build', manifestOf(dir)[`${HERO}@400w.webp`].file)).size;
  const calls = await measureCalls(dir);
  const builds = await measureBuilds(hero);
  const ms = (time) => `${time.toFixed(0)} ms`;
  printTable(
    ['Pictures', '`asset_image`', 'Beside', 'Result'],
    [
      [
        'A 2,400-pixel photo on a screen 400 pixels wide',
        `${copySize} bytes`,
        `the photo, ${hero.length} bytes`,
        `ratio ${atMost(copySize / hero.length, 0.1)}`,
      ],
      ['A first build of 100 photos, 1,200 pixels wide', ms(builds.first), '', ''],
      [
        'A second build of them',
        ms(builds.image),
        `\`asset_url\`, ${ms(builds.url)}`,
        `added ms ${atMost(builds.image - builds.url, 300)}`,
      ],
      [
        'A call, after the first for its name',
        `${calls.image.toFixed(0)} ns`,
        `\`asset_tags\` with an attribute, ${calls.tags.toFixed(0)} ns`,
        `ratio ${atMost(calls.image / calls.tags, 2)}`,
      ],
    ],
  );
}
