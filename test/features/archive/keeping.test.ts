import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { DirectoryStore } from '../../../src/index.js';
import { captureWarnings, load, startApp } from '../../support/app.js';
import { digest, folder } from '../../support/files.js';
import { startInstance } from '../../support/programs.js';
import { appUrl, keysIn, release, watched, wholeBuilds } from '../../support/releases.js';

const MINUTE = 60_000;
const DAY = 24 * 60 * MINUTE;
const ONLY_LAST = { keepBuilds: 1, keepDays: 0 };
const newStore = () => new DirectoryStore(folder());
const runOnce = async (name, archive, files?) =>
  (await load({ root: release(name, files), archive })).close();
const uploads = (store) => store.calls.filter((call) => /^put .*\/(objects|builds)\//.test(call));

function fakeClock(...more) {
  vi.useFakeTimers({ toFake: ['Date', ...more], shouldAdvanceTime: more.length === 0, advanceTimeDelta: 1 });
  onTestFinished(() => void vi.useRealTimers());
  return (ms) => vi.setSystemTime(Date.now() + ms);
}

test('a deploy uploads only what changed, its index last, and a restart nothing', async () => {
  const store = watched(newStore());
  await runOnce(1, { store });
  store.calls.length = 0;
  await runOnce(2, { store });
  expect(uploads(store)).toEqual([
    expect.stringContaining(digest('app 2')),
    expect.stringContaining('/builds/'),
  ]);
  store.calls.length = 0;
  await runOnce(2, { store });
  expect(uploads(store)).toEqual([]);
  expect(store.calls.length).toBeLessThan(20);
});

test('development publishes nothing', async () => {
  const store = watched(newStore());
  await load({ root: release(1), autoReload: true, archive: { store } });
  expect(store.calls).toEqual([]);
});

describe('a build is kept', () => {
  test('while it is among the last that ran, and a rollback counts as running', async () => {
    const archive = { store: newStore(), keepBuilds: 2, keepDays: 0 };
    for (const name of [1, 2, 1, 3]) await runOnce(name, archive);
    expect(await wholeBuilds(archive.store)).toEqual(['1', '3']);
    expect(await keysIn(archive.store, 'objects')).toHaveLength(3);
  });

  test('for keepDays after it last ran', async () => {
    const wait = fakeClock();
    const archive = { store: newStore(), keepBuilds: 1, keepDays: 7 };
    await runOnce(1, archive);
    wait(6.9 * DAY);
    await runOnce(2, archive);
    expect(await wholeBuilds(archive.store)).toEqual(['1', '2']);
    wait(0.2 * DAY);
    await runOnce(2, archive);
    expect(await wholeBuilds(archive.store)).toEqual(['2']);
  });

  test('while any instance runs it', async () => {
    const archive = { store: newStore(), ...ONLY_LAST };
    const staying = await load({ root: release(1), archive });
    await runOnce(1, archive);
    await runOnce(2, archive);
    expect(await wholeBuilds(archive.store)).toEqual(['1', '2']);
    await staying.close();
    await runOnce(2, archive);
    expect(await wholeBuilds(archive.store)).toEqual(['2']);
  });

  test('by its instance, which publishes it again if it was pruned during a long pause', async () => {
    const wait = fakeClock('setInterval', 'clearInterval');
    const archive = { store: newStore(), ...ONLY_LAST };
    await load({ root: release(1), archive });
    wait(11 * MINUTE);
    await runOnce(2, archive);
    expect(await wholeBuilds(archive.store)).toEqual(['2']);
    vi.advanceTimersByTime(2 * MINUTE);
    await expect.poll(() => wholeBuilds(archive.store), { timeout: 5000 }).toEqual(['1']);
  });
});

test('a running instance stops serving a build that was pruned', async () => {
  const store = newStore();
  await runOnce(1, { store });
  const site = await startApp('express', { root: release(2), archive: { store } });
  expect((await site.get(appUrl(1))).status).toBe(200);
  await runOnce(2, { store, ...ONLY_LAST });
  await expect
    .poll(async () => (await site.get(appUrl(1))).status, { timeout: 15_000, interval: 250 })
    .toBe(404);
});

test('pruning deletes nothing that is not ours, nor what a newer format may need', async () => {
  const store = newStore();
  await runOnce(1, { store });
  const scope = (await keysIn(store, 'builds'))[0].split('/builds/')[0];
  const foreign = [
    'notes.txt',
    `${scope}/objects/notes.txt`,
    `${scope}/builds/x.json`,
    `nestjs-assets/v2/a/objects/${digest('')}`,
  ];
  for (const key of foreign) await store.put(key, Buffer.from('theirs'));
  await runOnce(2, { store, ...ONLY_LAST });
  expect(await wholeBuilds(store)).toEqual(['2']);

  const newer = [`${scope}/builds/${digest('', 16)}.json`, `${scope}/objects/${digest('new')}`];
  for (const key of newer) await store.put(key, Buffer.from('{"format":2}'));
  const site = await startApp('express', { root: release(3), archive: { store, ...ONLY_LAST } });
  for (const key of [...foreign, ...newer]) expect(await store.get(key), key).toBeDefined();
  expect((await site.get(appUrl(9))).status).toBe(404);
  expect(site.warnings).toEqual([expect.stringContaining('newer format')]);
});

test('a damaged index is fixed by the next start of its build', async () => {
  const store = newStore();
  await runOnce(1, { store });
  const [key] = await keysIn(store, 'builds');
  await store.put(key, Buffer.from(String(await store.get(key)).replace('"modified":1', '"modified":2')));
  await expect(wholeBuilds(store)).rejects.toThrow('damaged');
  await runOnce(1, { store });
  expect(await wholeBuilds(store)).toEqual(['1']);
});

test('a store that refuses writes from any call on leaves every visible build whole', async () => {
  captureWarnings();
  for (let allowed = 0; allowed < 10; allowed++) {
    const real = newStore();
    await runOnce(1, { store: real });
    let writes = 0;
    const store = watched(
      real,
      (method) =>
        ['put', 'delete'].includes(method) && ++writes > allowed && Promise.reject(new Error('read-only')),
    );
    await runOnce(2, { store, ...ONLY_LAST });
    expect([['1'], ['1', '2'], ['2']]).toContainEqual(await wholeBuilds(real));
  }
});

test(
  'a publisher killed at any write leaves every visible build whole, and a later run clears up',
  { timeout: 180_000 },
  async () => {
    const wait = fakeClock();
    let kills = 0;
    for (let killAtCall = 1; killAtCall === kills + 1; killAtCall++) {
      vi.setSystemTime(vi.getRealSystemTime());
      const directory = folder();
      const store = new DirectoryStore(directory);
      await runOnce(1, { store });
      const options = { root: release(2, { 'more.js': 'more' }) };
      await startInstance({
        options,
        archive: { directory, killAtCall, ...ONLY_LAST },
        closeAtOnce: true,
      }).then(
        async ({ child }) => {
          if (child.exitCode === null && child.signalCode === null) await once(child, 'exit');
          if (child.signalCode) kills++;
        },
        () => kills++,
      );
      expect([['1'], ['1', '2'], ['2']]).toContainEqual(await wholeBuilds(store));

      wait(11 * MINUTE);
      await runOnce(3, { store, ...ONLY_LAST });
      expect(await wholeBuilds(store)).toEqual(['3']);
      expect([(await keysIn(store, 'objects')).length, await keysIn(store, 'prunes')]).toEqual([2, []]);
    }
    expect(kills).toBeGreaterThanOrEqual(8);
  },
);

test.each([
  ['before its deletion is pending', /^put .*\/prunes\//],
  ['after its last look', /^delete .*\/objects\//],
])(
  'a pruner that stalls %s spares the content that a new build shares with an old one',
  async (_, stallsAt) => {
    const store = newStore();
    await runOnce(1, { store });
    let stalled;
    const hasStalled = new Promise((resolve) => (stalled = resolve));
    let resume;
    const mayResume = new Promise((resolve) => (resume = resolve));
    const slow = watched(store, (method, key) => stallsAt.test(`${method} ${key}`) && (stalled(), mayResume));
    const pruning = load({ root: release(2), archive: { store: slow, ...ONLY_LAST } });
    await hasStalled;
    // The pruner goes on once the new build is published, or once its publisher is seen to wait for the pruner.
    let looks = 0;
    const publishing = watched(store, (method, key) => {
      if (method === 'get' && key.includes('/prunes/') && ++looks === 2) resume();
    });
    await load({ root: release(3, { 'revived.js': 'app 1' }), archive: { store: publishing } });
    resume();
    await (await pruning).close();
    expect(await wholeBuilds(store)).toEqual(['2', '3']);
  },
);

test('eight instances that publish and prune at once leave every running build whole', async () => {
  const warnings = captureWarnings();
  const real = newStore();
  let state = 1;
  const store = watched(real, () => sleep((state = (state * 48271) % 2147483647) % 8));
  // No object is pruned while a build is being published, so some rounds delete none.
  const hasDeletedObjects = () => store.calls.some((call) => /^delete .*\/objects\//.test(call));
  for (let round = 0; round < 8 || (round < 40 && !hasDeletedObjects()); round++) {
    const names = Array.from({ length: 8 }, (_, n) => `${(round * 5 + n) % 13}`);
    const start = async (name, position) => {
      await sleep(position * 12);
      return load({
        root: release(name, { 'shared.js': `shared ${(Number(name) + 1) % 13}`, 'own.js': `shared ${name}` }),
        archive: { store, ...ONLY_LAST },
      });
    };
    const instances = await Promise.all(names.map(start));
    expect(await wholeBuilds(real)).toEqual(expect.arrayContaining(names));
    await Promise.all(instances.map((instance) => instance.close()));
  }
  expect(hasDeletedObjects()).toBe(true);
  expect(warnings).toEqual([]);
});
