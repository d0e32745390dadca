import { findRoute, type Snapshot } from '../../core/build/snapshot.js';
import { isLoadedByPages } from '../../core/text/media-type.js';

/**
 * Whether a file of the build has a hash in its name. An app does not mean such a file when it names a folder, as the
 * API's `assets/:id` does. A doubtful hash counts only where a page may need the file, and not for a document.
 */
export function isHashedFile(snapshot: Snapshot, path: string): boolean {
  const naming = findRoute(snapshot, path)?.naming ?? 'plain';
  return naming === 'fingerprinted' || (naming !== 'plain' && isLoadedByPages(path));
}
