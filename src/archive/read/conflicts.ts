import type { Log } from '../../messages/log.js';
import type { IndexedFile } from '../build-index.js';
import type { UrlTable } from './url-table.js';

const MOST_NAMED = 20;

/** Warns, once for each, of the running build's immutable URLs that another build has with other bytes. */
export class ConflictWarner {
  private readonly warned = new Set<string>();

  constructor(
    private readonly files: readonly IndexedFile[],
    private readonly log: Log,
  ) {}

  compareWith(others: UrlTable): void {
    const differs = ({ path, query, sha256 }: IndexedFile): boolean =>
      others.versionsAt(path).some((other) => other.query === query && other.sha256 !== sha256);
    const urls = this.files
      .filter((file) => file.immutable && differs(file))
      .map(({ path, query }) => (query ? `${path}?${query}` : path))
      .filter((url) => !this.warned.has(url));
    if (urls.length === 0) return;
    for (const url of urls) this.warned.add(url);
    const more = urls.length > MOST_NAMED ? ` and ${urls.length - MOST_NAMED} more` : '';
    this.log.warn(
      `An archived build has other bytes at the same URL: ${urls.sort().slice(0, MOST_NAMED).join(', ')}${more}. This build ` +
        "serves its own, but caches may hold the others. Make the front-end build change a file's fingerprint whenever it changes the file.",
    );
  }
}
