import type { BuildFile } from '../../files/build-file.js';
import { displayPath } from '../../messages/paths.js';
import type { Work } from '../../tasks/work.js';
import { isCode, isPage } from '../../text/media-type.js';
import { withoutSiblingSuffix } from '../../files/siblings.js';
import type { Problem, Reason, Route } from '../snapshot.js';
import type { BuildInput } from '../readers/build-reader.js';
import { hexTokensIn, tokensOf } from './hash-tokens.js';
import { findListedHashes, type ListedFile } from './listed-names.js';
import { MIN_RANDOMNESS, randomnessOf } from './randomness.js';
import { findUnlistedHashes } from './unlisted-names.js';

/** What is known of a build whose names others gave. */
export interface BuildFacts {
  readonly files: ReadonlyMap<string, BuildFile>;
  readonly listed: ReadonlyMap<string, ListedFile>;
  /** Whether its pages are where loading begins. */
  readonly isSite: boolean;
  /** The `immutable` option. */
  readonly declared?: (path: string) => boolean;
}

/** `probable` for a name that may hold a hash, and so is archived. A plain name has no entry. */
type CachePolicies = Map<string, Reason | 'probable'>;

/** Tools name these after another file, whose hash does not cover them. */
export const COMPANION_SUFFIX = /\.(?:map|LICENSE\.txt|LEGAL\.txt)$/;

/** Marks the routes whose names hold a hash. The `immutable` option decides if it is set. */
export function* markHashedRoutes(
  routes: ReadonlyMap<string, Route>,
  { files, root, immutable }: BuildInput,
  known: Pick<BuildFacts, 'listed' | 'isSite'>,
  problems: Problem[],
): Work<Map<string, Route>> {
  immutable?.reportUnmatchedGlobs([...files.keys()], displayPath(root), problems);
  return yield* markHashedNames(routes, { ...known, files, declared: immutable?.has });
}

/** Gives each route its naming, and the reason for it. */
export function* markHashedNames(
  routes: ReadonlyMap<string, Route>,
  known: BuildFacts,
): Work<Map<string, Route>> {
  const { declared, files, isSite } = known;
  const policies: CachePolicies = declared
    ? new Map([...files.keys()].filter(declared).map((path) => [path, 'option']))
    : yield* choosePolicies(known);

  const judged = new Map(routes);
  for (const [path, route] of routes) {
    if (route.versionQueries || (isSibling(path) && files.has(withoutSiblingSuffix(path)))) continue;
    const isCompanion = COMPANION_SUFFIX.test(path);
    const policy =
      policies.get(path) ?? (isCompanion ? policies.get(path.replace(COMPANION_SUFFIX, '')) : undefined);
    if (!policy) continue;
    const isSure = policy !== 'probable' && !isCompanion && !(isSite && isPage(path));
    const { file } = route;
    judged.set(
      path,
      isSure ? { file, naming: 'fingerprinted', reason: policy } : { file, naming: 'probable' },
    );
  }
  return judged;
}

function* choosePolicies(known: BuildFacts): Work<CachePolicies> {
  const { files, listed, isSite } = known;
  const { hashed, authored } = findListedHashes(listed);
  const open = [...files.keys()].filter((path) => !hashed.has(path) && !(isSite && isPage(path)));
  const unlisted = open.filter(
    (path) => !authored.has(path) && !COMPANION_SUFFIX.test(path) && !isSibling(path),
  );
  const policies: CachePolicies = yield* findUnlistedHashes(unlisted, hashed, known);
  for (const path of hashed.keys()) policies.set(path, 'manifest');
  for (const path of open)
    if (!policies.has(path) && mayBeHashed(path, listed.has(path))) policies.set(path, 'probable');
  return policies;
}

/** Whatever the build's patterns: one file too many in the archive costs only a few bytes. */
function mayBeHashed(path: string, isListed: boolean): boolean {
  const hasDefaultSlot = isListed || isCode(path);
  return (
    hexTokensIn(path).some((text) => randomnessOf(text) >= MIN_RANDOMNESS.likely) ||
    tokensOf(path).some(
      ({ text, separator }) =>
        (hasDefaultSlot && separator !== '' && text.length === 8) ||
        randomnessOf(text) >= MIN_RANDOMNESS.likely,
    )
  );
}

function isSibling(path: string): boolean {
  return withoutSiblingSuffix(path) !== path;
}
