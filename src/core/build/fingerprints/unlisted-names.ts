import { posix } from 'node:path';
import type { BuildFile } from '../../files/build-file.js';
import type { Work } from '../../tasks/work.js';
import { isCode, isLoadedByPages, isPage, isScript } from '../../text/media-type.js';
import type { Reason } from '../snapshot.js';
import { inReservedFolder, isHex, shapeOf, stemOf, type Token, tokensOf } from './hash-tokens.js';
import { findMentions, type Mention } from './mentions.js';
import { keepsNameAcrossBuilds } from './next-files.js';
import { type Alphabet, alphabetOf, MIN_RANDOMNESS, randomnessOf } from './randomness.js';

interface Name {
  readonly path: string;
  readonly tokens: readonly Token[];
  /** The shortest token that is random enough to show a pattern by itself. */
  readonly witness?: Token;
}

type Build = { files: ReadonlyMap<string, BuildFile>; listed: ReadonlyMap<string, unknown>; isSite: boolean };
type Crowd = { all: number; random: number };
/** The alphabet of each separator and length that a build's hashes have. */
type Patterns = ReadonlyMap<string, Alphabet>;

const DEFAULT_ENTRY = /(?:^|\/)(?:index|main|styles|polyfills)[.-][^/]*$/;
/** A server may fill in the page of a build. */
const TEMPLATE = /\.(?:ejs|hbs)$/;
const BELOW_ENTRY = ['.', 'async', 'chunks', 'media'];
const BESIDE_JS = ['css', 'css/async', 'font', 'fonts', 'image', 'images', 'img', 'media', 'svg', 'wasm'];

/** Ids look like hashes, so how a name reads only rules a file out. Its place in the build must let it in. */
export function* findUnlistedHashes(
  paths: readonly string[],
  hashed: ReadonlyMap<string, Token | undefined>,
  { files, listed, isSite }: Build,
): Work<Map<string, Reason | 'probable'>> {
  const listedTokens = [...hashed.values()].filter((token) => token !== undefined);
  let patterns = patternsOf(listedTokens);
  // With no page, only the manifest shows a pattern, and few files are worth a search.
  const names = paths.map(readName).filter((name) => isSite || fit(name, patterns) !== undefined);
  const pages = isSite ? [...files.keys()].filter((path) => isPage(path) || TEMPLATE.test(path)) : [];
  const loadable = names.filter(({ path }) => isLoadedByPages(path) || inReservedFolder(path));
  const words = new Map(names.map((name) => [name.path, wordsOf(name)]));
  const sought = new Map(loadable.filter(isInDoubt).map(({ path, witness }) => [path, !witness]));
  const mentions = yield* findMentions(files, pages, listed.keys(), words, sought);

  const loaded = names.filter(({ path }) => isCode(path) && mentions.has(path));
  if (isSite) patterns = patternsOf([...listedTokens, ...loaded.flatMap(({ witness }) => witness ?? [])]);
  const proven = foldersOf(loaded.filter(({ witness }) => witness && patterns.has(shapeOf(witness))));
  const entries = foldersOf(loaded.filter(({ path }) => isScript(path) && mentions.get(path)!.isEntry));
  const output = new Set([...entries].filter((folder) => proven.has(folder)).flatMap(foldersFilledWith));
  for (const path of hashed.keys()) output.add(posix.dirname(path));

  const scores = names.map((name) => [name.path, fit(name, patterns)] as const);
  const candidates = scores.filter((score): score is [string, number] => score[1] !== undefined);
  const crowdOf = (path: string): string => `${mentions.has(path)} ${posix.dirname(path)}`;
  const crowds = new Map<string, Crowd>();
  for (const [path, randomness] of candidates) {
    const { all, random } = crowds.get(crowdOf(path)) ?? { all: 0, random: 0 };
    crowds.set(crowdOf(path), { all: all + 1, random: random + Number(randomness >= MIN_RANDOMNESS.likely) });
  }
  const policies = new Map<string, Reason | 'probable'>();
  for (const [path, randomness] of candidates) {
    const [mention, isReserved] = [mentions.get(path), inReservedFolder(path) !== undefined];
    const isLoaded = mention && isLoadedByPages(path) && output.has(posix.dirname(path));
    const isBuilt = isReserved ? !keepsNameAcrossBuilds(path) : isLoaded;
    const isHashed = isBuilt && randomness >= barFor(path, mention, crowds.get(crowdOf(path))!);
    policies.set(path, !isHashed ? 'probable' : isReserved ? 'reserved-folder' : 'pattern');
  }
  return policies;
}

