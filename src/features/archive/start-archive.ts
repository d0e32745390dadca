import type { Snapshot } from '../../core/build/snapshot.js';
import type { Log } from '../../core/messages/log.js';
import { Archive, type ArchivePolicy } from './archive.js';
import { LocalBuild } from './publish/local-build.js';
import { scopeOf } from './scoped-store.js';

/** An app's one way into the archive's code, which loads only if it has an archive. */
export async function startArchive(
  policy: ArchivePolicy,
  { name, routePath }: { readonly name?: string; readonly routePath: string },
  snapshot: Snapshot,
  log: Log,
): Promise<Archive> {
  const archive = new Archive(policy, scopeOf(name, routePath), new LocalBuild(snapshot), log);
  await archive.start();
  return archive;
}
