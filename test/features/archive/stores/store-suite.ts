import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { forEachInParallel } from '../../../../src/core/tasks/concurrency.js';
import { load, startApp } from '../../../support/app.js';
import { IMMUTABLE } from '../../../support/client.js';
import { cli } from '../../../support/programs.js';
import { appUrl, release, wholeBuilds } from '../../../support/releases.js';

/** What every store must do. `create` gives an empty store, with the command line's `flags` and `env` for it. */
export function storeSuite(create) {
  test('puts, replaces, gets, lists and deletes', async () => {
    const { store } = create();
    const bytes = randomBytes(100_000);
    expect([await store.get('a/b'), await store.list('a/')]).toEqual([undefined, []]);
    for (const [key, content] of [
      ['a/b', 'old'],
      ['a/b', bytes],
      ['a/c/d', ''],
      ['ab/c', 'x'],
    ] as any)
      await store.put(key, Buffer.from(content));
    expect(bytes.equals((await store.get('a/b'))!)).toBe(true);
    expect(new Set(await store.list('a/'))).toEqual(
      new Set([
        { key: 'a/b', size: 100_000 },
        { key: 'a/c/d', size: 0 },
      ]),
    );
    await store.delete(['a/b', 'a/never']);
    await store.delete([]);
    expect(await store.list('a/')).toEqual([{ key: 'a/c/d', size: 0 }]);
  });

  test('lists and deletes more than 1,000 objects', async () => {
    const { store } = create();
    const keys = Array.from({ length: 1100 }, (_, n) => `many/${n}`);
    await forEachInParallel(keys, 16, (key) => store.put(key, Buffer.from(key)));
    expect((await store.list('many/')).map(({ key }) => key).sort()).toEqual(keys.toSorted());
    await store.delete(keys.slice(1));
    expect(await store.list('many/')).toHaveLength(1);
  });

  test("an old and a new instance serve each other's files", async () => {
    const archive = { store: create().store };
    const old = await startApp('express', { root: release(1), archive });
    const next = await startApp('fastify', { root: release(2), archive });
    expect(await old.get(appUrl(2))).toMatchObject({
      text: 'app 2',
      headers: { 'cache-control': IMMUTABLE },
    });
    expect((await next.get(appUrl(1))).text).toBe('app 1');
    expect([...old.warnings, ...next.warnings]).toEqual([]);
  });

  test('the command line lists, prunes and removes builds', async () => {
    const { store, flags, env } = create();
    const archive = async (...args) => {
      const { code, stdout } = await cli(['archive', ...args, ...flags, '--json'], {
        env: { ...process.env, ...env },
      });
      return { code, ...JSON.parse(stdout) };
    };
    for (const name of [1, 2, 3]) await (await load({ root: release(name), archive: { store } })).close();
    await load({ root: release(4), archive: { store } });

    const { builds } = await archive('list');
    expect(builds.map(({ state, files }) => `${state} ${files}`)).toEqual([
      'running 2',
      'stopped 2',
      'stopped 2',
      'stopped 2',
    ]);
    const pruning = ['prune', '--keep-builds', '3', '--keep-days', '0'];
    expect(await archive(...pruning, '--dry-run')).toEqual({
      code: 0,
      dryRun: true,
      builds: [builds[3].id],
      objects: 1,
      bytes: 5,
    });
    expect(await wholeBuilds(store)).toEqual(['1', '2', '3', '4']);
    await archive(...pruning);
    expect(await archive('remove', builds[1].id)).toMatchObject({ code: 0, objects: 1 });
    expect(await archive('remove', builds[0].id)).toMatchObject({
      code: 1,
      error: expect.stringContaining('--force'),
    });
    expect(await archive('remove', 'nope')).toMatchObject({
      code: 1,
      error: expect.stringContaining('no build "nope"'),
    });
    expect(await wholeBuilds(store)).toEqual(['2', '4']);
    await archive('remove', builds[0].id, '--force');
    expect(await wholeBuilds(store)).toEqual(['2']);
  });
}
