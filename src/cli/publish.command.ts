import { LocalBuild } from '../archive/local-build.js';
import { Publisher } from '../archive/publish/publisher.js';
import { ArchivedBuilds } from '../archive/read/archived-builds.js';
import { ScopedStore, scopeOf } from '../archive/scoped-store.js';
import type { Log } from '../messages/log.js';
import type { Command, Invocation, Outcome } from './command.js';
import { LOCATION_FLAGS, openStore } from './open-store.js';
import { BUILD_FLAGS, readSoundBuild, settingsFromFlags } from './read-build.js';
import { count, formatBytes } from './terminal.js';

export const publishCommand: Command = {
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
  run,
};

async function run(call: Invocation): Promise<Outcome> {
  const settings = settingsFromFlags(call);
  const { store: whole, close } = await openStore(call, true);
  const store = new ScopedStore(whole, scopeOf(call.text('registration'), settings.routePath));
  try {
    const snapshot = await readSoundBuild(settings, call);
    const build = new LocalBuild(snapshot);
    const warnings = snapshot.problems
      .filter(({ kind }) => kind === 'misconfigured')
      .map(({ message }) => message);
    const log: Log = { warn: (message) => warnings.push(message) };
    const archived = new ArchivedBuilds(store, log);
    const publisher = new Publisher(
      store,
      build,
      archived,
      store.calls.closed,
      call.progress('Uploading', true),
    );
    try {
      await publisher.publish();
      await publisher.audit();
    } finally {
      await publisher.heartbeat.stop(publisher.isListed);
    }
    await archived.load();
    archived.warnOfConflicts(build.files);

    const { objects, bytes } = publisher.uploaded;
    const summary =
      `The build ${build.id}, with ${count(build.files.length, 'URL')}, is in the archive of ${store.scope}. ` +
      `Uploaded ${count(objects, 'object')} (${formatBytes(bytes)}).`;
    return {
      data: {
        build: build.id,
        registration: store.scope,
        files: build.files.length,
        objects,
        bytes,
        warnings,
      },
      lines: [...warnings, summary],
    };
  } finally {
    store.calls.close();
    close?.();
  }
}
