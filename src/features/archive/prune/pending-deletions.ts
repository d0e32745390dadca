import { isObject, stringsIn } from '../../../core/text/json-text.js';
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

/** A pruner starts no delete later than this after it recorded the deletion as pending. */
export const DELETE_WINDOW_MS = 60_000;
/** Long enough for the last delete to end, with minutes to spare for clocks that differ. */
const PENDING_LIFE_MS = 5 * 60_000;

/** A store that refuses deletes says so here, before there is a record that we could not take back. */
export async function newPendingName(store: ScopedStore): Promise<string> {
  const name = `${Date.now()}.${randomHex(6)}.json`;
  await store.delete('prunes', [name]);
  return name;
}

export function postPending(store: ScopedStore, name: string, { builds, objects }: Deletion): Promise<void> {
  return store.putOnce('prunes', name, Buffer.from(JSON.stringify({ builds, objects })));
}

export function withdrawPending(store: ScopedStore, name: string): Promise<void> {
  return store.delete('prunes', [name]).catch(() => postPending(store, name, { builds: [], objects: [] }));
}

export async function listPending(store: ScopedStore): Promise<{ live: string[]; expired: string[] }> {
  const names = [...(await store.list('prunes')).keys()];
  const isLive = (name: string): boolean => Date.now() - Number.parseInt(name, 10) < PENDING_LIFE_MS;
  return { live: names.filter(isLive), expired: names.filter((name) => !isLive(name)) };
}

export async function isThreatened(
  store: ScopedStore,
  build: string,
  objects: { has(digest: string): boolean },
): Promise<boolean> {
  for (const name of (await listPending(store)).live) {
    const bytes = await store.get('prunes', name);
    if (!bytes) continue;
    const deletion = decodeDeletion(bytes);
    if (
      !deletion ||
      deletion.builds.includes(build) ||
      deletion.objects.some((digest) => objects.has(digest))
    )
      return true;
  }
  return false;
}

function decodeDeletion(bytes: Buffer): Deletion | undefined {
  try {
    const json: unknown = JSON.parse(bytes.toString());
    return isObject(json) ? { builds: stringsIn(json.builds), objects: stringsIn(json.objects) } : undefined;
  } catch {
    return undefined;
  }
}
