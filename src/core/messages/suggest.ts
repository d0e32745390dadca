import { levenshtein } from './levenshtein.cjs';
import { memoize } from '../tasks/memoize.js';

const LONGEST_COMPARED = 200;
const MAX_SUGGESTIONS = 20;
const MOST_COMPARED_IN_FULL = 500;
const NEIGHBOURS_EACH_WAY = 5;

export type Suggest = (wanted: string, candidates: () => Iterable<string>) => string;

/** ` Did you mean "x"?` for the nearest candidate, or nothing when none is near. */
export function didYouMean(wanted: string, candidates: Iterable<string>): string {
  if (wanted.length > LONGEST_COMPARED) return '';
  const editDistance = levenshtein().distance;
  const lower = wanted.toLowerCase();
  let nearest: string | undefined;
  let limit = Math.max(2, Math.floor(lower.length / 3));
  for (const candidate of candidates) {
    const other = candidate.toLowerCase();
    const onlyFolderDiffers = other.endsWith(`/${lower}`) || lower.endsWith(`/${other}`);
    if (!onlyFolderDiffers && Math.abs(lower.length - other.length) > limit) continue;
    const distance = onlyFolderDiffers ? 1 : editDistance(lower, other);
    if (distance > limit) continue;
    nearest = candidate;
    limit = distance - 1;
  }
  return nearest === undefined ? '' : ` Did you mean ${JSON.stringify(nearest)}?`;
}

const sortedKeysOf = memoize((named: ReadonlyMap<string, unknown>) => [...named.keys()].sort());

/** `didYouMean` for a request that is waiting. Of many names, it compares only those that sort next to the wanted one. */
export function quickSuggestion(wanted: string, named: ReadonlyMap<string, unknown>): string {
  if (named.size <= MOST_COMPARED_IN_FULL) return didYouMean(wanted, named.keys());
  const names = sortedKeysOf(named);
  let low = 0;
  let high = names.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (names[middle]! < wanted) low = middle + 1;
    else high = middle;
  }
  return didYouMean(wanted, names.slice(Math.max(0, low - NEIGHBOURS_EACH_WAY), low + NEIGHBOURS_EACH_WAY));
}

/** `didYouMean` for a list of mistakes. Each suggestion searches all candidates, so only the first names get one. */
export function fewSuggestions(): Suggest {
  const given = new Map<string, string>();
  return (wanted, candidates) => {
    if (!given.has(wanted) && given.size < MAX_SUGGESTIONS)
      given.set(wanted, didYouMean(wanted, candidates()));
    return given.get(wanted) ?? '';
  };
}
