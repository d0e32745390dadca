/**
 * Where bytes must come from again once they have left the memory cache, cheapest first. `remote` bytes are not part of
 * the running build, and come from a store that may be slow.
 */
export const COSTS = ['disk', 'remote', 'compression'] as const;
export type Cost = (typeof COSTS)[number];

/** Bytes that are known by their hash. Neither method ever gives other bytes: it fails instead. */
export interface Content {
  readonly digest: string;
  readonly size: number;
  readonly cost: Cost;
  read(): Promise<Buffer>;
  /** From `start` up to, but not including, `end`. */
  chunks(start: number, end: number): AsyncGenerator<Buffer, void>;
}

/** The bytes that were hashed cannot be had any more, as when their file has changed on disk. */
export class ContentGoneError extends Error {}
