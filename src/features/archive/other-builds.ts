import type { Content } from '../../core/files/content.js';

/** A file of an earlier or later build. */
export interface ArchivedFile {
  readonly path: string;
  readonly modifiedMs: number;
  readonly hasVersionQuery: boolean;
  readonly immutable: boolean;
  readonly content: Content;
}

/** An answer that is already in memory comes without a promise. */
export type Found = ArchivedFile | undefined | Promise<ArchivedFile | undefined>;

/** The other builds, as the HTTP layer sees them. A URL here is a decoded path and its raw query. */
export interface OtherBuilds {
  /** Finds a file of any build that was published before the call. Rejects if the store cannot be read. */
  find(path: string, query: string): Found;
  /** Searches only the indexes that were already read. It is for an unlikely URL, such as `wp-login.php`. */
  findKnown(path: string, query: string): Found;
  /** Finds `app.js?1f2e3d4c` where the running build has a plain `app.js`. Waits briefly, and never rejects. */
  findVersion(path: string, query: string): Found;
  /** Finds an immutable file that has this hash and that `fits` accepts. Waits briefly, and never rejects. */
  findContent(digest: string, fits: (file: ArchivedFile) => boolean): Found;
}
