import { LocalBuild } from '../features/archive/publish/local-build.js';
import { expiredBuilds, Pruner, type PruneResult } from '../features/archive/prune/pruner.js';
import { DEFAULT_RETENTION, type Retention } from '../features/archive/prune/retention.js';
import { Publisher } from '../features/archive/publish/publisher.js';
import { ArchivedBuilds } from '../features/archive/read/archived-builds.js';
import { ScopedStore, scopeOf } from '../features/archive/scoped-store.js';
import { takeSurvey, type Survey } from '../features/archive/survey.js';
import type { Progress } from '../core/build/snapshot-loader.js';
import type { Snapshot } from '../core/build/snapshot.js';
import { AssetConfigError } from '../core/messages/errors.js';
import { didYouMean } from '../core/messages/suggest.js';
import { type Command, type Invocation, type Outcome, UsageError } from './command.js';
import { LOCATION_FLAGS, STORE_FLAGS, withScopedStores, withStore } from './open-store.js';
import { BUILD_FLAGS, readValidBuild, settingsFromFlags } from './read-build.js';
import { count, formatBytes, table } from './terminal.js';

export const archiveCommands: readonly Command[] = [
  {
    name: 'archive publish',
    operands: [],
    summary: 'Upload a build ahead of its deploy',
    flags: {
      ...LOCATION_FLAGS,
      ...BUILD_FLAGS,
      'allow-plain': { help: 'Has no effect here, so that the flags of check can be reused' },
      registration: { value: 'name', help: 'The registration\'s "name", if it has one' },
      'route-path': { value: 'path', help: 'The registration\'s "routePath", if it has one' },
    },
    run: publish,
  },
  {
    name: 'archive list',
    operands: [],
    summary: 'Show the builds in an archive',
    flags: STORE_FLAGS,
    run: (call) => withScopedStores(call, list),
  },
  {
    name: 'archive prune',
    operands: [],
    summary: 'Delete the builds that are no longer kept',
    flags: {
      ...STORE_FLAGS,
      'keep-builds': { value: 'n', help: 'Keep this many of the last builds (required)' },
      'keep-days': { value: 'n', help: 'Keep builds that ran within this many days (required)' },
      'dry-run': { help: 'Only say what would be deleted' },
    },
    run: prune,
  },
  {
    name: 'archive remove',
    operands: ['build'],
    summary: 'Withdraw one build',
    flags: { ...STORE_FLAGS, force: { help: 'Remove it even if an instance seems to run it' } },
    run: (call) => withScopedStores(call, (stores) => remove(stores, call)),
  },
];

async function publish(call: Invocation): Promise<Outcome> {
  const settings = settingsFromFlags(call);
  return withStore(call, { writes: true }, async (unscoped) => {
    const store = new ScopedStore(unscoped, scopeOf(call.text('registration'), settings.routePath));
    const snapshot = await readValidBuild(settings, call);
    return upload(snapshot, store, call.progress('Uploading', true)).finally(() => store.calls.close());
  });
}

async function upload(snapshot: Snapshot, store: ScopedStore, progress: Progress): Promise<Outcome> {
  const build = new LocalBuild(snapshot);
  const warnings = snapshot.problems
    .filter(({ kind }) => kind === 'misconfigured')
    .map(({ message }) => message);
  const archived = new ArchivedBuilds(store, { warn: (message) => warnings.push(message) });
  const publisher = new Publisher(store, build, archived, store.calls.closed, progress);
  try {
    await publisher.publish();
    await publisher.restoreMissingObjects();
  } finally {
    await publisher.stopHeartbeat();
  }
  await archived.load();
  archived.warnOfConflicts(build.files);

  const { objects, bytes } = publisher.uploaded;
  const summary =
    `The build ${build.id}, with ${count(build.files.length, 'URL')}, is in the archive of ${store.scope}. ` +
    `Uploaded ${count(objects, 'object')} (${formatBytes(bytes)}).`;
  return {
    data: { build: build.id, registration: store.scope, files: build.files.length, objects, bytes, warnings },
    lines: [...warnings, summary],
  };
}

