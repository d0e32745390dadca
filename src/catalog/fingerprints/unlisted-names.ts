import { posix } from 'node:path';
import { isCode } from '../../text/media-type.js';
import type { Reason } from '../snapshot.js';
import { inReservedFolder, isHex, stemOf, type Token } from './hash-tokens.js';
import type { Mentions } from './mentions.js';
import { BAR, randomnessOf, randomnessOfToken } from './randomness.js';
import { isDefaultEntry, type Patterns, weightOf } from './patterns.js';

/** A name that has a hash's place: it fits one of the build's patterns, or lies in a reserved folder. */
export interface Candidate {
  readonly path: string;
  readonly folder: string;
  readonly randomness: number;
  readonly reason: Reason;
}

/** The tokens of each name that is still to be judged. */
export type Readings = ReadonlyMap<string, readonly Token[]>;

/** Among so many files of a folder, the share of random names tells who named them. */
const LEAST_CROWD = 10;
const BUNDLERS_SHARE = 0.9;
const PEOPLES_SHARE = 0.25;

/** Scripts and stylesheets show a pattern. Other files only do by a long hex name that the code has. */
export function learnPatterns(patterns: Patterns, readings: Readings, mentions: Mentions): void {
  const witnesses = [...mentions].map(([path, importers]) => {
    const tokens = readings.get(path) ?? [];
    const shows = ({ text }: Token): boolean => isHex(text) && text.length >= 8 && importers.some(isCode);
    return { path, tokens: isCode(path) ? tokens : tokens.filter(shows) };
  });
  patterns.learnFrom(witnesses);
}

/** The names whose cache policy may turn on being loaded, and for each whether it also turns on being imported. */
export function inDoubt(readings: Readings): Map<string, boolean> {
  const doubts = new Map<string, boolean>();
  for (const [path, tokens] of readings) {
    const token = tokens.find((reading) => randomnessOfToken(reading) >= BAR.reserved);
    if (token) doubts.set(path, randomnessOfToken(token) < BAR.likely);
  }
  return doubts;
}

export function candidateOf(
  path: string,
  tokens: readonly Token[],
  patterns: Patterns,
): Candidate | undefined {
  const folder = posix.dirname(path);
  const reserved = inReservedFolder(path);
  if (reserved === undefined) {
    const randomness = patterns.fit(tokens);
    return randomness === undefined ? undefined : { path, folder, randomness, reason: 'pattern' };
  }
  // These tools have several patterns each, and Next puts its build's id in a folder's name.
  const texts = [...tokens.map(({ text }) => text), stemOf(path), ...reserved.split('/').slice(0, -1)];
  const randomness = Math.max(...texts.filter(({ length }) => length >= 8).map((text) => randomnessOf(text)));
  return { path, folder, randomness, reason: 'reserved-folder' };
}

/**
 * Hand-named files fit a pattern by chance, so each name must also be random enough. The bar is low for a file
 * that the site loads from a bundler's folder, and high if only one of the two holds.
 */
export function keepHashed(
  candidates: readonly Candidate[],
  mentions: Mentions,
  known: ReadonlySet<string>,
): Candidate[] {
  const random = candidates.filter(({ randomness }) => randomness >= BAR.likely);
  const homes = new Set([...known].map((path) => posix.dirname(path)));
  for (const { path, folder, randomness } of random)
    if (mentions.has(path) && weightOf(path, randomness) >= 0) homes.add(folder);
  const built = new Set([...known, ...random.map(({ path }) => path).filter(isCode)]);
  const ofLoaded = oddShares(candidates.filter(({ path }) => mentions.has(path)));
  const ofUnloaded = oddShares(candidates.filter(({ path }) => !mentions.has(path)));

  return candidates.filter(({ path, folder, randomness, reason }) => {
    const isAtHome = reason === 'reserved-folder' || homes.has(folder);
    const importers = mentions.get(path);
    const isAmongBuilt = importers !== undefined && (ofLoaded.get(folder) ?? 1) > PEOPLES_SHARE;
    if (isAmongBuilt && reason === 'reserved-folder') return randomness >= BAR.reserved;
    if (importers?.some((importer) => built.has(importer)))
      return randomness >= (isAtHome && isCode(path) ? BAR.vouched : BAR.likely);
    const isInGoodCompany = importers
      ? isAmongBuilt || randomness >= 0
      : (ofUnloaded.get(folder) ?? 0) >= BUNDLERS_SHARE;
    if (isAtHome && importers && isDefaultEntry(path)) return randomness >= BAR.vouched;
    if (isAtHome && isInGoodCompany) return randomness >= BAR.likely;
    return (isAtHome || importers !== undefined) && randomness >= BAR.doubtful;
  });
}

function oddShares(candidates: readonly Candidate[]): Map<string, number> {
  const counts = new Map<string, { all: number; random: number }>();
  for (const { folder, randomness } of candidates) {
    const { all, random } = counts.get(folder) ?? { all: 0, random: 0 };
    counts.set(folder, { all: all + 1, random: random + Number(randomness >= BAR.likely) });
  }
  const crowds = [...counts].filter(([, { all }]) => all >= LEAST_CROWD);
  return new Map(crowds.map(([folder, { all, random }]) => [folder, random / all]));
}
