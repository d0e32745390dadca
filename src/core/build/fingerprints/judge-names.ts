import type { BuildFile } from '../../files/build-file.js';
import { displayPath } from '../../messages/paths.js';
import type { Work } from '../../tasks/work.js';
import { isCode, isPage, withoutSiblingSuffix } from '../../text/media-type.js';
import type { Problem, Reason, Route } from '../snapshot.js';
import type { BuildInput } from '../readers/build-reader.js';
import { hexTokensIn, tokensOf } from './hash-tokens.js';
import { judgeListedNames, type ListedFile } from './listed-names.js';
import { BAR, randomnessOf } from './randomness.js';
import { judgeUnlistedNames } from './unlisted-names.js';

/** What is known of a build whose names others gave. */
export interface Knowledge {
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
export const COMPANION = /\.(?:map|LICENSE\.txt|LEGAL\.txt)$/;

/** Marks the routes whose names hold a hash. The `immutable` option decides if it is set. */
export function* judgeBuild(
  routes: ReadonlyMap<string, Route>,
  { files, root, immutable }: BuildInput,
  known: Pick<Knowledge, 'listed' | 'isSite'>,
  problems: Problem[],
): Work<Map<string, Route>> {
  immutable?.reportIdleGlobs([...files.keys()], displayPath(root), problems);
  return yield* judgeNames(routes, { ...known, files, declared: immutable?.has });
}

/** Gives each route its naming, and the reason for it. */
export function* judgeNames(routes: ReadonlyMap<string, Route>, known: Knowledge): Work<Map<string, Route>> {
  const { declared, files, isSite } = known;
  const policies: CachePolicies = declared
    ? new Map([...files.keys()].filter(declared).map((path) => [path, 'option']))
    : yield* choosePolicies(known);

  const judged = new Map(routes);
  for (const [path, route] of routes) {
    if (route.versionQueries || (isSibling(path) && files.has(withoutSiblingSuffix(path)))) continue;
    const isCompanion = COMPANION.test(path);
    const policy =
      policies.get(path) ?? (isCompanion ? policies.get(path.replace(COMPANION, '')) : undefined);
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

function* choosePolicies(known: Knowledge): Work<CachePolicies> {
  const { files, listed, isSite } = known;
  const { hashed, authored } = judgeListedNames(listed);
  const open = [...files.keys()].filter((path) => !hashed.has(path) && !(isSite && isPage(path)));
  const unlisted = open.filter((path) => !authored.has(path) && !COMPANION.test(path) && !isSibling(path));
  const policies: CachePolicies = yield* judgeUnlistedNames(unlisted, hashed, known);
  for (const path of hashed.keys()) policies.set(path, 'manifest');
  for (const path of open)
    if (!policies.has(path) && mayBeHashed(path, listed.has(path))) policies.set(path, 'probable');
  return policies;
}

/** Whatever the build's patterns: one file too many in the archive costs only a few bytes. */
function mayBeHashed(path: string, isListed: boolean): boolean {
  const hasDefaultSlot = isListed || isCode(path);
  return (
    hexTokensIn(path).some((text) => randomnessOf(text) >= BAR.likely) ||
    tokensOf(path).some(
      ({ text, separator }) =>
        (hasDefaultSlot && separator !== '' && text.length === 8) || randomnessOf(text) >= BAR.likely,
    )
  );
}

function isSibling(path: string): boolean {
  return withoutSiblingSuffix(path) !== path;
}
