import type { Reason, Route, Snapshot } from '../core/build/snapshot.js';
import { isSibling } from './read-build.js';
import { count } from './terminal.js';

/** Why a URL is known to be immutable, as the JSON output spells it. `buster` is a version query. */
type Evidence = Reason | 'buster';

/** How a file may be cached. If it has several URLs, this describes the immutable one. */
export interface Caching {
  readonly immutable: boolean;
  readonly evidence: Evidence | null;
  /** Whether an archive would keep it. */
  readonly archived: boolean;
}

export interface FileCaching extends Caching {
  readonly path: string;
}

const EXPLANATIONS: Readonly<Record<Evidence, string>> = {
  content: 'the URL holds a hash of the content',
  buster: 'the manifest gives a version query',
  option: '--immutable says so',
  manifest: 'the manifest shows a hash in the name',
  'reserved-folder': 'the build tool keeps the folder for hashed files',
  pattern: "the name has the build's pattern of hashes",
};

export function cachingOf(route: Route | undefined): Caching {
  const evidence = route?.versionQueries ? 'buster' : (route?.reason ?? null);
  return {
    immutable: evidence !== null,
    evidence,
    archived: evidence !== null || (route !== undefined && route.naming !== 'plain'),
  };
}

export function cachingOfFiles({ routes, files }: Snapshot): FileCaching[] {
  const byPath = new Map<string, FileCaching>();
  for (const route of routes.values()) {
    const { path } = route.file;
    // A hashed folder serves each file twice, as `app.js` and as `app.1f2e3d4c.js`. The immutable route counts.
    if (!isSibling(route.file, files) && !byPath.get(path)?.immutable)
      byPath.set(path, { path, ...cachingOf(route) });
  }
  return [...byPath.values()].sort((a, b) => (a.path < b.path ? -1 : 1));
}

/** Lists the immutable files, grouped by the reason, and then the files that browsers revalidate. */
export function describeCaching(files: readonly FileCaching[]): string[] {
  const group = (heading: string, belongs: (file: FileCaching) => boolean): string[] => {
    const paths = files.filter(belongs).map(({ path }) => `  ${path}`);
    return paths.length > 0 ? [`${heading} (${count(paths.length, 'file')}):`, ...paths, ''] : [];
  };
  return [
    ...Object.entries(EXPLANATIONS).flatMap(([kind, explanation]) =>
      group(`Immutable, since ${explanation}`, ({ evidence }) => evidence === kind),
    ),
    ...group('Revalidated, but archived', ({ immutable, archived }) => !immutable && archived),
    ...group('Revalidated', ({ archived }) => !archived),
  ];
}
