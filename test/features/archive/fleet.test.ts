import { beforeEach, expect, test, vi } from 'vitest';
import { expiredBuilds, Pruner } from '../../../src/features/archive/prune/pruner.js';
import { ScopedStore } from '../../../src/features/archive/scoped-store.js';
import { memoryStore } from '../../support/memory-store.js';
import { watched } from '../../support/releases.js';
import {
  awaited,
  buildOf,
  delay,
  instanceOf,
  listedWhole,
  MINUTE,
  numbered,
  pass,
  pathOf,
  SECOND,
  simulateTime,
} from '../../support/simulated.js';

beforeEach(simulateTime);

const ONLY_LAST = { keepBuilds: 1, keepDays: 0 };
const NEVER = new Promise(() => undefined);
const slow = (store, fail: any = () => {}) =>
  watched(store, async (method, key) => (await delay(50), fail(method, key)));
const counted = ({ calls }, pattern) => calls.filter((call) => pattern.test(call)).length;
const keys = ({ objects }, folder) => [...objects.keys()].filter((key) => key.includes(`/${folder}/`));
const costOf = (store) => counted(store, /^(put|list)/) + 0.08 * counted(store, /^get/);

async function started(build, store, retention?) {
  const instance = instanceOf(build, store, retention);
  await awaited(instance.start());
  return instance;
}

async function ran(build, store, retention?) {
  await awaited((await started(build, store, retention)).close());
}

test('with many builds, startup reads three indexes, lists no object and deletes none', async () => {
  const real = memoryStore();
  for (let n = 0; n < 40; n++) await ran(buildOf(['shared', `own ${n}`]), real);
  const store = slow(real);
  const instance = await started(buildOf(['shared', 'own 40']), store, { keepBuilds: 40, keepDays: 0 });
  const atStartup = store.calls.slice(
    0,
    store.calls.findIndex((call) => /^put .*builds/.test(call)),
  );
  expect(
    [/^get .*builds/, /^list .*objects/, /^put .*objects/].map((call) => counted({ calls: atStartup }, call)),
  ).toEqual([4, 0, 1]);
  expect(listedWhole(real)).toHaveLength(41);

  instance.prepareToServe();
  expect(await awaited(instance.fetch('own 39'))).toBe('own 39');
  await pass(10 * SECOND);
  expect([await awaited(instance.fetch('own 1')), await awaited(instance.fetch('own 0'))]).toEqual([
    'own 1',
    undefined,
  ]);
  expect([listedWhole(real).length, keys(real, 'objects').length, instance.warnings]).toEqual([40, 41, []]);
});

test.each([
  ['fails', () => Promise.reject(new Error('reset'))],
  ['is never answered', () => NEVER],
])('if one upload %s, startup still ends published', async (_, fail) => {
  const real = memoryStore();
  let uploads = 0;
  const store = slow(
    real,
    (method, key) => method === 'put' && key.includes('/objects/') && ++uploads === 1234 && fail(),
  );
  const instance = await started(buildOf(numbered('file', 2000)), store);
  expect([listedWhole(real).length, instance.warnings]).toEqual([1, []]);
});

test('a long listing is not taken for silence', async () => {
  const real = memoryStore();
  const store = slow(
    real,
    (method, key) => method === 'list' && key.includes('/objects/') && delay(12 * SECOND),
  );
  const instance = await started(buildOf(numbered('file', 600)), store);
  expect([listedWhole(real).length, counted(store, /^list .*objects/), instance.warnings]).toEqual([
    1,
    1,
    [],
  ]);
});

test.each([/^list .*builds/, /^get .*builds/, /^get .*objects/])(
  'if one call %s is lost, a look-up still ends in 2 s',
  async (call) => {
    const real = memoryStore();
    let isArmed = false;
    const store = slow(
      real,
      (method, key) => isArmed && call.test(`${method} ${key}`) && !(isArmed = false) && NEVER,
    );
    const instance = await started(buildOf(['old']), store);
    await pass(SECOND);
    await ran(buildOf(['new']), real);
    isArmed = true;
    const startedAt = Date.now();
    expect([await awaited(instance.fetch('new')), isArmed]).toEqual(['new', false]);
    expect(Date.now() - startedAt).toBeLessThanOrEqual(2 * SECOND);
  },
);

test.each([1, 0.6])(
  'a volume with expired builds, which is full at %s of its content, is freed for a publish',
  async (share) => {
    const store = memoryStore();
    const builds = [1, 2, 3, 4].map((n) => buildOf(numbered(`${n}`.repeat(2000), 20)));
    for (const build of builds.slice(0, 3)) await ran(build, store);
    store.capacity = store.used() * share + (share < 1 ? 0 : 5000);
    const instance = await started(share < 1 ? buildOf(['small']) : builds[3], store, ONLY_LAST);
    expect(listedWhole(store)).toContain(share < 1 ? buildOf(['small']).id : builds[3].id);
    expect(instance.warnings).toEqual([]);
  },
);

test('archive prune frees a volume that is too full to record a pending deletion', async () => {
  const store = memoryStore();
  for (const n of [1, 2, 3]) await ran(buildOf(numbered(`${n}`.repeat(2000), 20)), store);
  store.capacity = store.used() / 2;
  const pruner = new Pruner(new ScopedStore(store, 'default-00000000'), (found) =>
    expiredBuilds(found, ONLY_LAST),
  );
  const { builds, objects } = await awaited(pruner.run({ thorough: true }));
  expect([builds.length, objects.length, listedWhole(store).length, keys(store, 'objects').length]).toEqual([
    2, 40, 1, 20,
  ]);
});

