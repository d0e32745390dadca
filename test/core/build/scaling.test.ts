import { expect, test } from 'vitest';
import { SHAPES } from '../../../bench/shapes.js';
import { UrlTable } from '../../../src/features/archive/read/url-table.js';
import { parseBundleFile } from '../../../src/core/build/bundles/bundle-file.js';
import { createLoader } from '../../../src/asset-runtime.js';
import { checkViews } from '../../../src/cli/check-views.js';
import { settingsOf } from '../../../src/options/settings.js';
import { runToEnd } from '../../../src/core/tasks/work.js';
import { load } from '../../support/app.js';
import { digest, folder, withManifest } from '../../support/files.js';
import { inProject } from '../../support/packages.js';

const range = (count) => Array.from({ length: count }, (_, n) => n);
const each = (count, pairOf) => Object.fromEntries<any>(range(count).map(pairOf));

const WALKS = ['values', 'keys', 'entries', 'forEach', Symbol.iterator];
const SEARCHES = ['includes', 'indexOf', 'find', 'findIndex', 'some', 'every', 'filter', 'map', 'flatMap'];
const COSTS: [any, (string | symbol)[], (self, result) => number][] = [
  [Array.prototype, [...WALKS, ...SEARCHES, 'reduce', 'concat', 'slice'], (self) => self.length],
  [Map.prototype, WALKS, (self) => self.size],
  [Set.prototype, WALKS, (self) => self.size],
  [Map.prototype, ['get', 'has', 'set'], () => 1],
  [Set.prototype, ['add', 'has'], () => 1],
  [Object, ['keys', 'values', 'entries'], (_, result) => result.length],
];

/** How many items of arrays, maps, sets and objects a synchronous job may have touched. */
function operationsOf(job) {
  let count = 0;
  const methods = COSTS.flatMap(([owner, names, costOf]) =>
    names.map((name) => ({ owner, name, costOf, original: owner[name] })),
  );
  for (const { owner, name, costOf, original } of methods) {
    owner[name] = function (...args) {
      const result = Reflect.apply(original, this, args);
      count += costOf(this, result);
      return result;
    };
  }
  try {
    job();
    return count;
  } finally {
    for (const { owner, name, original } of methods) owner[name] = original;
  }
}

/** `prepare` gives the job for a size. */
async function growthOf(prepare) {
  // The first run also loads the parsers.
  (await prepare(40))();
  const few = operationsOf(await prepare(40));
  return operationsOf(await prepare(400)) / few;
}

function startup(options) {
  const loader = createLoader(settingsOf(options));
  return () => {
    const { problems } = runToEnd(loader.load());
    expect(problems.filter(({ message }) => !message.includes('"ignore" leaves out'))).toEqual([]);
  };
}

test.each(Object.keys(SHAPES))('ten times the files take about ten times the work: %s', async (label) => {
  const growth = await growthOf((count) => {
    const { files, options } = SHAPES[label](count);
    inProject(files);
    return startup(options);
  });
  expect(growth).toBeGreaterThan(5);
  expect(growth).toBeLessThan(12);
});

const JOBS = {
  'names of one file in a flat manifest': (count) => {
    const manifest = each(count, (n) => [`${n}.svg`, n % 2 ? 'a.1f3a9c2e.svg' : `b.svg?${n}`]);
    return startup(withManifest(manifest, ['a.1f3a9c2e.svg', 'b.svg']));
  },
  'sources that Vite merged into one file': (count) => {
    const manifest = each(count, (n) => [`${n}.svg`, { file: 'a-Bx3kQ9zL.svg' }]);
    return startup(withManifest(manifest, ['a-Bx3kQ9zL.svg']));
  },
  'files and exact paths in "ignore"': (count) => {
    const root = folder(each(count, (n) => [`docs/${n}.pdf`, `${n}`]));
    return startup({ root, ignore: range(count / 2).map((n) => `docs/${2 * n}.pdf`) });
  },
  'pages with parameters in one folder': (count) =>
    startup({ root: folder(each(count, (n) => [`[p${n}].html`, 'page'])), site: { fallback: false } }),
  'tags of a bundle of modules that import each other': async (count) => {
    const root = folder(each(2 * count, (n) => [`${n}.js`, `import './${(n + 1) % (2 * count)}.js';`]));
    const assets = await load({ root, bundles: { all: range(count).map((n) => `${n}.js`) } });
    return () => assets.tags('all');
  },
  'undefined references in a bundle file': (count) => {
    const text = `[bundles]\n${range(count)
      .map((n) => `bundle${n} = %(bungle${n})s\n`)
      .join('')}`;
    return () => expect(parseBundleFile(text, 'bundles.ini').errors).toHaveLength(count);
  },
  'unknown names in views': (count) => {
    const settings = settingsOf({ root: folder(each(count, (n) => [`image${n}.png`, `${n}`])) });
    const snapshot = runToEnd(createLoader(settings).load());
    const views = folder(each(count, (n) => [`${n}.hbs`, `{{asset_url "image${n}.jpg"}}`]));
    const call: any = { text: () => undefined, texts: (flag) => (flag === 'views' ? [views] : undefined) };
    return () => expect(checkViews(call, snapshot, settings)!.problems).toHaveLength(count);
  },
  'archived files with the same bytes': (count) => {
    const file = { query: '', immutable: true, sha256: digest('same'), size: 4, modified: 0 };
    const files = range(count).map((n) => ({ ...file, path: `${n}.js` }));
    return () => {
      const table = new UrlTable();
      table.add('build', { published: 0, files });
      expect(table.versionsOf(file.sha256)).toHaveLength(count);
    };
  },
};

test.each(Object.keys(JOBS))('ten times the %s take at most 12 times the work', async (label) => {
  expect(await growthOf(JOBS[label])).toBeLessThan(12);
});

test('each entry that leads to an ignored chunk is reported, and no other', () => {
  const { files, options } = SHAPES['Vite: entries in a chain'](4);
  inProject(files);
  const { problems } = runToEnd(createLoader(settingsOf({ ...options, ignore: ['chunk2-*'] })).load());
  expect(problems.map(({ message }) => /the entry "(.*?)" needs "chunk2-/.exec(message)?.[1])).toEqual([
    ...['src/chunk0.js', 'src/chunk1.js', 'src/chunk2.js'],
    ...['chunk0', 'chunk1', 'chunk2'],
  ]);
});
