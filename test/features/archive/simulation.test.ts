import { AsyncLocalStorage } from 'node:async_hooks';
import { expect, onTestFinished, test, vi } from 'vitest';
import { memoryStore } from '../../support/memory-store.js';
import {
  buildOf,
  delay,
  instanceOf,
  listedWhole,
  MINUTE,
  pass,
  SECOND,
  simulateTime,
} from '../../support/simulated.js';

const SEEDS = Array.from({ length: Number(process.env.SIMULATION_SEEDS ?? 60) }, (_, seed) => seed + 1);
const NEVER = new Promise(() => undefined);

function randomOf(seed) {
  let state = Math.imul(seed, 0x9e3779b1) || 1;
  const next = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
  return {
    next,
    below: (count) => Math.floor(next() * count),
    pick: (items) => items[Math.floor(next() * items.length)],
  };
}

/** The instance whose code is running. */
const running = new AsyncLocalStorage<any>();

/** A frozen instance's timers fire when it thaws, and a dead one's never. */
function holdTimers(random) {
  const [set, clear] = [setTimeout, clearTimeout];
  const timer = (repeats) => (callback, ms) => {
    const life = running.getStore();
    const handle: any = { unref: () => handle };
    const fire = () => {
      if (life?.isDead) return;
      const frozenMs = (life?.frozenUntil ?? 0) - Date.now();
      if (frozenMs > 0 || repeats) handle.next = set(fire, frozenMs > 0 ? frozenMs + random.below(300) : ms);
      if (frozenMs <= 0) running.run(life, callback);
    };
    handle.next = set(fire, ms);
    return handle;
  };
  const stop = (handle) => clear(handle?.next);
  const held = {
    setTimeout: timer(false),
    setInterval: timer(true),
    clearTimeout: stop,
    clearInterval: stop,
  };
  const before = { setTimeout, setInterval, clearTimeout, clearInterval };
  Object.assign(globalThis, held);
  onTestFinished(() => void Object.assign(globalThis, before));
}

/**
 * One instance's way to the store. A call that is sent takes effect within 30 s or never, whatever becomes of
 * the instance.
 */
function linkTo(store, random, world) {
  const life = { frozenUntil: 0, isDead: false, onCall: () => {} };
  const inTransit = (ms) => running.exit(() => delay(ms));
  const call =
    (method) =>
    async (...args) => {
      life.onCall();
      const fate = world.isCalm ? 1 : random.next();
      const isDeleting = method === 'delete' && /\/(builds|objects)\//.test(args[0][0]);
      if (isDeleting) world.onDelete();
      const isSlow = !world.isCalm && random.next() < (isDeleting ? 0.5 : 0.05);
      await inTransit(random.below(isSlow ? 30 * SECOND : 80));
      const answer = () => delay(random.below(80));
      if (fate < 0.03) return answer().then(() => Promise.reject(new Error('refused for now')));
      if (fate < 0.05) await NEVER;
      if (method === 'delete' && fate < 0.08) args[0] = args[0].slice(0, random.below(args[0].length));
      const result = await store[method](...args);
      if (method === 'put' || method === 'delete') world.check();
      await answer();
      if (fate < 0.08) throw Object.assign(new Error('reset'), { code: 'ECONNRESET' });
      if (fate < 0.1) await NEVER;
      return result;
    };
  return { life, store: { put: call('put'), get: call('get'), list: call('list'), delete: call('delete') } };
}

test.each(SEEDS)('instances start, prune, freeze and die over a store that fails (seed %i)', async (seed) => {
  simulateTime();
  const random = randomOf(seed);
  holdTimers(random);
  const ids = vi
    .spyOn(crypto, 'getRandomValues')
    .mockImplementation((bytes: any) => bytes.map(() => random.below(256)));
  onTestFinished(() => ids.mockRestore());

  // Few contents, so that a new build often needs what an expired one has.
  const contents = Array.from({ length: 24 }, (_, n) => `content ${n}`);
  const builds = Array.from({ length: 8 }, () =>
    buildOf(contents.filter(() => random.next() < 0.25).concat('shared')),
  );
  const store = memoryStore();
  const errors: string[] = [];
  const world = {
    isCalm: false,
    // A rollback is most dangerous just now.
    onDelete: () => !world.isCalm && fleet.size < 5 && random.next() < 0.5 && launch(random.pick(builds)),
    check() {
      try {
        listedWhole(store);
      } catch (error) {
        errors.push(`${new Date().toISOString()}: ${error}`);
      }
    },
  };
  const fleet = new Set<any>();
  let served = 0;

  const launch = (build) => {
    const { life, store: link } = linkTo(store, random, world);
    const instance = Object.assign(instanceOf(build, link, { keepBuilds: 1, keepDays: 0 }), {
      life,
      contents: build.contents,
      id: build.id,
    });
    fleet.add(instance);
    void running.run(life, () => instance.start().then(() => instance.prepareToServe()));
    return instance;
  };
  const freeze = ({ life }) =>
    (life.frozenUntil = Date.now() + random.pick([20 * SECOND, 4 * MINUTE, 11 * MINUTE, 20 * MINUTE]));
  const kill = (instance) => (instance.life.isDead = fleet.delete(instance) || true);
  /** Strikes at one of its next calls, so that it lands inside a publish or a prune. */
  const soon = (instance, strike) => {
    let calls = random.below(20);
    instance.life.onCall = () => calls-- === 0 && !world.isCalm && strike(instance);
  };
  const request = async (instance, content) => {
    const text = await running.run(instance.life, () => instance.fetch(content)).catch(() => undefined);
    if (text === content) served++;
    else if (text !== undefined) errors.push(`${content} came as ${text}`);
  };

  for (let step = 0; step < 120; step++) {
    const [roll, some] = [random.next(), random.pick([...fleet])];
    if (!some || (roll < 0.35 && fleet.size < 5)) {
      const instance = launch(random.pick(builds));
      if (random.next() < 0.5) soon(instance, random.pick([freeze, freeze, kill]));
    } else if (roll < 0.6) void (fleet.delete(some), running.run(some.life, () => some.close()));
    else if (roll < 0.65) kill(some);
    else if (roll < 0.7) soon(some, freeze);
    else for (const content of random.pick(builds).contents) void request(some, content);
    await pass(random.pick([30, 200, 2 * SECOND, 20 * SECOND, 3 * MINUTE]));
  }

  // Once the store behaves, every running build is listed, and each instance serves the others'.
  world.isCalm = true;
  launch(builds[0]);
  await pass(45 * MINUTE);
  expect(errors).toEqual([]);
  expect(listedWhole(store)).toEqual([...new Set([...fleet].map(({ id }) => id))].sort());
  const wanted = [...new Set([...fleet].flatMap((instance) => instance.contents))];
  served = 0;
  for (const instance of fleet) for (const content of wanted) void request(instance, content);
  await pass(10 * SECOND);
  expect([served, errors]).toEqual([fleet.size * wanted.length, []]);
  expect([...store.objects.keys()].filter((key) => key.includes('/prunes/'))).toEqual([]);
});
