import { posix } from 'node:path';
import type { BuildFile } from '../../files/build-file.js';
import { filterInSteps, forEachInSteps, mapInSteps } from '../../tasks/steps.js';
import type { Work } from '../../tasks/work.js';
import { isCode, isFont, isLoadedByPages, isScript } from '../../text/media-type.js';
import type { Reason } from '../snapshot.js';
import {
  hexTokensIn,
  inReservedFolder,
  isHex,
  shapeOf,
  stemOf,
  type Token,
  tokensOf,
} from './hash-tokens.js';
import { findMentions, type Mention } from './mentions.js';
import { type Alphabet, alphabetOf, MIN_RANDOMNESS, randomnessOf } from './randomness.js';

interface ParsedName {
  readonly path: string;
  readonly tokens: readonly Token[];
  /** The shortest token that is random enough to be taken for a hash with no other evidence. */
  readonly likelyHash?: Token;
}

type Build = {
  files: ReadonlyMap<string, BuildFile>;
  listed: ReadonlyMap<string, unknown>;
  pages?: ReadonlySet<string>;
};
/** How many files of a folder fit a pattern, and how many of those look random. */
type FolderTally = { all: number; random: number };
/** The shapes that a build's hashes have, each with its alphabet: `-8` and `base64` for Vite. */
type Patterns = ReadonlyMap<string, Alphabet>;

const DEFAULT_ENTRY = /(?:^|\/)(?:index|main|styles|polyfills)[.-][^/]*$/;
/** Next names a worker after its scope. With `deploymentId`, it also gives every build the same id. */
const SAME_IN_EACH_BUILD = /(?:^|\/)_next\/static\/(?:service-worker|build-\w+)\//;
/** The folders that bundlers write to, relative to the entry's folder. */
const BELOW_ENTRY = ['.', 'async', 'chunks', 'media'];
const BESIDE_JS = ['css', 'css/async', 'font', 'fonts', 'image', 'images', 'img', 'media', 'svg', 'wasm'];

/**
 * Decides about the files that no manifest explains. A product's id can look just like a hash, so a random name is
 * never enough. The file must also lie in a tool's reserved folder, or be loaded from a folder that the bundler
 * writes to.
 */