test.each([
  ['every delete', /./],
  ['deletes of objects', /\/objects\//],
  ['deletes of objects and pending deletions', /\/objects\/|\/prunes\/.*/],
])('a store that refuses %s blocks no later publish', async (_, refused) => {
  const real = memoryStore();
  // An S3 gateway may allow the delete of a key that does not exist.
  const store = watched(real, (method, key) => {
    const isIdle = refused.source !== '.' && !real.objects.has(key.split(',')[0]);
    return method === 'delete' && refused.test(key) && !isIdle && Promise.reject(new Error('AccessDenied'));
  });
  await ran(buildOf(['old']), real);
  const pruning = await started(buildOf(['new']), store, ONLY_LAST);
  await pass(SECOND);
  expect(pruning.warnings).toEqual([expect.stringMatching(/not pruned.*AccessDenied/)]);
  const startedAt = Date.now();
  const revived = buildOf(['old', 'more']);
  await started(revived, store);
  expect(Date.now() - startedAt).toBeLessThan(SECOND);
  expect(listedWhole(real)).toContain(revived.id);
});

test('a publisher that was frozen until its heartbeat expired uploads again before it lists its build', async () => {
  const real = memoryStore();
  const build = buildOf(numbered('file', 100));
  let uploads = 0;
  let thaw;
  const frozen = new Promise((resolve) => (thaw = resolve));
  const store = watched(real, (method, key) => {
    if (key.includes('/builds/') && method === 'put') expect(keys(real, 'objects')).toHaveLength(101);
    return key.includes('/objects/') && method === 'put' && ++uploads > 59 && frozen;
  });
  const starting = instanceOf(build, store).start();
  await pass(100);
  // No timer of a frozen process fires, but its clock moves on.
  vi.setSystemTime(Date.now() + 11 * MINUTE);
  await started(buildOf(['other']), real);
  await pass(100);
  expect(keys(real, 'objects')).toHaveLength(1);
  thaw();
  await awaited(starting);
  expect(listedWhole(real)).toContain(build.id);
});

test('an index whose write failed just before a freeze is not sent again after it', async () => {
  const real = memoryStore();
  let hasFailed = false;
  const store = watched(real, async (method, key) => {
    if (method !== 'put' || !key.includes('/builds/')) return;
    if (hasFailed) return expect(keys(real, 'objects')).toHaveLength(2);
    hasFailed = true;
    vi.setSystemTime(Date.now() + 11 * MINUTE);
    await real.delete(keys(real, 'objects'));
    throw new Error('busy');
  });
  const { warnings } = await started(buildOf(['a', 'b']), store);
  expect([counted(store, /^put .*builds/), listedWhole(real).length, warnings]).toEqual([2, 1, []]);
});

test.each([0, 40])(
  'twenty instances that start %i ms apart upload little more than one would',
  async (gapMs) => {
    const real = memoryStore();
    const store = slow(real);
    const launch = async (_, n) => {
      await delay(n * gapMs);
      await instanceOf(buildOf(numbered('file', 300)), store).start();
      return listedWhole(real).length;
    };
    expect(await awaited(Promise.all(Array.from({ length: 20 }, launch)))).toEqual(Array(20).fill(1));
    expect(counted(store, /^put .*objects/)).toBeLessThanOrEqual(600);
  },
);

test('an instance takes over the upload from one that died', async () => {
  const real = memoryStore();
  const build = buildOf(numbered('file', 100));
  let calls = 0;
  void instanceOf(
    build,
    slow(real, () => ++calls > 30 && NEVER),
  ).start();
  await pass(SECOND);
  expect([(await started(build, slow(real))).warnings, listedWhole(real)]).toEqual([[], [build.id]]);
});

test('a restart puts back an object that something else has deleted', async () => {
  const store = memoryStore();
  await ran(buildOf(['a', 'b']), store);
  await store.delete(keys(store, 'objects').slice(0, 1));
  await ran(buildOf(['a', 'b']), store);
  expect(listedWhole(store)).toHaveLength(1);
});

test('an idle instance costs under 2,000 listings a day, and keeps few heartbeats', async () => {
  const real = memoryStore();
  const store = watched(real);
  (await started(buildOf(['a']), store)).prepareToServe();
  await pass(24 * 60 * MINUTE);
  expect(costOf(store)).toBeLessThan(2000);
  expect(keys(real, 'marks').length).toBeLessThanOrEqual(2);
});

test('a flood costs under 45,000 listings a day, and hides no build that is published during it', async () => {
  const real = memoryStore();
  const store = slow(real);
  const instance = await started(buildOf(['a']), store);
  let misses = 0;
  const flood = setInterval(() => void instance.reader.find(pathOf(`made up ${misses++}`), ''), 200);
  await pass(60 * MINUTE);
  expect(costOf(store) * 24).toBeLessThan(45_000);

  await ran(buildOf(['new']), real);
  const startedAt = Date.now();
  expect(await awaited(instance.fetch('new'))).toBe('new');
  expect(Date.now() - startedAt).toBeLessThan(2.5 * SECOND);
  clearInterval(flood);
});

test('a flood of made-up version queries costs at most five listings a second', async () => {
  const store = watched(memoryStore());
  const instance = await started(buildOf(['a']), store);
  await awaited(instance.whenIdle());
  store.calls.length = 0;
  for (let ms = 0; ms < SECOND; ms++) {
    void instance.reader.find('a.js', `${ms}`);
    if (ms < SECOND - 1) await pass(1);
  }
  expect(store.calls.filter((call) => call.startsWith('list '))).toHaveLength(5);
});
