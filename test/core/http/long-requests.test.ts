import { expect, onTestFinished, test, vi } from 'vitest';
import { DirectoryStore } from '../../../src/index.js';
import { ADAPTERS, load, startApp } from '../../support/app.js';
import { build, folder } from '../../support/files.js';
import { FILES, IGNORE, longRequests } from '../../support/long-requests.js';

const SOURCES: Record<string, () => any> = {
  site: () => ({ root: folder(FILES), site: true }),
  folder: () => ({ root: folder(FILES) }),
  manifest: () => build(FILES),
};
const CASES = ADAPTERS.flatMap((adapter) =>
  Object.keys(SOURCES).flatMap((source) => [false, true].map((isFull) => ({ adapter, source, isFull }))),
);

test.each(CASES)(
  'long requests get sane replies: $adapter, $source, with an archive and middleware: $isFull',
  async ({ adapter, source, isFull }) => {
    const base = source === 'site' ? '/' : '/assets/';
    const extras = isFull ? { ignore: IGNORE, archive: { store: new DirectoryStore(folder()) } } : {};
    const setup = (app) => isFull && app.use(`${base}admin`, (_request, _response, next) => next());
    const site = await startApp(adapter, { ...SOURCES[source]!(), ...extras }, { setup });
    const fileUrl = site.assets.url('app.1f2e3d4c.js');
    const check = async ({ path, headers }) => {
      const { status, text } = await site.get(path, headers);
      expect([200, 206, 301, 302, 307, 308, 400, 404, 412, 414, 416], path.slice(0, 80)).toContain(status);
      expect(text).not.toBe('SECRET');
    };
    await Promise.all(longRequests(1, 100, { base, fileUrl }).map(check));
    expect(site.errors).toEqual([]);
  },
);

test('a deep link that is too long to be a file still gets its page', async () => {
  const site = await startApp('express', { ...SOURCES.site!(), ignore: IGNORE });
  const textAt = async (path) => (await site.get(path, { accept: 'text/html' })).text;
  expect(await textAt(`/${'drafts/'.repeat(2000)}x`)).toContain('Home');
  expect(await textAt(`/post/${'7'.repeat(15_000)}`)).toContain('Post');
});

/** Normalizing sorts these two accents by moving each of the second kind past all of the first. */
const RUN_OF_ACCENTS = '%CC%81'.repeat(1200) + '%CC%A3'.repeat(1200);

test.each(ADAPTERS)(
  'no long run of accents is normalized, which takes quadratic time: %s',
  async (adapter) => {
    const archive = { store: new DirectoryStore(folder()) };
    const setup = (app) => app.use('/admin', (_request, _response, next) => next());
    const site = await startApp(adapter, { ...SOURCES.site!(), ignore: IGNORE, archive }, { setup });
    const normalize = vi.spyOn(String.prototype, 'normalize');
    onTestFinished(() => normalize.mockRestore());

    for (const path of [`/${RUN_OF_ACCENTS}`, `/post/${RUN_OF_ACCENTS}`, `/${RUN_OF_ACCENTS}/a.1f2e3d4c.js`])
      await site.get(path, { accept: 'text/html' });
    const lengths = normalize.mock.contexts.map((text) => String(text).length);
    expect(lengths).not.toEqual([]);
    expect(Math.max(...lengths)).toBeLessThan(100);
  },
);

test.each(ADAPTERS)(
  'middleware for a path with an accent also runs for a long link below it: %s',
  async (adapter) => {
    const setup = (app) => app.use('/caf%C3%A9', (_request, response) => response.writeHead(401).end());
    const site = await startApp(adapter, SOURCES.site!(), { setup });
    for (const rest of ['menu', 'a/'.repeat(5000), RUN_OF_ACCENTS])
      expect((await site.get(`/cafe%CC%81/${rest}`, { accept: 'text/html' })).status).toBe(401);
  },
);

test('no rule of the user runs on a long path that names no file', async () => {
  const seen: string[] = [];
  const immutable = (path) => (seen.push(path), false);
  const archive = { store: new DirectoryStore(folder()) };
  const site = await startApp('express', { ...build(FILES), immutable, archive });
  seen.length = 0;
  for (const depth of [1, 100, 2000])
    expect((await site.get(`/assets/${'drafts/'.repeat(depth)}a.js`)).status).toBe(404);
  // A build that was written a moment ago is read once more, and its own files are then judged again.
  expect(seen.filter((path) => !(path in FILES))).toEqual(['drafts/a.js']);
});

test('an archived file with a long path is served, unless it is ignored', async () => {
  const name = `${'drafts/'.repeat(50)}plan.pdf`;
  const archive = { store: new DirectoryStore(folder()) };
  const url = (await load({ root: folder({ [name]: 'plan' }), archive })).url(name);
  const statusWith = async (options) =>
    (await (await startApp('express', { root: folder({ 'a.js': 'a' }), archive, ...options })).get(url))
      .status;
  expect([await statusWith({}), await statusWith({ ignore: IGNORE })]).toEqual([200, 404]);
});

test('a list of exact paths leaves out those files and folders, and no others', async () => {
  const names = Array.from({ length: 200 }, (_, n) => `d${n % 20}/${n}.txt`);
  const listed = names.filter((_, n) => n % 7 === 0);
  const root = folder(Object.fromEntries(names.map((name) => [name, name])));
  const assets = await load({ root, ignore: [...listed, './d1/', '!d1/41.txt'] });
  const isHidden = (name) => name !== 'd1/41.txt' && (listed.includes(name) || name.startsWith('d1/'));
  expect(names.filter((name) => !assets.has(name))).toEqual(names.filter(isHidden));
});
