import { renameSync, rmSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { startApp } from '../../support/app.js';
import { PUBLIC_IMMUTABLE } from '../../support/client.js';
import { build, folder, withManifest, write } from '../../support/files.js';
import { MODES } from '../../support/modes.js';

const UNCACHEABLE_404 = { status: 404, headers: { 'cache-control': 'no-store' } };

describe.each(MODES)('$label', ({ adapter, mode }) => {
  const serve = (options) => startApp(adapter, { ...options, ...mode });

  test('only the right buster is immutable, and a wrong one gets an uncacheable 404', async () => {
    const site = await serve(withManifest({ 'a.js': 'a.js?v=1&x=2' }, ['a.js', 'font.woff2']));
    expect(await site.get('/assets/a.js?v=1&x=2')).toMatchObject({
      status: 200,
      text: 'a.js',
      headers: {
        'cache-control': PUBLIC_IMMUTABLE,
        'x-content-type-options': 'nosniff',
        'content-length': '4',
      },
    });
    for (const path of ['a.js', 'a.js?', 'font.woff2?v=4']) {
      expect(await site.get(`/assets/${path}`)).toMatchObject({
        status: 200,
        headers: { 'cache-control': 'no-cache', etag: /^"\w+"$/ },
      });
    }
    for (const query of ['v=1', 'v=1&x=2&y', 'old'])
      expect(await site.get(`/assets/a.js?${query}`)).toMatchObject(UNCACHEABLE_404);
  });

  test('each oddly named file is fetched by its own URL', async () => {
    const names = [
      'a b.js',
      'a%20b.js',
      'a+b.js',
      'é.js',
      'a@2x.png',
      'c#d.js',
      'q?.js',
      '100%.js',
      'a;b.js',
      `${'long'.repeat(40)}/x.js`,
    ];
    const site = await serve(build(Object.fromEntries(names.map((name) => [name, name]))));
    for (const name of names) {
      const response = await fetch(site.origin + site.assets.url(name));
      expect([await response.text(), response.headers.get('cache-control')]).toEqual([
        name,
        PUBLIC_IMMUTABLE,
      ]);
    }
  });

  test('files get their types', async () => {
    const types = {
      'a.mjs': 'text/javascript; charset=utf-8',
      'A.CSS': 'text/css; charset=utf-8',
      'a.wasm': 'application/wasm',
      'a.js.map': 'application/json; charset=utf-8',
      'a.webmanifest': 'application/manifest+json; charset=utf-8',
      'a.woff2': 'font/woff2',
      'a.mp4': 'video/mp4',
      LICENSE: 'application/octet-stream',
      html: 'application/octet-stream',
    };
    const site = await serve({ ...withManifest({}, Object.keys(types)), ignore: ['!**/*.map'] });
    for (const [name, type] of Object.entries(types))
      expect((await site.get(`/assets/${name}`)).headers['content-type']).toBe(type);
  });

  test('nothing private is served, however it is asked for', async () => {
    const dir = folder({ x: 'SECRET', 'build-old/x': 'SECRET' });
    const options = build({ 'js/a.js': 'a' }, join(dir, 'build'));
    const { root } = options;
    write(root, {
      '.env': 'SECRET',
      '.git/config': 'SECRET',
      'assets.ini': '[bundles]',
      'manifest.json.gz': 'SECRET',
      'manifest.json.br': 'SECRET',
      'manifest.json.zst': 'SECRET',
      '.well-known/a.txt': 'known',
    });
    symlinkSync(join(dir, 'x'), join(root, 'out'));
    symlinkSync(join(dir, 'build-old'), join(root, 'outdir'));
    symlinkSync(join(root, 'manifest.json'), join(root, 'alias.json'));
    symlinkSync(root, join(root, 'loop'));
    symlinkSync(join(root, 'js/a.js'), join(root, 'in.js'));
    const site = await serve({ ...options, bundleConfigPath: join(root, 'assets.ini') });

    const paths =
      '- js js/ js/a.js/ .env .git/config manifest.json manifest.json.gz manifest.json.br manifest.json.zst alias.json assets.ini out outdir/x ../x %2e%2e/x ..%2fx ..%5cx %00 js//none.js js%252Fa.js __proto__';
    for (const path of paths.split(' '))
      expect(await site.get(`/assets/${path.replace(/^-$/, '')}`), path).toMatchObject(UNCACHEABLE_404);
    expect((await site.get('/assets/%E0%A4%A')).status).toBe(400);
    expect((await site.get('/assets-old/js/a.js')).text).toContain('Cannot GET');
    expect([
      (await site.get('/assets/.well-known/a.txt')).text,
      (await site.get('/assets/in.js')).text,
    ]).toEqual(['known', 'a']);

    const piece = fc.constantFrom(
      '/',
      '..',
      '.',
      '%2e',
      '%2F',
      '%5c',
      '\\',
      '%00',
      '%',
      '%ff',
      '?',
      '#',
      ';',
      'x',
      'js',
      'out',
      '*',
      ':',
    );
    await fc.assert(
      fc.asyncProperty(fc.array(piece, { maxLength: 8 }), async (pieces) => {
        const { status, text } = await site.get(`/assets/${pieces.join('')}`);
        expect([400, 404]).toContain(status);
        expect(text).not.toMatch(new RegExp(`SECRET|${dir}`));
      }),
      { numRuns: 80 },
    );
  });

  test('other methods get 405, and OPTIONS 204', async () => {
    const site = await serve(build({ 'a.js': 'a' }));
    const allow = 'GET, HEAD, OPTIONS';
    for (const method of ['POST', 'PUT', 'DELETE', 'PATCH']) {
      expect(await site.get('/assets/a.js', {}, method)).toMatchObject({
        status: 405,
        headers: { allow, 'cache-control': 'no-store' },
      });
    }
    expect(await site.get('/assets/a.js', {}, 'OPTIONS')).toMatchObject({ status: 204, headers: { allow } });
  });

  test("a CDN's base URL is served at its path, or at routePath, with busters checked", async () => {
    const options = { ...withManifest({ 'a.js': 'a.js?1' }, ['a.js']), baseUrl: 'https://cdn.test/s' };
    for (const [routePath, at] of [
      [undefined, '/s'],
      ['/origin/', '/origin'],
    ]) {
      const site = await serve({ ...options, routePath });
      expect((await site.get(`${at}/a.js?1`)).status).toBe(200);
      expect(await site.get(`${at}/a.js?2`)).toMatchObject(UNCACHEABLE_404);
    }
  });

  test('a root that is a link keeps its build when the link is switched', async () => {
    const dir = folder();
    for (const release of ['one', 'two']) build({ 'a.js': release }, join(dir, release));
    symlinkSync(join(dir, 'one'), join(dir, 'current'));
    const site = await serve({ manifestPath: join(dir, 'current/manifest.json') });
    const url = site.assets.url('a.js');
    symlinkSync(join(dir, 'two'), join(dir, 'next'));
    renameSync(join(dir, 'next'), join(dir, 'current'));
    expect((await site.get(url)).text).toBe('one');
  });

  describe.each([10, 300_000])('a file of %i bytes', (size) => {
    const [before, after] = ['a', 'b'].map((letter) => letter.repeat(size));

    test('that is overwritten, with its time put back, never gives the new bytes', async () => {
      const options = build({ 'a.js': before, 'gone.js': `${before}!` });
      const path = join(options.root, 'a.js');
      utimesSync(path, 1000, 1000);
      const site = await serve(options);
      write(options.root, { 'a.js': after });
      utimesSync(path, 1000, 1000);
      rmSync(join(options.root, 'gone.js'));
      for (const name of ['a.js', 'gone.js'])
        expect(await site.get(site.assets.url(name))).toMatchObject(UNCACHEABLE_404);
      expect(site.warnings[0]).toMatch(/"gone\.js" points to .*The last good build stays in use/);

      write(options.root, { 'a.js': before });
      expect((await site.get(site.assets.url('a.js'))).text).toBe(before);
    });

    test('in a Kubernetes ConfigMap is served after a swap, unless it changed', async () => {
      const root = folder({ '..1/same.js': before, '..1/edited.js': `${before}1` });
      symlinkSync('..1', join(root, '..data'));
      for (const name of ['same.js', 'edited.js']) symlinkSync(`..data/${name}`, join(root, name));
      const site = await serve({ root });
      const oldUrl = site.assets.url('edited.js');

      write(root, { '..2/same.js': before, '..2/edited.js': `${before}2` });
      symlinkSync('..2', join(root, '..data_tmp'));
      renameSync(join(root, '..data_tmp'), join(root, '..data'));
      rmSync(join(root, '..1'), { recursive: true });
      expect(await site.get(site.assets.url('same.js'))).toMatchObject({ status: 200, text: before });
      expect(site.assets.inline('same.js')).toContain(before);
      expect(await site.get(oldUrl)).toMatchObject(UNCACHEABLE_404);
    });

    test('that is touched or copied over is still served', async () => {
      const options = build({ 'a.js': before, 'b.js': after });
      const site = await serve(options);
      utimesSync(join(options.root, 'a.js'), 5, 5);
      rmSync(join(options.root, 'b.js'));
      write(options.root, { 'b.js': after });
      expect([
        (await site.get(site.assets.url('a.js'))).text,
        (await site.get(site.assets.url('b.js'))).text,
      ]).toEqual([before, after]);
    });
  });
});
