import { renameSync, rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { AssetEnvironment } from '../../../src/asset-environment.js';
import { startArchive } from '../../../src/features/archive/archive-parts.js';
import { ScopedStore, scopeOf } from '../../../src/features/archive/scoped-store.js';
import { LocalBuild } from '../../../src/features/archive/publish/local-build.js';
import { takeSurvey } from '../../../src/features/archive/survey.js';
import { DirectoryStore } from '../../../src/index.js';
import { load } from '../../support/app.js';
import { folder } from '../../support/files.js';
import { memoryStore } from '../../support/memory-store.js';
import { release, watched, wholeBuilds } from '../../support/releases.js';
import { awaited, buildOf, delay, instanceOf, SECOND, simulateTime } from '../../support/simulated.js';

const read = async (root) => AssetEnvironment.runtimeOf(await load({ root }))!.catalog.current();
const idOf = (snapshot) => new LocalBuild(snapshot).id;

async function started(snapshot, beforeCall?) {
  const real = new DirectoryStore(folder());
  const store = watched(real, beforeCall);
  const warnings: string[] = [];
  const log = { warn: (text) => warnings.push(text) };
  const archive = await startArchive({ store, keepBuilds: 2, keepDays: 0 }, { routePath: '' }, snapshot, log);
  onTestFinished(() => archive.close());
  const running = async () => {
    await archive.whenIdle();
    const { builds, unpublished } = await takeSurvey(new ScopedStore(real, scopeOf(undefined, '')));
    return [...builds, ...unpublished].filter((build) => build.running).map(({ id }) => id);
  };
  return { archive, real, store, warnings, running };
}

test('each new build is published and prunes, and only the latest runs', async () => {
  const { archive, real, running, warnings } = await started(await read(release(1)));
  for (const name of [2, 1, 3]) {
    const snapshot = await read(release(name));
    archive.follow(snapshot);
    expect(await running()).toEqual([idOf(snapshot)]);
  }
  expect(await wholeBuilds(real)).toEqual(['1', '3']);
  await archive.close();
  expect(await running()).toEqual([]);
  expect(warnings).toEqual([]);
});

test('an unchanged build costs no call to the store', async () => {
  const { archive, store } = await started(await read(release(1)));
  await archive.whenIdle();
  store.calls.length = 0;
  archive.follow(await read(release(1)));
  await archive.whenIdle();
  expect(store.calls).toEqual([]);
});

test('of builds that come faster than the store answers, the last one runs', async () => {
  const [a, b, c] = await Promise.all([1, 2, 3].map((name) => read(release(name))));
  const { archive, real, running, warnings } = await started(a, () => sleep(5));
  for (const snapshot of [b, a, c, b, c, a, b]) {
    archive.follow(snapshot);
    await sleep(12);
  }
  expect(await running()).toEqual([idOf(b)]);
  expect(await wholeBuilds(real)).toContain('2');
  expect(warnings).toEqual([]);
});

test('a build whose files have left the disk is tried again only when it has been read again', async () => {
  const { archive, real, store, running, warnings } = await started(await read(release(1)));
  const root = release(2);
  const snapshot = await read(root);
  renameSync(root, `${root}-moved`);
  onTestFinished(() => rmSync(`${root}-moved`, { recursive: true }));
  archive.follow(snapshot);
  expect(await running()).toEqual([]);
  store.calls.length = 0;
  await sleep(700);
  expect(store.calls).toEqual([]);
  archive.follow(await read(`${root}-moved`));
  await vi.waitFor(async () => expect(await wholeBuilds(real)).toEqual(['1', '2']), 5000);
  expect(warnings).toEqual([]);
});

test('with no build, nothing is published until there is one', async () => {
  const snapshot = await read(release(1));
  const absent = { ...snapshot, isAbsent: true };
  const { archive, store, running } = await started(absent);
  archive.prepareToServe();
  archive.follow(absent);
  await archive.whenIdle();
  expect(store.calls).toEqual([]);
  archive.follow(snapshot);
  expect(await running()).toEqual([idOf(snapshot)]);
});

test('startup waits while large files are hashed, and does not blame the store', async () => {
  simulateTime();
  const build = buildOf(['video']);
  const withParts = async (onPart) => {
    for (let part = 0; part < 20; part++) await delay(SECOND).then(onPart);
    return build.files;
  };
  const store = memoryStore();
  const archive = instanceOf({ ...build, withParts }, store);
  await awaited(archive.start());
  expect(archive.warnings).toEqual([]);
  expect([...store.objects.keys()]).toContainEqual(expect.stringContaining(`builds/${build.id}`));
  await awaited(archive.close());
});
