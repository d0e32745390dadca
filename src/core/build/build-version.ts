import { sha256 } from '../files/build-file.js';
import { memoize } from '../tasks/memoize.js';
import type { Snapshot } from './snapshot.js';

/** A hash of every served URL and its bytes. Dates and disk paths are left out, so all instances of a build agree. */
export const versionOf: (snapshot: Snapshot) => string = memoize(({ routes }) => {
  const lines = [...routes].map(([path, { file, versionQueries = [] }]) =>
    JSON.stringify([path.normalize(), file.digest, versionQueries.toSorted()]),
  );
  return sha256(lines.sort().join('\n')).slice(0, 16);
});
