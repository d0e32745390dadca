// This folder decides which of a bundler's file names hold a hash, and so may be cached for a year. `index-B3xk9aQ1.js`
// does, and `logo-facebook.png` does not. A wrong yes leaves visitors with a stale file, so any doubt means no.

import type { BuildFile } from '../../files/build-file.js';
import { displayPath } from '../../messages/paths.js';
import { filterInSteps } from '../../tasks/steps.js';
import type { Work } from '../../tasks/work.js';
import { isCode, isFont, isImageOrFont } from '../../text/media-type.js';
import { plainFileOf, withoutSiblingSuffix } from '../../files/siblings.js';
import type { Problem, Reason, Route } from '../snapshot.js';
import type { BuildInput } from '../readers/build-reader.js';
import { findListedHashes, type ListedFile } from './listed-names.js';
import { findUnlistedHashes, mayBeHashed } from './unlisted-names.js';

/** What we know about a build whose files a bundler named. */
export interface BuildFacts {
  readonly files: ReadonlyMap<string, BuildFile>;
  readonly listed: ReadonlyMap<string, ListedFile>;
  /** Set by a reader whose build has pages of its own, which show what scripts and stylesheets are loaded. */
  readonly pages?: ReadonlySet<string>;
  /** The `immutable` option. */
  readonly declared?: (path: string) => boolean;
}

/** By path, why we know that a name holds a hash, or `probable` if it only may. A plain name has no entry. */
type Verdicts = Map<string, Reason | 'probable'>;

/** `app.1f2e3d4c.js.map` has the hash of its script, and can change while that hash stays the same. */
export const COMPANION_SUFFIX = /\.(?:map|LICENSE\.txt|LEGAL\.txt)$/;

/** Marks the routes whose names hold a hash. The `immutable` option decides if it is set. */
export function* markHashedRoutes(
  routes: ReadonlyMap<string, Route>,
  { files, root, immutable }: BuildInput,
  facts: Pick<BuildFacts, 'listed' | 'pages'>,
  problems: Problem[],
): Work<Map<string, Route>> {
  immutable?.reportUnmatchedGlobs([...files.keys()], displayPath(root), problems);
  return yield* markHashedNames(routes, { ...facts, files, declared: immutable?.has });
}

/** Gives each route its naming, and the reason for it. */
export function* markHashedNames(
  routes: ReadonlyMap<string, Route>,
  facts: BuildFacts,
): Work<Map<string, Route>> {
  const { declared, files, pages } = facts;
  const verdicts: Verdicts = declared
    ? new Map((yield* filterInSteps(files.keys(), declared)).map((path) => [path, 'option']))
    : yield* detectHashes(facts);

  const judged = new Map(routes);
  for (const [path, route] of routes) {
    yield;
    if (route.versionQueries || plainFileOf(path, files) !== path) continue;
    const isCompanion = COMPANION_SUFFIX.test(path);
    const verdict =
      verdicts.get(path) ?? (isCompanion ? verdicts.get(path.replace(COMPANION_SUFFIX, '')) : undefined);
    if (!verdict) continue;
    const { file } = route;
    if (verdict === 'probable' || isCompanion || pages?.has(path))
      judged.set(path, { file, naming: 'probable' });
    else if (verdict === 'pattern' && isImageOrFont(path)) judged.set(path, { file, naming: 'guessed' });
    else judged.set(path, { file, naming: 'fingerprinted', reason: verdict });
  }
  return judged;
}

function* detectHashes(facts: BuildFacts): Work<Verdicts> {
  const { files, listed, pages } = facts;
  const { hashed, authored } = yield* findListedHashes(listed);
  const undecided = yield* filterInSteps(files.keys(), (path) => !hashed.has(path) && !pages?.has(path));
  const unexplained = yield* filterInSteps(
    undecided,
    (path) => !authored.has(path) && !COMPANION_SUFFIX.test(path) && withoutSiblingSuffix(path) === path,
  );
  const verdicts: Verdicts = yield* findUnlistedHashes(unexplained, hashed, facts);
  for (const path of hashed.keys()) verdicts.set(path, 'manifest');
  for (const path of undecided) {
    // Any other file may be a document that a later release deletes, so it is archived only if the build loads it.
    const isPartOfFrontEnd = listed.has(path) || isCode(path) || isFont(path);
    if (isPartOfFrontEnd && !verdicts.has(path) && mayBeHashed(path, listed.has(path)))
      verdicts.set(path, 'probable');
    yield;
  }
  return verdicts;
}
