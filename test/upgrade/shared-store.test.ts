// The deploy that upgrades this library is a rolling deploy too, and so is its rollback.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { buildWithVite, frontEnd } from '../support/bundlers.js';
import { get, PUBLIC_IMMUTABLE } from '../support/client.js';
import { build, digest, folder, write } from '../support/files.js';
import { run } from '../support/programs.js';
import { RELEASE } from './builds.js';
import { PAINTER } from './inputs.js';
import { current, earlier } from './releases.js';

const PART_BYTES = 2 * 1024 * 1024;
const STRICTEST = { keepBuilds: 1, keepDays: 0 };
const PUBLIC_GUESSED = 'public, max-age=0, stale-while-revalidate=31536000';
const PATIENCE = { timeout: 20_000 };

const hashedUrl = (stem, content, extension = 'js') => `/assets/${stem}.${digest(content, 8)}.${extension}`;

/** A hashed folder with one file for each word, which is also its content. */
const rootOf = (...words) => ({
  root: folder(Object.fromEntries(words.map((word) => [`${word}.js`, word]))),
});

/** Three parts, all different. */
const largeFile = () => Buffer.alloc(2 * PART_BYTES + 1000, 'a pattern that does not divide a part');

async function expectServed({ port }, url, content, policy = PUBLIC_IMMUTABLE) {
  const { status, headers, body } = await get(port, url);
  expect([url, status, headers['cache-control'], digest(body)]).toEqual([url, 200, policy, digest(content)]);
}

async function expectWords(instance, ...words) {
  for (const word of words) await expectServed(instance, hashedUrl(word, word), word);
}

async function expectViteFiles(instance, dir, base, fontPolicy = PUBLIC_IMMUTABLE) {
  const names = readdirSync(join(dir, 'dist/assets')).filter((name) => !name.endsWith('.map'));
  expect(names.length).toBeGreaterThan(4);
  for (const name of names) {
    const policy = name.endsWith('.woff2') ? fontPolicy : PUBLIC_IMMUTABLE;
    await expectServed(
      instance,
      `${base}assets/${name}`,
      readFileSync(join(dir, 'dist/assets', name)),
      policy,
    );
  }
}

/** Read by the documented format alone, so that neither release judges itself. */
function stored(directory, part) {
  const root = join(directory, 'nestjs-assets/v1');
  const dir = join(root, readdirSync(root)[0], part);
  const names = existsSync(dir) ? readdirSync(dir) : [];
  return names.filter((name) => !name.startsWith('.')).map((name) => join(dir, name));
}

const wordsIn = (directory) =>
  stored(directory, 'objects')
    .map((path) => readFileSync(path, 'utf8'))
    .sort();

const buildsIn = (directory) =>
  stored(directory, 'builds')
    .map((path) => JSON.parse(readFileSync(path, 'utf8')).files.map((file) => file.path.split('.')[0]))
    .map((words) => words.sort().join(' '))
    .sort();

/** Holds up the calls that match, until it is opened. */
function gate(wantedMethod, part) {
  let open, reach;
  const opened = new Promise((resolve) => (open = resolve));
  const reached = new Promise((resolve) => (reach = resolve));
  const before = (method, key) => {
    if (method !== wantedMethod || !key.includes(`/${part}/`)) return;
    reach();
    return opened;
  };
  return { before, reached, open };
}

async function runOnce(release, options, directory) {
  await (await release.start(options, { directory })).close();
}

const DIRECTIONS = [
  [RELEASE, current.name, { writer: earlier, other: current }],
  [current.name, RELEASE, { writer: current, other: earlier }],
] as const;

