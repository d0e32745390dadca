import type { Reason, Route, Snapshot } from '../core/build/snapshot.js';
import { isSibling } from './read-build.js';
import { count } from './terminal.js';

/** As the JSON output spells it. */
type Ground = Reason | 'buster';

/** How a file is served at its best URL. */
export interface Caching {
  readonly immutable: boolean;
  readonly evidence: Ground | null;
  /** Whether an archive would keep it. */
  readonly archived: boolean;
}

export interface FileCaching extends Caching {
  readonly path: string;
}

const EXPLANATIONS: Readonly<Record<Ground, string>> = {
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
    archived: evidence !== null || route?.naming === 'probable',
  };
}

export function cachingOfFiles({ routes, files }: Snapshot): FileCaching[] {
  const byPath = new Map<string, FileCaching>();
  for (const route of routes.values()) {
    const { path } = route.file;
    // A hashed folder has two routes to each file.
    if (!isSibling(route.file, files) && !byPath.get(path)?.immutable)
      byPath.set(path, { path, ...cachingOf(route) });
  }
  return [...byPath.values()].sort((a, b) => (a.path < b.path ? -1 : 1));
}

/** The files under one heading for each reason, and then those with none. */
export function describeCaching(files: readonly FileCaching[]): string[] {
  const group = (heading: string, belongs: (file: FileCaching) => boolean): string[] => {
    const paths = files.filter(belongs).map(({ path }) => `  ${path}`);
    return paths.length > 0 ? [`${heading} (${count(paths.length, 'file')}):`, ...paths, ''] : [];
  };
  return [
    ...Object.entries(EXPLANATIONS).flatMap(([ground, explanation]) =>
      group(`Immutable, since ${explanation}`, ({ evidence }) => evidence === ground),
    ),
    ...group('Revalidated, but archived', ({ immutable, archived }) => !immutable && archived),
    ...group('Revalidated', ({ archived }) => !archived),
  ];
}
