import { levenshtein } from './levenshtein.cjs';

const LONGEST_COMPARED = 200;
const MAX_SUGGESTIONS = 20;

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

/** `didYouMean` for a list of mistakes. Each suggestion searches all candidates, so only the first names get one. */
export function fewSuggestions(): Suggest {
  const given = new Map<string, string>();
  return (wanted, candidates) => {
    if (!given.has(wanted) && given.size < MAX_SUGGESTIONS)
      given.set(wanted, didYouMean(wanted, candidates()));
    return given.get(wanted) ?? '';
  };
}
