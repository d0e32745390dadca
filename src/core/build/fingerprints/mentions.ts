import { type BuildFile, readIntoSync } from '../../files/build-file.js';
import type { Work } from '../../tasks/work.js';
import { canImport } from '../../text/media-type.js';

/** How a build refers to a file: in a page, and by a relative URL in code, as bundlers do. */
export interface Mention {
  readonly isEntry?: boolean;
  readonly isImported?: boolean;
}

const LARGEST_READ = 32 * 1024 * 1024;
const FILTER_MASK = (1 << 18) - 1;
const IS_WORD = Uint8Array.from({ length: 256 }, (_, byte) => +/[\w-]/.test(String.fromCharCode(byte)));
const BEFORE_URL = new Set(Buffer.from('"\'`(= \n'));
const BEFORE_NAME = new Set(Buffer.from('/"\''));

/**
 * Follows the words that files go by, from pages and listed files through scripts and stylesheets. Nothing is parsed:
 * webpack puts a chunk's URL together at run time, so its hash alone must count. It stops once it has found
 * all that is `sought`, and an import of each that is `true` there.
 */
export function* findMentions(
  files: ReadonlyMap<string, BuildFile>,
  pages: readonly string[],
  listed: Iterable<string>,
  wordsByPath: ReadonlyMap<string, readonly string[]>,
  sought: Map<string, boolean>,
): Work<Map<string, Mention>> {
  // A list of namesakes is walked at most twice, however often their word occurs.
  const index = new Map<string, { paths: string[]; isSeen?: boolean }>();
  const filter = new Uint8Array(FILTER_MASK + 1);
  for (const [path, words] of wordsByPath) {
    for (const word of words) {
      for (const key of [word, `${path.split('/').at(-2) ?? ''}/${word}`])
        if (!index.get(key)?.paths.push(path)) index.set(key, { paths: [path] });
      filter[Buffer.from(word).reduce(addToHash, 0) & FILTER_MASK] = 1;
    }
  }
  const mentions = new Map([...listed].map((path): [string, Mention] => [path, {}]));
  const queue = new Set([...pages, ...[...mentions.keys()].filter(canImport)]);
  let scratch = Buffer.allocUnsafe(1024 * 1024);
  // A set's iterator also visits what is added on the way.
  for (const path of queue) {
    if (sought.size === 0) break;
    const file = files.get(path)!;
    if (file.size > LARGEST_READ) continue;
    if (file.size > scratch.length) scratch = Buffer.allocUnsafe(file.size);
    const bytes = readIntoSync(file, scratch);
    const isPage = !canImport(path);
    findWords(bytes, filter, (word, start) => {
      if (!index.get(word)?.paths.length) return;
      const lead = urlBefore(bytes, start);
      // The URL's own folder tells namesakes apart, if it has one.
      const meant = index.get(`${lead.split('/').at(-2) ?? '.'}/${word}`) ?? index.get(word)!;
      const isImported = !isPage && !/^\/|:/.test(lead);
      if (meant.isSeen && !isImported) return;
      meant.isSeen = true;
      for (const found of isImported ? meant.paths.splice(0) : meant.paths) {
        const known = mentions.get(found);
        mentions.set(found, {
          isEntry: known?.isEntry || isPage,
          isImported: known?.isImported || isImported,
        });
        if (canImport(found)) queue.add(found);
        if (isImported || !sought.get(found)) sought.delete(found);
      }
    });
    yield;
  }
  return mentions;
}

function addToHash(hash: number, byte: number): number {
  return (Math.imul(hash, 31) + byte) | 0;
}

/** Looks for thousands of words in one pass, at a few nanoseconds a byte. */
function findWords(bytes: Buffer, filter: Uint8Array, found: (word: string, start: number) => void): void {
  for (let at = 0, start = 0, hash = 0; at < bytes.length; at++) {
    const byte = bytes[at]!;
    if (IS_WORD[byte]) {
      hash = addToHash(hash, byte);
      continue;
    }
    // A short word is too common to be a name, unless it stands in a path.
    if (
      filter[hash & FILTER_MASK] &&
      (at - start >= 6 || (byte === 0x2e && BEFORE_NAME.has(bytes[start - 1]!)))
    )
      found(bytes.toString('latin1', start, at), start);
    hash = 0;
    start = at + 1;
  }
}

function urlBefore(bytes: Buffer, nameStart: number): string {
  let start = nameStart;
  while (start > 0 && nameStart - start < 200 && !BEFORE_URL.has(bytes[start - 1]!)) start--;
  return bytes.toString('latin1', start, nameStart);
}
