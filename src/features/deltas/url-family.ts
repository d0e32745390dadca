import {
  hexTokensIn,
  inReservedFolder,
  isHex,
  stemOf,
  tokensOf,
} from '../../core/build/fingerprints/hash-tokens.js';
import { MIN_RANDOMNESS, randomnessOf } from '../../core/build/fingerprints/randomness.js';

/** The paths that other versions of a file have. With no `after`, they share one and differ in their version queries. */
export interface Family {
  readonly before: string;
  readonly after?: string;
}

/** From the URL alone, so that every release finds the same for it. None if it shows no hash. */
export function familyOf(path: string, hasVersionQuery: boolean): Family | undefined {
  if (hasVersionQuery) return { before: path };
  const stem = stemOf(path);
  const rank = (text: string): number =>
    Number(randomnessOf(text) >= MIN_RANDOMNESS.inReservedFolder) * 1e6 +
    (stem.lastIndexOf(text) + text.length) * 2 +
    Number(isHex(text) || text.length === 8);
  const [inName] = tokensOf(path)
    .map(({ text }) => text)
    .sort((a, b) => rank(b) - rank(a));
  const folders = [...hexTokensIn(path), ...(inReservedFolder(path)?.split('/').slice(0, -1) ?? [])];
  const inFolder = folders.findLast(
    (text) => text.length >= 6 && randomnessOf(text) >= MIN_RANDOMNESS.likely,
  );
  const hash =
    inName !== undefined && (randomnessOf(inName) >= MIN_RANDOMNESS.likely || !inFolder) ? inName : inFolder;
  if (hash === undefined) return undefined;
  const start = hash === inName ? path.lastIndexOf('/') + 1 + stem.lastIndexOf(hash) : path.lastIndexOf(hash);
  return { before: path.slice(0, start), after: path.slice(start + hash.length) };
}

export function isInFamily({ before, after }: Family, path: string): boolean {
  if (after === undefined) return path === before;
  return path.length >= before.length + after.length && path.startsWith(before) && path.endsWith(after);
}
