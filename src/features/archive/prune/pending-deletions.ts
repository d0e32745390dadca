import { stringsIn } from '../../../core/text/json-text.js';
import { jsonObjectIn } from '../build-index.js';
import type { ScopedStore } from '../scoped-store.js';
import { randomHex } from '../survey.js';

/**
 * A store has no locks, so the two sides take turns by announcing themselves. A pruner records what it may
 * delete as pending, then looks for running builds. A publisher starts its heartbeat, then looks for pending
 * deletions. Whichever comes second sees the other, and gives way.
 */
export interface Deletion {
  readonly builds: readonly string[];
  readonly objects: readonly string[];
}

/** A pruner starts no delete once this much time has passed since it recorded the deletion as pending. */
export const DELETE_WINDOW_MS = 60_000;
/** Long enough for the last delete to end, with minutes to spare for clocks that differ. */
const PENDING_LIFE_MS = 5 * 60_000;

/** Tries a delete first. If the store refuses deletes, we fail here, and write no record that we could never remove. */
export async function newPendingName(store: ScopedStore): Promise<string> {
  const name = `${Date.now()}.${randomHex(6)}.json`;
  await store.delete('prunes', [name]);
  return name;
}

export function postPending(store: ScopedStore, name: string, { builds, objects }: Deletion): Promise<void> {
  return store.putOnce('prunes', name, Buffer.from(JSON.stringify({ builds, objects })));
}

/** Deletes the record, or empties it if the delete fails. */
export function withdrawPending(store: ScopedStore, name: string): Promise<void> {
  return store.delete('prunes', [name]).catch(() => postPending(store, name, { builds: [], objects: [] }));
}

export async function listPending(store: ScopedStore): Promise<{ live: string[]; expired: string[] }> {
  const names = [...(await store.list('prunes')).keys()];
  const isLive = (name: string): boolean => Date.now() - Number.parseInt(name, 10) < PENDING_LIFE_MS;
  return { live: names.filter(isLive), expired: names.filter((name) => !isLive(name)) };
}

/** Whether a pruner may be about to delete the build or one of its objects. An unreadable record counts as a yes. */
export async function isPendingDeletion(
  store: ScopedStore,
  build: string,
  objects: { has(digest: string): boolean },
): Promise<boolean> {
  for (const name of (await listPending(store)).live) {
    const bytes = await store.get('prunes', name);
    if (!bytes) continue;
    const deletion = jsonObjectIn(bytes);
    if (!deletion || stringsIn(deletion.builds).includes(build)) return true;
    if (stringsIn(deletion.objects).some((digest) => objects.has(digest))) return true;
  }
  return false;
}
