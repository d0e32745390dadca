import { utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { load } from '../../support/app.js';
import { folder } from '../../support/files.js';

const FILES = { 'index.html': 'page', 'app.js': 'app', 'robots.txt': 'robots', 'app.js.map': 'map' };
const MANIFEST = { 'manifest.json': '{"app.js":"app.js?1f2e3d4c"}' };

test.each(
  Object.entries({
    'a plain folder': (root) => ({ root }),
    'a site': (root) => ({ root, site: true }),
    'a manifest': (root) => ({ manifestPath: join(root, 'manifest.json') }),
  }),
)('the version of %s depends on the served files, and on nothing else', async (_name, optionsFor) => {
  async function versionOf(files, date = 1000) {
    const root = folder({ ...MANIFEST, ...files });
    utimesSync(join(root, 'app.js'), date, date);
    return (await load({ ...optionsFor(root), ignore: ['*.map'] })).version();
  }
  const version = await versionOf(FILES);
  expect(version).toMatch(/^[\da-f]{16}$/);
  expect(await versionOf({ ...FILES, 'app.js.map': 'other', '.env': 'secret' }, 2000)).toBe(version);

  const { 'robots.txt': robots, ...others } = FILES;
  const changes = [
    { ...FILES, 'index.html': 'other' },
    { ...FILES, 'robots.txt': 'other' },
    { ...others, 'humans.txt': robots },
    others,
  ];
  const versions = await Promise.all(changes.map((files) => versionOf(files)));
  expect(new Set([version, ...versions]).size).toBe(changes.length + 1);
});

test('the version follows a rebuild with autoReload', async () => {
  const root = folder(FILES);
  const assets = await load({ root, autoReload: true });
  const before = assets.version();
  writeFileSync(join(root, 'app.js'), 'changed');
  await expect.poll(() => assets.version()).not.toBe(before);
});
