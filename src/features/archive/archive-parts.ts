// This folder is the option `archive`: a store that keeps the files of other builds, so that a page of any release can load
// them from any instance. An app loads this file, and with it the folder, only if the option is on.
//
// archive.ts runs the whole: publish/ uploads the running build, read/ finds the files of other builds, prune/ deletes old
// builds, and stores/ talks to a folder or to S3. archive-source.ts is what attaches to the core.

import type { Snapshot } from '../../core/build/snapshot.js';
import type { Log } from '../../core/messages/log.js';
import { Archive, type ArchivePolicy } from './archive.js';
import { LocalBuild } from './publish/local-build.js';
import { scopeOf } from './scoped-store.js';

export { ArchiveSource } from './archive-source.js';
export type { Archive };

export async function startArchive(
  policy: ArchivePolicy,
  { name, routePath }: { readonly name?: string; readonly routePath: string },
  snapshot: Snapshot,
  log: Log,
): Promise<Archive> {
  // An app with no build must not publish an empty one, which would push a real one out.
  const build = snapshot.isAbsent ? undefined : new LocalBuild(snapshot);
  const archive = new Archive(policy, scopeOf(name, routePath), build, log);
  await archive.start();
  return archive;
}
