import { isObject, stringsIn } from '../../text/json-text.js';
import { randomHex } from '../marks.js';
import type { ScopedStore } from '../scoped-store.js';

/**
 * A store has no locks, so the two sides take turns by announcing themselves. A pruner writes a notice of
 * what it may delete, then looks for running builds. A publisher marks its build as running, then looks
 * for notices. Whichever comes second sees the other, and gives way.
 */
export interface Doomed {
  readonly builds: readonly string[];
  readonly objects: readonly string[];
}

/** A pruner starts no delete later than this after its notice. */
export const DELETE_WINDOW_MS = 60_000;
/** Long enough for the last delete to end, with minutes to spare for clocks that differ. */
const NOTICE_LIFE_MS = 5 * 60_000;

/** A store that refuses deletes says so here, before there is a notice that we could not take back. */
export async function newNoticeName(store: ScopedStore): Promise<string> {
  const name = `${Date.now()}.${randomHex(6)}.json`;
  await store.delete('prunes', [name]);
  return name;
}

export function postNotice(store: ScopedStore, name: string, { builds, objects }: Doomed): Promise<void> {
  return store.putOnce('prunes', name, Buffer.from(JSON.stringify({ builds, objects })));
}

export function withdrawNotice(store: ScopedStore, name: string): Promise<void> {
  return store.delete('prunes', [name]).catch(() => postNotice(store, name, { builds: [], objects: [] }));
}

export async function listNotices(store: ScopedStore): Promise<{ live: string[]; expired: string[] }> {
  const names = [...(await store.list('prunes')).keys()];
  const isLive = (name: string): boolean => Date.now() - Number.parseInt(name, 10) < NOTICE_LIFE_MS;
  return { live: names.filter(isLive), expired: names.filter((name) => !isLive(name)) };
}

export async function isThreatened(
  store: ScopedStore,
  build: string,
  objects: { has(digest: string): boolean },
): Promise<boolean> {
  for (const name of (await listNotices(store)).live) {
    const bytes = await store.get('prunes', name);
    if (!bytes) continue;
    const doomed = decodeNotice(bytes);
    if (!doomed || doomed.builds.includes(build) || doomed.objects.some((digest) => objects.has(digest)))
      return true;
  }
  return false;
}

function decodeNotice(bytes: Buffer): Doomed | undefined {
  try {
    const json: unknown = JSON.parse(bytes.toString());
    return isObject(json) ? { builds: stringsIn(json.builds), objects: stringsIn(json.objects) } : undefined;
  } catch {
    return undefined;
  }
}
