import { type BuildFile, readIntoSync } from '../../files/build-file.js';
import { filterInSteps } from '../../tasks/steps.js';
import type { Work } from '../../tasks/work.js';
import { canImport } from '../../text/media-type.js';

/**
 * How a build refers to a file. A page names an entry, and code imports a file by a relative URL, as bundlers write
 * it.
 */
export interface Mention {
  readonly isEntry?: boolean;
  readonly isImported?: boolean;
}

type WordListener = (word: string, start: number) => void;

const BYTES_PER_STEP = 16 * 1024;
const LARGEST_READ = 32 * 1024 * 1024;
const FILTER_MASK = (1 << 18) - 1;
const IS_WORD = Uint8Array.from({ length: 256 }, (_, byte) => +/[\w-]/.test(String.fromCharCode(byte)));
const DOT = '.'.charCodeAt(0);
const BEFORE_URL = new Set(Buffer.from('"\'`(= \n'));
const BEFORE_NAME = new Set(Buffer.from('/"\''));

/**
 * Finds which files the build refers to. It starts at the pages and the listed files, searches them for each file's
 * words, and goes on into the scripts and stylesheets that it finds. Nothing is parsed: webpack puts a chunk's URL
 * together at run time, so the hash alone must count as a mention. The search ends once every path in `sought` is
 * found. A path that maps to `true` counts as found only when it is imported.
 */
export function* findMentions(
  files: ReadonlyMap<string, BuildFile>,
  pages: Iterable<string>,
  listed: Iterable<string>,
  wordsByPath: ReadonlyMap<string, readonly string[]>,
  sought: Map<string, boolean>,
): Work<Map<string, Mention>> {
  // Files that share a word share a list. `isSeen` and `splice` see to it that a list is walked at most twice.
  const index = new Map<string, { paths: string[]; isSeen?: boolean }>();
  const filter = new Uint8Array(FILTER_MASK + 1);
  for (const [path, words] of sought.size > 0 ? wordsByPath : []) {
    for (const word of words) {
      for (const key of [word, `${path.split('/').at(-2) ?? ''}/${word}`]) {
        const known = index.get(key) ?? { paths: [] };
        known.paths.push(path);
        index.set(key, known);
      }
      filter[Buffer.from(word).reduce(addToHash, 0) & FILTER_MASK] = 1;
    }
    yield;
  }
  const mentions = new Map([...listed].map((path): [string, Mention] => [path, {}]));
  const queue = new Set([...pages, ...(yield* filterInSteps(mentions.keys(), canImport))]);
  let scratch = Buffer.allocUnsafe(1024 * 1024);
  // A set's iterator also visits what is added on the way.
  for (const path of queue) {
    if (sought.size === 0) break;
    const file = files.get(path)!;
    if (file.size > LARGEST_READ) continue;
    if (file.size > scratch.length) scratch = Buffer.allocUnsafe(file.size);
    const bytes = readIntoSync(file, scratch);
    const isPage = !canImport(path);
    yield* findWords(bytes, filter, (word, start) => {
      if (!index.get(word)?.paths.length) return;
      const urlStart = urlBefore(bytes, start);
      // If the URL names a folder, that tells `a/index.js` from `b/index.js`.
      const candidates = index.get(`${urlStart.split('/').at(-2) ?? '.'}/${word}`) ?? index.get(word)!;
      const isImported = !isPage && !/^\/|:/.test(urlStart);
      if (candidates.isSeen && !isImported) return;
      candidates.isSeen = true;
      for (const found of isImported ? candidates.paths.splice(0) : candidates.paths) {
        const known = mentions.get(found);
        mentions.set(found, {
          isEntry: known?.isEntry || isPage,
          isImported: known?.isImported || isImported,
        });
        if (canImport(found)) queue.add(found);
        if (isImported || !sought.get(found)) sought.delete(found);
      }
    });
  }
  return mentions;
}

function addToHash(hash: number, byte: number): number {
  return (Math.imul(hash, 31) + byte) | 0;
}

/** One entry may name every chunk of a build, so even a single file is searched in steps. */
function* findWords(bytes: Buffer, filter: Uint8Array, found: WordListener): Work<void> {
  for (let from = 0; from < bytes.length;) {
    from = searchFrom(from, bytes, filter, found);
    yield;
  }
}

/** Looks for thousands of words in one pass, at a few nanoseconds a byte. It returns where the next step begins. */
function searchFrom(from: number, bytes: Buffer, filter: Uint8Array, found: WordListener): number {
  for (let at = from, start = from, hash = 0; at < bytes.length; at++) {
    const byte = bytes[at]!;
    if (IS_WORD[byte]) {
      hash = addToHash(hash, byte);
      continue;
    }
    // A short word is too common to be a name, unless it stands in a path.
    if (
      filter[hash & FILTER_MASK] &&
      (at - start >= 6 || (byte === DOT && BEFORE_NAME.has(bytes[start - 1]!)))
    )
      found(bytes.toString('latin1', start, at), start);
    hash = 0;
    start = at + 1;
    if (start - from > BYTES_PER_STEP) return start;
  }
  return bytes.length;
}

function urlBefore(bytes: Buffer, nameStart: number): string {
  let start = nameStart;
  while (start > 0 && nameStart - start < 200 && !BEFORE_URL.has(bytes[start - 1]!)) start--;
  return bytes.toString('latin1', start, nameStart);
}