export function* findUnlistedHashes(
  paths: readonly string[],
  hashed: ReadonlyMap<string, Token | undefined>,
  { files, listed, pages }: Build,
): Work<Map<string, Reason | 'probable'>> {
  const listedTokens = [...hashed.values()].filter((token) => token !== undefined);
  let patterns = yield* patternsOf(listedTokens);
  // With no page, only the manifest shows a pattern, and few files are worth a search.
  const names = yield* filterInSteps(
    yield* mapInSteps(paths, parseName),
    (name) => pages !== undefined || randomnessInPattern(name, patterns) !== undefined,
  );
  const loadable = yield* filterInSteps(names, ({ path }) => isLoadedByPages(path) || inReservedFolder(path));
  const words = new Map<string, string[]>();
  yield* forEachInSteps(names, (name) => words.set(name.path, wordsOf(name)));
  // A video or a data file is worth a search too, if its name is plainly random, since the archive may have to keep it.
  const worthSearch = [
    ...(yield* filterInSteps(loadable, couldBeHashed)),
    ...names.filter(({ likelyHash }) => likelyHash),
  ];
  const sought = new Map<string, boolean>();
  yield* forEachInSteps(worthSearch, ({ path, likelyHash }) => sought.set(path, !likelyHash));
  const mentions = yield* findMentions(files, pages ?? [], listed.keys(), words, sought);

  // Learn the build's patterns and its output folders from the code that is really loaded.
  const loaded = yield* filterInSteps(names, ({ path }) => isCode(path) && mentions.has(path));
  if (pages)
    patterns = yield* patternsOf([...listedTokens, ...loaded.flatMap(({ likelyHash }) => likelyHash ?? [])]);
  const foldersWithHashes = yield* foldersOf(
    yield* filterInSteps(loaded, ({ likelyHash }) => likelyHash && patterns.has(shapeOf(likelyHash))),
  );
  const entryFolders = yield* foldersOf(
    yield* filterInSteps(loaded, ({ path }) => isScript(path) && mentions.get(path)!.isEntry),
  );
  const outputFolders = new Set(
    [...entryFolders].filter((folder) => foldersWithHashes.has(folder)).flatMap(foldersFilledWith),
  );
  yield* forEachInSteps(hashed.keys(), (path) => outputFolders.add(posix.dirname(path)));

  // Score each name that fits a pattern, and compare it with the other files of its folder.
  const scores = yield* mapInSteps(
    names,
    (name) => [name.path, randomnessInPattern(name, patterns)] as const,
  );
  const candidates = scores.filter((score): score is [string, number] => score[1] !== undefined);
  const tallyKeyOf = (path: string): string => `${mentions.has(path)} ${posix.dirname(path)}`;
  const tallies = new Map<string, FolderTally>();
  for (const [path, randomness] of candidates) {
    const { all, random } = tallies.get(tallyKeyOf(path)) ?? { all: 0, random: 0 };
    tallies.set(tallyKeyOf(path), {
      all: all + 1,
      random: random + Number(randomness >= MIN_RANDOMNESS.likely),
    });
    yield;
  }
  const verdicts = new Map<string, Reason | 'probable'>();
  for (const { path } of loadable) {
    if (mentions.has(path) && mayBeHashed(path, false)) verdicts.set(path, 'probable');
    yield;
  }

  for (const [path, randomness] of candidates) {
    yield;
    const mention = mentions.get(path);
    const isRandom = randomness >= minRandomnessFor(path, mention, tallies.get(tallyKeyOf(path))!);
    if (inReservedFolder(path) !== undefined) {
      verdicts.set(path, isRandom && !SAME_IN_EACH_BUILD.test(path) ? 'reserved-folder' : 'probable');
      continue;
    }
    const looksBuilt = mention !== undefined && isRandom && outputFolders.has(posix.dirname(path));
    // A manifest that shows hashes lists all that the bundler wrote, so any other file was only copied.
    const isCopied = hashed.size > 0 && !listed.has(path);
    const isNeeded = isCode(path) || isFont(path) || (mention !== undefined && isLoadedByPages(path));
    if (looksBuilt && !isCopied && isLoadedByPages(path)) verdicts.set(path, 'pattern');
    else if (looksBuilt || isNeeded) verdicts.set(path, 'probable');
  }
  return verdicts;
}

