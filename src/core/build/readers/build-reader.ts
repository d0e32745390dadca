// A reader turns the hashed files under the root into a `Build`, which says what each name and each URL leads to.
// The core has one reader for a plain folder and one for a manifest. A feature can wrap either, or bring another.

import type { BuildFile } from '../../files/build-file.js';
import type { Work } from '../../tasks/work.js';
import type { BaseUrl } from '../../text/url-text.js';
import type { ImmutableOption } from '../fingerprints/immutable-option.js';
import type { ManifestFile } from '../manifests/manifest-file.js';
import type { Build, Problem, Snapshot } from '../snapshot.js';

export interface BuildReader {
  /** Runs at startup and at each reload. Whatever is wrong with the build is added to `problems`. */
  read(input: BuildInput, problems: Problem[]): Work<Build>;
}

/** What the loader found on disk, with the options that say how to read it. */
export interface BuildInput {
  readonly root: string;
  /** The files that may be served, by their paths under the root. */
  readonly files: ReadonlyMap<string, BuildFile>;
  readonly leftOut: Snapshot['leftOut'];
  readonly manifest?: ManifestFile;
  /** The absolute paths of the manifest and the bundle file, which are never served. */
  readonly configPaths: readonly string[];
  readonly base: BaseUrl;
  readonly immutable?: ImmutableOption;
  /** Hashes a file outside the root, such as a package's. Gives `undefined` if the file has vanished. */
  readonly hashFile: (path: string, diskPath: string) => Work<BuildFile | undefined>;
}