async function list(stores: readonly ScopedStore[]): Promise<Outcome> {
  const builds: object[] = [];
  const rows: string[][] = [];
  for (const store of stores) {
    for (const { id, running, lastRan } of (await takeSurvey(store)).builds) {
      const index = await store.readIndex(id);
      if (index === 'absent') continue;
      const files = typeof index === 'object' ? index.files : [];
      const state = typeof index === 'string' ? index : running ? 'running' : 'stopped';
      const ranAt = lastRan > 0 ? new Date(lastRan).toISOString() : null;
      const bytes = files.reduce((sum, { size }) => sum + size, 0);
      builds.push({ id, registration: store.scope, state, lastRan: ranAt, files: files.length, bytes });
      rows.push([id, store.scope, state, ranAt ?? 'unknown', String(files.length), formatBytes(bytes)]);
    }
  }
  const heading = ['Build', 'Registration', 'State', 'Last ran', 'Files', 'Size'];
  return {
    data: { builds },
    lines: rows.length > 0 ? table([heading, ...rows]) : ['The archive has no builds.'],
  };
}

async function prune(call: Invocation): Promise<Outcome> {
  const retention = retentionFromFlags(call);
  const dryRun = call.has('dry-run');
  return withScopedStores(call, async (stores) => {
    const results: PruneResult[] = [];
    for (const store of stores) {
      const pruner = new Pruner(store, (survey) => expiredBuilds(survey, retention));
      results.push(await pruner.run({ dryRun, thorough: true }));
    }
    return report(results, dryRun);
  });
}

/** Neither flag has a default, which would delete the builds of an app that keeps more. */
function retentionFromFlags(call: Invocation): Retention {
  const keepBuilds = call.number('keep-builds');
  const keepDays = call.number('keep-days');
  if (keepBuilds === undefined || keepDays === undefined) {
    throw new UsageError(
      "Give both --keep-builds and --keep-days, since this command cannot see the app's keepBuilds and keepDays. " +
        `An app that sets neither keeps --keep-builds ${DEFAULT_RETENTION.keepBuilds} --keep-days ${DEFAULT_RETENTION.keepDays}.`,
    );
  }
  if (!Number.isInteger(keepBuilds)) throw new UsageError('--keep-builds takes a whole number.');
  return { keepBuilds, keepDays };
}

async function remove(stores: readonly ScopedStore[], call: Invocation): Promise<Outcome> {
  const wanted = call.operands[0]!;
  const surveys = await Promise.all(stores.map(takeSurvey));
  const holders = stores.filter((_, position) => surveys[position]!.builds.some(({ id }) => id === wanted));
  if (holders.length === 0) {
    const hint = didYouMean(
      wanted,
      surveys.flatMap(({ builds }) => builds.map(({ id }) => id)),
    );
    throw new AssetConfigError(
      `The archive has no build "${wanted}".${hint || ' "archive list" shows the builds.'}`,
    );
  }
  if (holders.length > 1) {
    const labels = holders.map(({ scope }) => scope).join(', ');
    throw new AssetConfigError(
      `Several registrations have the build ${wanted}: ${labels}. Choose one with --registration.`,
    );
  }

  const choose = ({ builds }: Survey): string[] =>
    builds.filter(({ id, running }) => id === wanted && (!running || call.has('force'))).map(({ id }) => id);
  const result = await new Pruner(holders[0]!, choose).run();
  if (result.builds.length > 0) return report([result], false);
  throw new AssetConfigError(
    (await holders[0]!.readIndex(wanted)) === 'newer'
      ? `The build ${wanted} has a newer format, and is left alone. Upgrade nestjs-assets to remove it.`
      : `An instance runs the build ${wanted}, or did in the last ten minutes, and would publish it again. ` +
          'Stop all such instances, then wait or pass --force.',
  );
}

function report(results: readonly PruneResult[], dryRun: boolean): Outcome {
  const builds = results.flatMap((result) => result.builds);
  const objects = results.reduce((sum, result) => sum + result.objects.length, 0);
  const bytes = results.reduce((sum, result) => sum + result.bytes, 0);
  const summary = `${count(builds.length, 'build')} and ${count(objects, 'object')} (${formatBytes(bytes)})`;
  return {
    data: { dryRun, builds, objects, bytes },
    lines: [...builds, `${dryRun ? 'Would delete' : 'Deleted'} ${summary}.`],
  };
}