describe.runIf(earlier).each(DIRECTIONS)('builds of %s, beside %s', (_writer, _other, { writer, other }) => {
  test('a hashed folder is served, whether it was published before the boot or after', async () => {
    const directory = folder();
    await runOnce(writer, { root: folder({ 'css/café menu.css': 'p {}', 'empty.js': '' }) }, directory);
    const reader = await other.start(rootOf('own'), { directory });
    await expectServed(reader, hashedUrl('css/caf%C3%A9%20menu', 'p {}', 'css'), 'p {}');
    await expectServed(reader, hashedUrl('empty', ''), '');

    await writer.start(rootOf('later'), { directory });
    await expectWords(reader, 'later');
    expect((await get(reader.port, hashedUrl('later', 'made up'))).status).toBe(404);
  });

  test('each buster gets its own bytes', async () => {
    const directory = folder();
    const first = await writer.start(build({ 'app.js': 'one' }), { directory });
    const second = await other.start(build({ 'app.js': 'two' }), { directory });
    await expectServed(second, first.assets.url('app.js'), 'one');
    await expectServed(first, second.assets.url('app.js'), 'two');
  });

  test("a Vite build's chunks, styles, font and worker are served", async () => {
    const directory = folder();
    const [first, second] = [frontEnd({ release: 1 }), frontEnd({ release: 2 })];
    await runOnce(writer, await buildWithVite(first), directory);
    await expectViteFiles(await other.start(await buildWithVite(second), { directory }), first, '/assets/');
  });

  test('a file in several parts is served whole, and in a range across two of them', async () => {
    const [directory, film] = [folder(), largeFile()];
    await runOnce(writer, { root: folder({ 'film.mp4': film }) }, directory);
    expect(stored(directory, 'objects')).toHaveLength(3);
    const reader = await other.start(rootOf('own'), { directory });
    const url = hashedUrl('film', film, 'mp4');
    await expectServed(reader, url, film);
    const { status, body } = await get(reader.port, url, {
      range: `bytes=${PART_BYTES - 5}-${PART_BYTES + 4}`,
    });
    expect([status, body]).toEqual([206, film.subarray(PART_BYTES - 5, PART_BYTES + 5)]);
  });

  test('the same files are the same build, and are not uploaded again', async () => {
    const directory = folder();
    const options = { root: folder({ 'app.js': 'app', 'film.mp4': largeFile() }) };
    await runOnce(writer, options, directory);
    const uploads: string[] = [];
    const before = (method, key) => method === 'put' && !key.includes('/marks/') && uploads.push(key);
    await (await other.start(options, { directory, before })).close();
    expect(uploads).toEqual([]);
  });

  test('the command line lists them as their own release does', async () => {
    const directory = folder();
    await runOnce(writer, rootOf('old'), directory);
    await writer.start(rootOf('new', 'lib'), { directory });
    const { builds } = await other.cli('archive', 'list', '--store', directory);
    expect(builds).toMatchObject([
      { state: 'running', files: 2, bytes: 6 },
      { state: 'stopped', files: 1, bytes: 3 },
    ]);
    expect(builds).toMatchObject((await writer.cli('archive', 'list', '--store', directory)).builds);
  });

  describe.each([
    ['an instance', (directory) => other.start(rootOf('own'), { directory, ...STRICTEST })],
    [
      'the command line',
      async (directory) => {
        const instance = await other.start(rootOf('own'), { directory });
        await other.cli('archive', 'prune', '--store', directory, '--keep-builds', '1', '--keep-days', '0');
        return instance;
      },
    ],
  ])('a prune by %s', (_pruner, prune) => {
    test('takes an expired build, and leaves running ones and the objects they share with it', async () => {
      const directory = folder();
      await runOnce(writer, rootOf('expired', 'shared'), directory);
      await writer.start(rootOf('blue', 'shared'), { directory });
      await writer.start(rootOf('green'), { directory });
      const pruner = await prune(directory);
      await expect.poll(() => wordsIn(directory), PATIENCE).toEqual(['blue', 'green', 'own', 'shared']);
      expect(buildsIn(directory)).toEqual(['blue shared', 'green', 'own']);
      await expectWords(pruner, 'blue', 'green', 'shared');
    });

    test('leaves what a publish under way has uploaded or counts on', async () => {
      const directory = folder();
      await runOnce(writer, rootOf('expired', 'shared'), directory);
      const { before, reached, open } = gate('put', 'builds');
      const publishing = writer.start(rootOf('new', 'shared'), { directory, before });
      await reached;
      const pruner = await prune(directory);
      await expect.poll(() => buildsIn(directory), PATIENCE).toEqual(['own']);
      await expect.poll(() => stored(directory, 'prunes'), PATIENCE).toEqual([]);
      await pruner.close();
      expect(wordsIn(directory)).toEqual(expect.arrayContaining(['new', 'shared']));

      open();
      await publishing;
      await expectWords(await other.start(rootOf('own'), { directory }), 'new', 'shared');
    });
  });

  test('a stopped build that is still kept stays whole when an older one goes', async () => {
    const directory = folder();
    await runOnce(writer, rootOf('expired', 'shared'), directory);
    await runOnce(writer, rootOf('kept', 'shared'), directory);
    const pruner = await other.start(rootOf('own'), { directory, keepBuilds: 2, keepDays: 0 });
    await expect.poll(() => wordsIn(directory), PATIENCE).toEqual(['kept', 'own', 'shared']);
    expect(buildsIn(directory)).toEqual(['kept shared', 'own']);
    await expectWords(pruner, 'kept', 'shared');
  });

  test('a publish waits for a prune that is deleting what it needs, and uploads that again', async () => {
    const directory = folder();
    await runOnce(writer, rootOf('expired', 'shared'), directory);
    const deletion = gate('delete', 'objects');
    const pruning = other.start(rootOf('own'), { directory, before: deletion.before, ...STRICTEST });
    await deletion.reached;

    // The delete lands once the publisher looks for notices again, or has gone ahead without waiting.
    let looks = 0;
    const before = (method, key) => {
      if (method === 'list' && key.endsWith('/prunes/') && ++looks === 3) deletion.open();
    };
    await writer.start(rootOf('new', 'shared'), { directory, before });
    deletion.open();
    const pruner = await pruning;
    await expect.poll(() => stored(directory, 'prunes'), PATIENCE).toEqual([]);
    await expect.poll(() => wordsIn(directory), PATIENCE).toEqual(['new', 'own', 'shared']);
    await expectWords(pruner, 'new', 'shared');
  });

  test("a package's worker and wasm are served from beside its module", async () => {
    const [directory, cwd] = [folder(), folder({ ...PAINTER, 'public/app.js': 'app' })];
    const command = ['archive', 'publish', '--root', 'public', '--packages', 'painter', '--store', directory];
    expect((await run(process.execPath, [writer.main, ...command], { cwd })).code).toBe(0);
    const [index] = stored(directory, 'builds');
    const paths = JSON.parse(readFileSync(index!, 'utf8')).files.map((file) => file.path);
    const entry = paths.find((path) => path.endsWith('/index.js'));
    const reader = await other.start(rootOf('own'), { directory });
    for (const name of ['index.js', 'worker.js', 'codec.wasm']) {
      const url = `/assets/${entry.replace('index.js', name)}`;
      await expectServed(reader, url, PAINTER[`node_modules/painter/${name}`]);
    }
  });

  test('a file that either side ignores is not served', async () => {
    const directory = folder();
    await runOnce(writer, { ...rootOf('kept', 'draft', 'recalled'), ignore: ['draft.js'] }, directory);
    expect(wordsIn(directory)).toEqual(['kept', 'recalled']);
    const reader = await other.start({ ...rootOf('own'), ignore: ['recalled.js'] }, { directory });
    await expectWords(reader, 'kept');
    for (const word of ['draft', 'recalled'])
      expect((await get(reader.port, hashedUrl(word, word))).status).toBe(404);
  });

  test("a site's script is still served after a deploy, beside the new page", async () => {
    const directory = folder();
    const siteOf = (script) => ({
      root: folder({
        'index.html': `<!doctype html><script type="module" src="/${script}"></script>`,
        [script]: `// ${script}`,
      }),
      site: { page: { data: { script } } },
    });
    const [before, after] = ['assets/index-B3kq9ZxT.js', 'assets/index-Dq7c2SZr.js'];
    await runOnce(writer, siteOf(before), directory);
    const reader = await other.start(siteOf(after), { directory });
    await expectServed(reader, `/${before}`, `// ${before}`);
    expect(String((await get(reader.port, '/')).body)).toContain(`id="script">"${after}"`);
  });
});

