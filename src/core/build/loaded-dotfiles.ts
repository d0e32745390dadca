// Dotfiles often hold secrets, so they are not served. But a bundler may name a chunk after a folder, and so write
// `assets/.pnpm-Dqc2SZZr.js`. This file finds the dotfiles that the build loads. A mere mention, such as the string
// ".eslintrc.js" in a script, opens nothing.

import { posix } from 'node:path';
import { readWholeText } from '../files/file-text.js';
import type { Work } from '../tasks/work.js';
import { findCssReferences } from '../text/css-references.js';
import { createTokenizer } from '../text/html-tokenizer.js';
import { isUrlSpecifier, readImports } from '../text/js-imports.js';
import { canImport, isPage, isStylesheet } from '../text/media-type.js';
import { type BaseUrl, decodePath, originOf, splitSuffix } from '../text/url-text.js';
import { stemOf, tokensOf } from './fingerprints/hash-tokens.js';
import { MIN_RANDOMNESS, randomnessOf } from './fingerprints/randomness.js';
import { locateTarget } from './manifests/locate-target.js';
import type { ManifestFile } from './manifests/manifest-file.js';

/** Maps each path under the root to its path on disk. */
type DiskPaths = ReadonlyMap<string, string>;

/** Vite lists here the stylesheets and chunks that it loads before a lazy import. */
const VITE_DEPENDENCIES = /__vite__mapDeps ?= ?\([^[]{0,80}\[([^[\]]*)\]/;

/** The paths among `hidden` that the manifest lists, or that a page, a script or a stylesheet loads. */
export function* findLoadedDotfiles(
  visible: DiskPaths,
  hidden: DiskPaths,
  base: BaseUrl,
  manifest: ManifestFile | undefined,
): Work<Set<string>> {
  const loaded = new Set(manifest && listedIn(manifest, visible, hidden, base));
  const byHashedWord = indexByHashedWord(hidden, visible);
  const queue = new Set([...visible.keys(), ...loaded].filter((path) => isPage(path) || canImport(path)));
  // A set's iterator also visits what is added on the way.
  for (const path of queue) {
    if (loaded.size === hidden.size) break;
    const text = readWholeText(visible.get(path) ?? hidden.get(path)!);
    const byUrl = urlsLoadedBy(path, text, base).map((url) => pathOf(url, path, base));
    for (const found of [...byUrl, ...namedByHash(text, byHashedWord)]) {
      if (found === undefined || !hidden.has(found)) continue;
      loaded.add(found);
      if (canImport(found)) queue.add(found);
    }
    yield;
  }
  return loaded;
}

/** A file that a tool has only copied keeps its name, and nothing says that a page needs it. */
function listedIn(manifest: ManifestFile, visible: DiskPaths, hidden: DiskPaths, base: BaseUrl): string[] {
  const exists = (path: string): boolean => visible.has(path) || hidden.has(path);
  const { outputs } = manifest.read({ exists, textOf: () => '' });
  return [...outputs.values()].flatMap(({ target, key, copied }) => {
    const path = locateTarget(target, base, exists)?.path;
    const isBuilt = !copied && posix.basename(key) !== posix.basename(target);
    return path !== undefined && hidden.has(path) && isBuilt ? path : [];
  });
}

function urlsLoadedBy(path: string, text: string, base: BaseUrl): string[] {
  if (isPage(path)) return urlsInPage(text);
  if (isStylesheet(path)) return findCssReferences(text).map(({ url }) => url);
  try {
    const { imports, urls } = readImports(text);
    const dependencies = JSON.parse(`[${VITE_DEPENDENCIES.exec(text)?.[1] ?? ''}]`) as string[];
    return [
      ...imports.map(({ specifier }) => specifier).filter(isUrlSpecifier),
      ...urls,
      ...dependencies.map((url) => (isUrlSpecifier(url) ? url : `${base.path}/${url}`)),
    ];
  } catch {
    // A script that cannot be read loads nothing that we know of.
    return [];
  }
}

/** Each `src`, and the `href` of each `<link>`. A visitor may follow an `<a>`, but the page does not load it. */
function urlsInPage(html: string): string[] {
  const urls: string[] = [];
  let [element, attribute] = ['', ''];
  const tokenizer = createTokenizer({
    onopentagname: (start, end) => (element = html.slice(start, end).toLowerCase()),
    onattribname: (start, end) => (attribute = html.slice(start, end).toLowerCase()),
    onattribdata(start, end): void {
      if (attribute === 'src' || (attribute === 'href' && element === 'link'))
        urls.push(html.slice(start, end));
    },
  });
  tokenizer.write(html);
  tokenizer.end();
  return urls;
}

/** The path under the root to which a URL in the file at `from` leads. */
export function pathOf(url: string, from: string, base: BaseUrl): string | undefined {
  const [absolute] = splitSuffix((originOf(url) ? url : base.resolve(url, from)) ?? '');
  const rest = base.strip(absolute);
  return rest && decodePath(rest);
}

/**
 * Code names an image by a plain string, and webpack puts a chunk's URL together at run time. We cannot tell those from
 * a mention, so they count only for a name with a bundler's hash in it, which no file of secrets has.
 */
function indexByHashedWord(hidden: DiskPaths, visible: DiskPaths): Map<string, string[]> {
  const index = new Map<string, string[]>();
  const visibleStems = new Set([...visible.keys()].map(stemOf));
  for (const path of hidden.keys()) {
    // A cache or a backup, such as `.old/`, holds copies of the build's files.
    if (visibleStems.has(stemOf(path))) continue;
    const hash = tokensOf(path).find(({ text }) => randomnessOf(text) >= MIN_RANDOMNESS.likely)?.text;
    const word =
      hash &&
      stemOf(path)
        .split('.')
        .find((part) => part.includes(hash));
    if (word && !index.get(word)?.push(path)) index.set(word, [path]);
  }
  return index;
}

function namedByHash(text: string, byHashedWord: ReadonlyMap<string, readonly string[]>): string[] {
  if (byHashedWord.size === 0) return [];
  const words = new Set(text.match(/[\w-]+/g));
  return [...words].flatMap((word) => byHashedWord.get(word) ?? []);
}
