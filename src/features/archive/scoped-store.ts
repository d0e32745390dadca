import { sha256 } from '../../core/files/build-file.js';
import { type BuildIndex, decodeIndex, encodeIndex, FORMAT, type UnusableIndex } from './build-index.js';
import type { AssetStore } from './stores/asset-store.js';
import { type CallPolicy, StoreCalls } from './stores/store-calls.js';

const ROOT = `nestjs-assets/v${FORMAT}/`;

const READ: CallPolicy = { resendMs: 1500, retriesMs: [100] };
const LONG_LISTING: CallPolicy = { resendMs: 30_000, retriesMs: [400], timeoutMs: 10 * 60_000 };
/** The last pause outlasts the limit of one write a second that some services put on a key. */
const WRITE_RETRIES_MS = [100, 400, 1200];
const WRITE_RESEND_MS = 3000;
const SLOWEST_BYTES_PER_MS = 100;

/**
 * The folders of a store, and the names that we write in each. We neither read nor delete any other name.
 * - `objects`: the bytes of files, each under its SHA-256.
 * - `builds`: one index for each published build.
 * - `marks`: the heartbeats of instances, and reports of damaged objects.
 * - `prunes`: the deletions that a pruner has announced.
 */
const NAMES = {
  objects: /^[0-9a-f]{64}$/,
  builds: /^[0-9a-f]{16}\.json$/,
  marks: /^(?:[0-9a-f]{16}\.[0-9a-f]{12}\.\d{1,15}\.(?:running|stopped)|[0-9a-f]{64}\.damaged)$/,
  prunes: /^\d{1,15}\.[0-9a-f]{12}\.json$/,
};

export type Folder = keyof typeof NAMES;

interface ListOptions {
  readonly policy?: CallPolicy;
  readonly only?: { has(name: string): boolean };
}

/**
 * The folder of one registration, such as `default-1f2e3d4c`. The name keeps the registrations of one app apart, and the
 * route usually does so for apps that share a store.
 */
export function scopeOf(name: string | undefined, routePath: string): string {
  const registration = name ?? 'default';
  return `${registration
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '-')
    .slice(0, 40)}-${sha256(`${registration}\n${routePath}`).slice(0, 8)}`;
}

export async function listScopes(store: AssetStore): Promise<string[]> {
  const scopes = (await store.list(ROOT)).map(({ key }) => key.slice(ROOT.length).split('/')[0]!);
  return [...new Set(scopes)].filter((scope) => /^[a-z0-9-]*-[0-9a-f]{8}$/.test(scope)).sort();
}

/** One registration's part of a store. */
export class ScopedStore {
  readonly calls: StoreCalls = new StoreCalls();
  /** When a write of an index last ended with no answer. The store may still carry out that write. */
  indexWriteLostAt: number = -Infinity;

  constructor(
    private readonly store: AssetStore,
    readonly scope: string,
  ) {}

  /** The default policy is for a write that does no harm if it arrives twice. */
  put(
    folder: Folder,
    name: string,
    content: Uint8Array = Buffer.alloc(0),
    policy: CallPolicy = writePolicy(content),
  ): Promise<void> {
    const key = this.keyOf(folder, name);
    return this.calls.make(`put ${folder}`, policy, (signal) => this.store.put(key, content, signal));
  }

  /** `isSafe` is asked before each try, since the process may have been frozen since the last. */
  async writeIndex(id: string, index: BuildIndex, isSafe: () => boolean): Promise<void> {
    const [key, content] = [this.keyOf('builds', `${id}.json`), encodeIndex(index)];
    const onLostRequest = (): void => void (this.indexWriteLostAt = Date.now());
    await this.calls.make('put builds', { ...writePolicy(content), onLostRequest }, async (signal) => {
      if (isSafe()) await this.store.put(key, content, signal);
    });
  }

  /** Sends the write once, with no retry. */
  putOnce(folder: Folder, name: string, content?: Uint8Array): Promise<void> {
    return this.put(folder, name, content, {});
  }

  async get(folder: Folder, name: string): Promise<Buffer | undefined> {
    const key = this.keyOf(folder, name);
    const bytes = await this.calls.make(`get ${folder}`, READ, (signal) => this.store.get(key, signal));
    return bytes ? Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength) : undefined;
  }

  /** Gives the size of each object in the folder, by its name. */
  async list(
    folder: Folder,
    { policy = folder === 'objects' ? LONG_LISTING : READ, only }: ListOptions = {},
  ): Promise<Map<string, number>> {
    const prefix = this.keyOf(folder, '');
    const objects = await this.calls.make(`list ${folder}`, policy, (signal) =>
      this.store.list(prefix, signal),
    );
    const sizes = new Map<string, number>();
    for (const { key, size } of objects) {
      const name = key.slice(prefix.length);
      if (only ? only.has(name) : NAMES[folder].test(name)) sizes.set(name, size);
    }
    return sizes;
  }

  /** It is never retried, since a retry could arrive after the pruner's announcement of the deletion has expired. */
  async delete(folder: Folder, names: readonly string[]): Promise<void> {
    const keys = names.map((name) => this.keyOf(folder, name));
    if (keys.length > 0)
      await this.calls.make(`delete ${folder}`, {}, (signal) => this.store.delete(keys, signal));
  }

  async listBuilds(policy?: CallPolicy): Promise<Set<string>> {
    return new Set(
      [...(await this.list('builds', { policy })).keys()].map((name) => name.slice(0, -'.json'.length)),
    );
  }

  async readIndex(id: string): Promise<BuildIndex | UnusableIndex> {
    const bytes = await this.get('builds', `${id}.json`);
    return bytes ? decodeIndex(bytes, id) : 'absent';
  }

  private keyOf(folder: Folder, name: string): string {
    return `${ROOT}${this.scope}/${folder}/${name}`;
  }
}

function writePolicy({ length }: Uint8Array): CallPolicy {
  return { resendMs: WRITE_RESEND_MS + length / SLOWEST_BYTES_PER_MS, retriesMs: WRITE_RETRIES_MS };
}
