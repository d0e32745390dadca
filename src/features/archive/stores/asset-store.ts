/** One entry of a listing. */
export interface StoredObject {
  readonly key: string;
  /** In bytes. */
  readonly size: number;
}

/**
 * Where an archive keeps its objects. Keys are ASCII paths such as `a/b/c.json`. Once a call has resolved,
 * every later call on any instance must see its effect. `signal` aborts when we have stopped waiting.
 */
export interface AssetStore {
  /** Stores or replaces an object. A reader sees all of it or none of it. */
  put(key: string, content: Uint8Array, signal?: AbortSignal): Promise<void>;
  /** Resolves to `undefined` if there is no such object, and rejects on any other failure. */
  get(key: string, signal?: AbortSignal): Promise<Uint8Array | undefined>;
  /** Every object whose key starts with `prefix`, which ends in a slash. In any order. */
  list(prefix: string, signal?: AbortSignal): Promise<StoredObject[]>;
  /** Deletes objects. A key that does not exist is no error. */
  delete(keys: readonly string[], signal?: AbortSignal): Promise<void>;
}
