import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { AssetEnvironment, DirectoryStore } from 'nestjs-assets';
import { FILES } from './http.js';
import { rate, ROUNDS, withServer } from './load.js';
import { atLeast, atMost, folder, manyFiles, median, MODULES, printTable } from './measure.js';

async function storeCallsOfRestart() {
  const store = new DirectoryStore(folder());
  const options = { root: manyFiles(5000), archive: { store } };
  await (await AssetEnvironment.load(options)).close();
  let calls = 0;
  for (const method of ['put', 'get', 'list', 'delete']) {
    const original = store[method].bind(store);
    store[method] = (...args) => (calls++, original(...args));
  }
  await (await AssetEnvironment.load(options)).close();
  return calls;
}

export async function benchArchive() {
  const current = readFileSync(join(MODULES, FILES['2 KB'][1]));
  const earlier = current.toReversed();
  const [root, archiveFolder] = [folder({ 'a.js': current }), folder()];
  const old = await AssetEnvironment.load({
    root: folder({ 'a.js': earlier }),
    archive: { store: new DirectoryStore(archiveFolder) },
  });
  await old.close();
  const url = (await AssetEnvironment.load({ root })).url('a.js');

  // The fastest path, where any cost shows most. A bound of 3% takes many short samples.
  const sample = async (origin, cases) => {
    for (const [path] of cases) await rate(origin + path, { seconds: 1 });
    const rates = cases.map(() => []);
    for (let turn = 0; turn < 3; turn++) {
      for (const [position, [path, body]] of cases.entries())
        rates[position].push(await rate(origin + path, { body, seconds: 1 }));
    }
    return rates.map(median);
  };
  const [slowdowns, archivedShares] = [[], []];
  for (let round = 0; round < ROUNDS * 2 + 1; round++) {
    const [without] = await withServer('bypass:express', root, (origin) => sample(origin, [[url, current]]));
    const cases = [
      [url, current],
      [old.url('a.js'), earlier],
    ];
    const [own, archived] = await withServer(
      'bypass:express',
      root,
      (origin) => sample(origin, cases),
      archiveFolder,
    );
    slowdowns.push(own / without);
    archivedShares.push(archived / own);
  }
  const spread = (values) => `${Math.min(...values).toFixed(2)} to ${Math.max(...values).toFixed(2)}`;
  printTable(
    ['Archive', 'Result', 'Range of rounds'],
    [
      [
        'A current file with an archive, of its speed with none',
        atLeast(median(slowdowns), 0.97),
        spread(slowdowns),
      ],
      [
        "A warm archived file, of a current file's speed",
        atLeast(median(archivedShares), 0.9),
        spread(archivedShares),
      ],
      [
        'Store calls from start to close, on a published build of 5,000 files',
        atMost(await storeCallsOfRestart(), 19).replace('.00', ''),
        '',
      ],
    ],
  );
}
