import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { findOnDisk } from '../../../src/core/files/find-on-disk.js';
import { assetOf } from '../../../src/index.js';
import { UseGuards } from '@nestjs/common';
import { ADAPTERS, startApp } from '../../support/app.js';
import { folder } from '../../support/files.js';

const NAMES = [
  'a.txt',
  'dir/b.txt',
  'dir/Sub/C.txt',
  'caf\u00e9.txt',
  'dir/u\u0308.txt',
  '%2e%2e/%41.txt',
  'a..b',
  '\ufffd',
];
/** Paths that the operating system would follow to a file. */
const DETOURS = [
  'link.txt',
  'in/b.txt',
  'out/secret.txt',
  'out.txt',
  'loop/a.txt',
  '../secret.txt',
  '../root-2/a.txt',
];

/** Each file holds its own name. The root is a link, as `current` is on many servers. */
function disk() {
  const files = Object.fromEntries(NAMES.map((name) => [`root/${name}`, name]));
  const top = folder({ ...files, 'secret.txt': 'outside', 'root-2/a.txt': 'outside' });
  const links = {
    'link.txt': 'a.txt',
    in: 'dir',
    out: '..',
    'out.txt': '../secret.txt',
    loop: '.',
    self: 'self',
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(top, 'root', name));
  execFileSync('mkfifo', [join(top, 'root/pipe')]);
  symlinkSync('root', join(top, 'current'));
  return { top, root: join(top, 'current') };
}

const insertions = [
  '/',
  '//',
  './',
  '../',
  'dir/../',
  '/.',
  '/..',
  '\\',
  '..\\',
  '\0',
  '.',
  ' ',
  '%',
  '%2f',
  '::$DATA',
  '\uff0f',
];
const respelling = fc.oneof(
  fc.constantFrom<(path: string) => string>(
    (path) => path.toUpperCase(),
    (path) => path.toLowerCase(),
    (path) => path.normalize('NFC'),
    (path) => path.normalize('NFD'),
    (path) => path.replaceAll('/', '\\'),
    (path) => path.replaceAll('\ufffd', '\ud800'),
    (path) => `${'x'.repeat(300)}/../${path}`,
  ),
  fc.constantFrom(...insertions).chain((text) =>
    fc.constantFrom<(path: string) => string>(
      (path) => text + path,
      (path) => path + text,
      (path) => path.replace('/', () => `/${text}`),
    ),
  ),
);
const paths = fc
  .tuple(
    fc.constantFrom(...NAMES, ...DETOURS, 'dir', 'pipe', 'self', ''),
    fc.array(respelling, { maxLength: 3 }),
  )
  .map(([start, changes]) => changes.reduce((path, change) => change(path), start));

test('a path finds a file only if it is exactly the name of a regular file under the root', () => {
  const { top, root } = disk();
  const check = (path) =>
    expect(findOnDisk(root, path)?.diskPath).toBe(NAMES.includes(path) ? join(top, 'root', path) : undefined);
  const examples = [...NAMES, ...DETOURS, join(top, 'secret.txt')].map((path): [string] => [path]);
  fc.assert(
    fc.property(paths, (path) => void check(path)),
    { seed: 1, numRuns: 5000, examples },
  );
});

/** Escapes the bytes that a request cannot hold, and those at the chosen places. */
function written(path, escapedAt) {
  const spell = (byte, at) =>
    byte > 32 && byte < 127 && byte !== 37 && !escapedAt.includes(at)
      ? String.fromCharCode(byte)
      : `%${byte.toString(16).padStart(2, '0')}`;
  return [...Buffer.from(path)].map(spell).join('');
}

test.each(ADAPTERS)(
  'on %s, a URL gets only the file that it names, and that the guard was told of',
  async (adapter) => {
    let told;
    const canActivate = (context) => {
      told = assetOf(context.switchToHttp().getRequest())!.name;
      return true;
    };
    const options = { root: disk().root, baseUrl: '/uploads', uploads: true };
    const site = await startApp(adapter, { ...options, decorators: [UseGuards({ canActivate })] });
    const served = new Set();
    const property = fc.asyncProperty(
      paths,
      fc.array(fc.nat(12), { maxLength: 3 }),
      async (path, escapedAt) => {
        told = undefined;
        const url = written(path, escapedAt);
        const { status, text, headers } = await site.get(`/uploads/${url}`);
        expect([200, 301, 400, 404]).toContain(status);
        if (status === 301)
          expect(NAMES).toContain(decodeURIComponent(headers.location!.slice('/uploads/'.length)));
        if (status !== 200) return;
        expect(text).toBe(decodeURIComponent(url));
        expect(told).toBe(text.normalize());
        served.add(text);
      },
    );
    const examples = [...NAMES, ...DETOURS].map((path): [string, number[]] => [path, []]);
    await fc.assert(property, { seed: 2, numRuns: 400, examples });
    expect(served).toEqual(new Set(NAMES));
    expect(site.errors).toEqual([]);
  },
);