describe.runIf(earlier)(`an upgrade from ${RELEASE}`, () => {
  test('an app that turns its Vite build into a site serves both builds from both releases', async () => {
    const directory = folder();
    const [first, second] = [frontEnd({ release: 1 }), frontEnd({ release: 2 })];
    write(second, { 'index.html': '<!doctype html><script type="module" src="/src/main.js"></script>' });
    const manifest = await buildWithVite(first, { base: '/' });
    await buildWithVite(second, { base: '/', manifest: false, input: ['index.html'] });
    const old = await earlier.start({ ...manifest, baseUrl: '/' }, { directory });
    const site = await current.start({ root: join(second, 'dist'), site: true }, { directory });
    await expectViteFiles(old, second, '/');
    // Both builds have the same font, and with no manifest the site can only guess that its name holds a hash.
    await expectViteFiles(site, first, '/', PUBLIC_GUESSED);
  });

  test('it serves what "archive publish" put there, and finds that build whole when it runs it', async () => {
    const [directory, film] = [folder(), largeFile()];
    const root = folder({ 'ahead.js': 'ahead', 'film.mp4': film });
    const old = await earlier.start(rootOf('own'), { directory });
    await current.cli('archive', 'publish', '--root', root, '--store', directory);
    await expectWords(old, 'ahead');
    await expectServed(old, hashedUrl('film', film, 'mp4'), film);

    const uploads: string[] = [];
    const before = (method, key) => method === 'put' && !key.includes('/marks/') && uploads.push(key);
    await earlier.start({ root }, { directory, before });
    expect(uploads).toEqual([]);
  });

  test('its prune keeps a build that "archive publish" put there for keepDays', async () => {
    const directory = folder();
    await current.cli('archive', 'publish', '--root', rootOf('ahead').root, '--store', directory);
    const old = await earlier.start(rootOf('own'), { directory });
    await earlier.cli('archive', 'prune', '--store', directory, '--keep-builds', '1', '--keep-days', '1');
    await expectWords(old, 'ahead');
  });

  test.each(['its', 'our'])(
    'a manifest that %s command line wrote gives the same URLs in both',
    async (whose) => {
      const files = { 'js/app.js': 'app', 'café menu.css': 'p {}' };
      const root = folder(files);
      await (whose === 'its' ? earlier : current).cli('manifest', root);
      const options = { manifestPath: join(root, 'manifest.json') };
      const [old, ours] = [await earlier.start(options), await current.start(options)];
      for (const [name, content] of Object.entries(files)) {
        expect(ours.assets.url(name)).toBe(old.assets.url(name));
        for (const each of [old, ours]) await expectServed(each, each.assets.url(name), content);
      }
    },
  );
});