function readName(path: string): Name {
  // A small build has little but its entry to show.
  const [tokens, bar] = [tokensOf(path), DEFAULT_ENTRY.test(path) ? MIN_RANDOMNESS.likely : 0];
  return { path, tokens, witness: tokens.find(({ text }) => randomnessOf(text) >= bar) };
}

function isInDoubt({ witness, tokens }: Name): boolean {
  return witness !== undefined || tokens.some(({ text }) => randomnessOf(text) >= MIN_RANDOMNESS.reserved);
}

function foldersOf(names: readonly Name[]): Set<string> {
  return new Set(names.map(({ path }) => posix.dirname(path)));
}

/** What a reference to a file must hold: the part of its name with the hash, or a hex hash alone. */
function wordsOf({ path, tokens, witness }: Name): string[] {
  const runs = stemOf(path).match(/[\w-]+/g) ?? [];
  const texts = (witness ? [witness] : tokens).map(({ text }) => text);
  const own = runs.filter((run) => texts.some((text) => run.includes(text)));
  return own.length > 0 ? [...own, ...texts.filter(isHex)] : runs.slice(0, 1);
}

/** Only a tool that sorts its output by type, as `js/` shows, fills the folders beside its entry's. */
function foldersFilledWith(entryFolder: string): string[] {
  const beside = posix.basename(entryFolder) === 'js' ? BESIDE_JS.map((name) => `../${name}`) : [];
  return [...BELOW_ENTRY, ...beside].map((name) => posix.join(entryFolder, name));
}

function patternsOf(hashes: readonly Token[]): Patterns {
  const patterns = new Map<string, Alphabet>();
  // There are few slots, however many hashes there are.
  for (const slot of new Set(hashes.map(shapeOf))) {
    const texts = hashes.filter((token) => shapeOf(token) === slot).map(({ text }) => text);
    const isDefault = slot === '-8' || slot === '.8';
    if (
      !isDefault &&
      texts.reduce((sum, text) => sum + randomnessOf(text), 0) < MIN_RANDOMNESS.unusualPattern
    )
      continue;
    // A stray name must not widen the alphabet of a whole build.
    const prevails = (alphabet: Alphabet): boolean =>
      texts.filter((text) => alphabetOf(text) === alphabet).length > texts.length / 2;
    patterns.set(slot, (['hex', 'base32'] as const).find(prevails) ?? 'base64');
  }
  return patterns;
}

/** The randomness of the part of a name that has a hash's place, if one has. */
function fit({ path, tokens }: Name, patterns: Patterns): number | undefined {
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

/** Hand-named files fit a pattern by chance. The less else speaks for a name, the more random it must be. */
function barFor(path: string, mention: Mention | undefined, { all, random }: Crowd): number {
  // Among ten or more files of a folder, the share of random names tells who named them.
  if (!mention) return all >= 10 && random / all >= 0.9 ? MIN_RANDOMNESS.likely : MIN_RANDOMNESS.doubtful;
  const isAmongBuilt = all < 10 || random / all > 0.25;
  if (isAmongBuilt && inReservedFolder(path)) return MIN_RANDOMNESS.reserved;
  if (isCode(path) && (mention.isImported || DEFAULT_ENTRY.test(path))) return MIN_RANDOMNESS.vouched;
  return isAmongBuilt || mention.isImported ? MIN_RANDOMNESS.likely : 0;
}