/** A generous test that ignores the build's patterns. It never makes a file immutable, and only has it archived. */
export function mayBeHashed(path: string, isListed: boolean): boolean {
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

function parseName(path: string): ParsedName {
  // A small build may have no hashed file but its entry, so a usual entry name needs less randomness.
  const [tokens, minimum] = [tokensOf(path), DEFAULT_ENTRY.test(path) ? MIN_RANDOMNESS.likely : 0];
  return { path, tokens, likelyHash: tokens.find(({ text }) => randomnessOf(text) >= minimum) };
}

function couldBeHashed({ likelyHash, tokens }: ParsedName): boolean {
  return (
    likelyHash !== undefined ||
    tokens.some(({ text }) => randomnessOf(text) >= MIN_RANDOMNESS.inReservedFolder)
  );
}

function* foldersOf(names: readonly ParsedName[]): Work<Set<string>> {
  return new Set(yield* mapInSteps(names, ({ path }) => posix.dirname(path)));
}

/** What a reference to a file must hold: the part of its name with the hash, or a hex hash alone. */
function wordsOf({ path, tokens, likelyHash }: ParsedName): string[] {
  const runs = stemOf(path).match(/[\w-]+/g) ?? [];
  const texts = (likelyHash ? [likelyHash] : tokens).map(({ text }) => text);
  const withHash = runs.filter((run) => texts.some((text) => run.includes(text)));
  return withHash.length > 0 ? [...withHash, ...texts.filter(isHex)] : runs.slice(0, 1);
}

/** An entry in `js/` shows that the tool sorts its output by type, so `css/` and `img/` beside it are output too. */
function foldersFilledWith(entryFolder: string): string[] {
  const beside = posix.basename(entryFolder) === 'js' ? BESIDE_JS.map((name) => `../${name}`) : [];
  return [...BELOW_ENTRY, ...beside].map((name) => posix.join(entryFolder, name));
}

function* patternsOf(hashes: readonly Token[]): Work<Patterns> {
  const patterns = new Map<string, Alphabet>();
  // There are few shapes, however many hashes there are.
  for (const shape of new Set(yield* mapInSteps(hashes, shapeOf))) {
    const tokens = yield* filterInSteps(hashes, (token) => shapeOf(token) === shape);
    const isDefault = shape === '-8' || shape === '.8';
    if (!isDefault) {
      const scores = yield* mapInSteps(tokens, ({ text }) => randomnessOf(text));
      if (scores.reduce((sum, score) => sum + score, 0) < MIN_RANDOMNESS.unusualPattern) continue;
    }
    const alphabets = yield* mapInSteps(tokens, ({ text }) => alphabetOf(text));
    // A stray name must not widen the alphabet of a whole build.
    const prevails = (alphabet: Alphabet): boolean =>
      alphabets.filter((other) => other === alphabet).length > tokens.length / 2;
    patterns.set(shape, (['hex', 'base32'] as const).find(prevails) ?? 'base64');
  }
  return patterns;
}

/** The randomness of the token that fits one of the build's patterns, or `undefined` if no token fits. */
function randomnessInPattern({ path, tokens }: ParsedName, patterns: Patterns): number | undefined {
  const reserved = inReservedFolder(path);
  if (reserved !== undefined) {
    // These tools have several patterns each, and Next puts its build's id in a folder's name.
    const texts = [...tokens.map(({ text }) => text), stemOf(path), ...reserved.split('/').slice(0, -1)];
    return Math.max(...texts.filter(({ length }) => length >= 8).map((text) => randomnessOf(text)));
  }
  const scores = tokens.flatMap((token) => {
    const { text } = token;
    // Whatever its scripts' pattern, webpack gives other files 20 hex digits.
    const alphabet = patterns.get(shapeOf(token)) ?? (text.length === 20 ? 'hex' : undefined);
    if (alphabet !== 'base64' && alphabet !== alphabetOf(text)) return [];
    // Pictures are often named after a SKU, which has one case, or a serial number. Few hashes are like that.
    const isId = alphabet === 'base64' ? !/[a-z]/.test(text) || !/[A-Z]/.test(text) : /^\d+$/.test(text);
    return isId && !isCode(path) ? -Infinity : randomnessOf(text, alphabet);
  });
  return scores.length > 0 ? Math.max(...scores) : undefined;
}

/**
 * A name that a person chose can fit a pattern by chance. The less other evidence there is, the more random the name
 * must be.
 */
function minRandomnessFor(path: string, mention: Mention | undefined, { all, random }: FolderTally): number {
  // Among ten or more files of a folder, the share of random names tells who named them.
  if (!mention) return all >= 10 && random / all >= 0.9 ? MIN_RANDOMNESS.likely : MIN_RANDOMNESS.unmentioned;
  const isAmongBuilt = all < 10 || random / all > 0.25;
  if (isAmongBuilt && inReservedFolder(path)) return MIN_RANDOMNESS.inReservedFolder;
  if (isCode(path) && (mention.isImported || DEFAULT_ENTRY.test(path))) return MIN_RANDOMNESS.withEvidence;
  return isAmongBuilt || mention.isImported ? MIN_RANDOMNESS.likely : 0;
}
