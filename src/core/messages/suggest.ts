const LONGEST_COMPARED = 200;
const MAX_SUGGESTIONS = 20;

export type Suggest = (wanted: string, candidates: () => Iterable<string>) => string;

/** ` Did you mean "x"?` for the nearest candidate, or nothing when none is near. */
export function didYouMean(wanted: string, candidates: Iterable<string>): string {
  if (wanted.length > LONGEST_COMPARED) return '';
  const lower = wanted.toLowerCase();
  let nearest: string | undefined;
  let limit = Math.max(2, Math.floor(lower.length / 3));
  for (const candidate of candidates) {
    const other = candidate.toLowerCase();
    const onlyFolderDiffers = other.endsWith(`/${lower}`) || lower.endsWith(`/${other}`);
    const distance = onlyFolderDiffers ? 1 : editDistance(lower, other, limit);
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

/** Levenshtein distance; gives up once it must pass `limit`, so a large build is searched quickly. */
function editDistance(a: string, b: string, limit: number): number {
  if (Math.abs(a.length - b.length) > limit) return Infinity;
  let above = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(above[j]! + 1, row[j - 1]! + 1, above[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1));
    }
    if (Math.min(...row) > limit) return Infinity;
    above = row;
  }
  return above[b.length]!;
}
