import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseBundleFile } from '../../../../src/core/build/bundles/bundle-file.js';
import { AssetConfigError, BundleNotFoundError } from '../../../../src/index.js';
import { captureWarnings, load } from '../../../support/app.js';
import { build, folder } from '../../../support/files.js';

const NAMES = [
  'a.js',
  'b.js',
  'c.js',
  'a;b.js',
  'c#d.js',
  'true',
  'a=b.js',
  '[id].js',
  'c:d.js',
  '5%.js',
  'é€.js',
  'js/x.js',
];

function loadIni(content, options = {}) {
  const bundleConfigPath = join(folder({ 'assets.ini': content }), 'assets.ini');
  return load({
    ...build(Object.fromEntries(NAMES.map((name) => [name, name]))),
    bundleConfigPath,
    ...options,
  });
}

describe('a bundle file reads as in configparser', () => {
  test.each([
    ['app = a.js b.js\n  c.js', { app: ['a.js', 'b.js', 'c.js'] }],
    ['app: a.js', { app: ['a.js'] }],
    ['App_JS =\n\ta.js', { app_js: ['a.js'], App_JS: ['a.js'] }],
    ['app =\n  a.js\n\n  # gone.js\n  ; old.js\n  b.js', { app: ['a.js', 'b.js'] }],
    ['base = a.js\napp = %(base)s b.js', { app: ['a.js', 'b.js'], base: ['a.js'] }],
    ['app = %(Common)s 5%%.js\n[DEFAULT]\ncommon = a.js', { app: ['a.js', '5%.js'] }],
    ['dir = js\napp = %(dir)s/x.js', { app: ['js/x.js'] }],
    ['admin.v2 = a;b.js c#d.js true', { 'admin.v2': ['a;b.js', 'c#d.js', 'true'] }],
    ['app =\n  a=b.js\n  [id].js\n  c:d.js', { app: ['a=b.js', '[id].js', 'c:d.js'] }],
    ['  app =\n    a.js\n  other =\n    b.js', { app: ['a.js'], other: ['b.js'] }],
    ['app =', { app: [] }],
    ['app = true\n[bundles.old]\napp = b.js', { app: ['true'] }],
    ['app = a.js # main', { app: ['a.js'] }],
    [
      'app[] = a.js\nconstructor = b.js\n[other]\nx = nothing.js',
      { 'app[]': ['a.js'], constructor: ['b.js'] },
    ],
  ])('%j', async (text, bundles) => {
    const assets = await loadIni(`[bundles]\n${text}`);
    for (const [name, files] of Object.entries(bundles)) expect(assets.files(name)).toEqual(files);
  });

  test('any layout of any names gives those names', () => {
    const name = fc.stringMatching(/^[a-z[=:"'\\][\w.;#=:/[\]"'\\é-]{0,12}$/);
    const gap = fc.constantFrom(' ', '\t', '\n ', '\r\n\t', '\n\n   ', '\n# note\n  ', ' ; note\n ');
    fc.assert(
      fc.property(fc.array(fc.array(fc.tuple(gap, name), { maxLength: 6 }), { maxLength: 4 }), (bundles) => {
        const text = bundles.map((words, position) => `b${position} =${words.flat().join('')}`).join('\n');
        const parsed = parseBundleFile(`[bundles]\n${text}`, 'assets.ini');
        expect(parsed.errors).toEqual([]);
        expect([...parsed.bundles.values()].map(({ names }) => names)).toEqual(
          bundles.map((words) => words.map(([, word]) => word)),
        );
      }),
    );
  });

  test('any text gives bundles or errors with a line, never a crash', () => {
    const piece = fc.constantFrom(
      '[bundles]',
      '[',
      ']',
      '\n',
      ' ',
      '=',
      ':',
      '%',
      '%(a)s',
      'a',
      'b',
      '#',
      '"',
      '\u2028',
      '__proto__',
    );
    fc.assert(
      fc.property(fc.array(piece, { maxLength: 30 }), (pieces) => {
        for (const error of parseBundleFile(`[bundles]\n${pieces.join('')}`, 'f.ini').errors)
          expect(error).toMatch(/^f\.ini:\d+: /);
      }),
    );
  });
});

describe('a bundle file as people save it', () => {
  const clean = '[bundles]\napp =\n  a.js\n  é€.js\n';
  test.each([
    ['[Bundles]', clean.replace('bundles', 'Bundles')],
    ['a byte-order mark', `\ufeff${clean}`],
    ['CRLF', clean.replaceAll('\n', '\r\n')],
  ])('%s gives the same bundles', async (_, content) => {
    expect((await loadIni(content)).files('app')).toEqual(['a.js', 'é€.js']);
  });

  test.each([
    ['UTF-16 LE', Buffer.from(`\ufeff${clean}`, 'utf16le')],
    ['UTF-16 BE', Buffer.from(`\ufeff${clean}`, 'utf16le').swap16()],
    ['UTF-16 with no mark', Buffer.from(clean, 'utf16le')],
    ['Windows-1252', Buffer.from(clean.replace('€', '\x80'), 'latin1')],
    ['UTF-16 of plain letters with no mark', Buffer.from('[bundles]\napp = a.js', 'utf16le')],
  ])('%s is refused, with the way to save it', async (_, content) => {
    await expect(loadIni(content)).rejects.toThrow(/assets\.ini: .*not UTF-8\. Save it as UTF-8/);
  });
});

describe('a bad bundle file stops startup, with its line', () => {
  test.each([
    ['[bundles]\napp = a.js\nApp = b.js', /assets\.ini:3: "app" is already defined on line 2/],
    ['[bundles]\napp =\na.js', /assets\.ini:3: "a.js" belongs to no bundle\. Indent it to continue "app"/],
    ['[bundles]\napp =\na.js\n  c:d.js', /assets\.ini:3: "a.js" belongs to no bundle/],
    ['[bundles]\na = %(b)s\nb = %(a)s', /assets\.ini:\d: .*loop: a -> b -> a/],
    ['[bundles]\nbase = a.js\na = %(bsae)s', /assets\.ini:3: .*"bsae".*Did you mean "base"/],
    ['[bundles]\na = 5%.js', /assets\.ini:2: .*Write "%%"/],
    ['app = a.js', /assets\.ini:1: .*\[bundles\]/],
    ['[bundle]\napp = a.js', /assets\.ini:1: there is no \[bundles\] section/],
    [
      '[bundles]\napp = a.jss\nother = gone.css',
      /ini:2: .*"a.jss".*Did you mean "a.js".*\n.*ini:3: .*"gone.css"/,
    ],
  ])('%j', async (text, message) => {
    const error = await loadIni(text).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(AssetConfigError);
    expect(error.message).toMatch(message);
  });

  test.each([' ', ''])('references that multiply, joined by %j', async (gap) => {
    const levels = Array.from(
      { length: 9 },
      (_, level) => `l${level + 1} = ${Array(20).fill(`%(l${level})s`).join(gap)}`,
    );
    await expect(loadIni(`[bundles]\nl0 = a.js\n${levels.join('\n')}`)).rejects.toThrow(
      /ini:\d+: .* expands past the limit/,
    );
  });

  test('a file over 32 MiB', async () => {
    const bundleConfigPath = join(folder({ 'big.ini': '[bundles]' }), 'big.ini');
    truncateSync(bundleConfigPath, 32 * 1024 * 1024 + 1);
    await expect(load({ ...build({}), bundleConfigPath })).rejects.toThrow(/big\.ini: .*32 MiB/);
  });

  test('a missing file', async () => {
    await expect(load({ ...build({}), bundleConfigPath: 'nowhere.ini' })).rejects.toThrow(
      /nowhere\.ini: .*does not exist.*bundleConfigPath/,
    );
  });
});

test.each([{ autoReload: true }, { onMissing: 'passthrough' }])(
  'with %j, a name that the manifest lacks only warns',
  async (options) => {
    const warnings = captureWarnings();
    const assets = await loadIni('[bundles]\napp = a.js gone.js', options);
    expect(assets.files('app')).toEqual(['a.js', 'gone.js']);
    expect(warnings).toEqual([expect.stringContaining('"gone.js"')]);
  },
);

test('the bundles option works beside the file, but not under the same name', async () => {
  const assets = await loadIni('[bundles]\napp = a.js', { bundles: { extra: ['b.js'] } });
  expect([assets.files('app'), assets.files('extra')]).toEqual([['a.js'], ['b.js']]);
  await expect(loadIni('[bundles]\napp = a.js', { bundles: { app: [] } })).rejects.toThrow(
    /ini:2: "app" is also in the bundles option/,
  );
});

test('an unknown bundle suggests the nearest, and a caller cannot change a known one', async () => {
  const assets = await loadIni('[bundles]\nsite_js = a.js');
  expect(() => assets.urls('site-js')).toThrow('Did you mean "site_js"?');
  expect(() => assets.files('__proto__')).toThrow(BundleNotFoundError);
  assets.files('site_js').push('b.js');
  expect(assets.files('site_js')).toEqual(['a.js']);
});
