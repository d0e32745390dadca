import type { Content } from '../../core/files/content.js';

/** A file of an earlier or later build. */
export interface ArchivedFile {
  readonly path: string;
  readonly modifiedMs: number;
  readonly hasVersionQuery: boolean;
  readonly immutable: boolean;
  readonly content: Content;
}

export type Found = ArchivedFile | undefined | Promise<ArchivedFile | undefined>;

/** The other builds, as the HTTP layer sees them. A URL here is a decoded path and its raw query. */
export interface OtherBuilds {
  /** Sees all that was published before the call, or rejects. A file that is known comes at once. */
  find(path: string, query: string): Found;
  /** For a URL that hardly any build would have. If it is not known, the store is not asked. */
  findKnown(path: string, query: string): Found;
  /** For a path that we can answer ourselves, but whose query may be a version query. Waits briefly, and never rejects. */
  findVersion(path: string, query: string): Found;
  /** An immutable file that has this hash and `fits`. Waits briefly, and never rejects. */
  findContent(digest: string, fits: (file: ArchivedFile) => boolean): Found;
}
