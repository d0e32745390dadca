import { posix } from 'node:path';
import { filterInSteps } from '../../tasks/steps.js';
import type { Work } from '../../tasks/work.js';
import { isObject, type JsonObject, stringsIn } from '../../text/json-text.js';
import { isScript, isStylesheet } from '../../text/media-type.js';
import { type BaseUrl, decodePath } from '../../text/url-text.js';
import type { LazyBundle } from '../lazy-bundle.js';
import type { Bundle, Legacy } from '../snapshot.js';
import { locateTarget } from './locate-target.js';
import {
  addShortNames,
  type Entry,
  importersAmong,
  inImportOrder,
  lazyEntry,
  type Manifest,
  type ManifestFormat,
  type Output,
  type ReadContext,
} from './manifest.js';

type Chunk = JsonObject & { file: string };

/** The key under which `cssCodeSplit: false` lists the build's one stylesheet. */
const SHARED_STYLESHEET = 'style.css';

const LEGACY_POLYFILLS = 'vite/legacy-polyfills-legacy';

const OMISSION_HINT =
  'Vite lists no file that it inlined or that nothing imports. The plugin nestjs-assets/vite builds each file that a ' +
  'view names, and those in its option "include". Without the plugin, add the file to the build\'s input and ' +
  'set build.assetsInlineLimit to 0, or move it to public/.';

export const viteFormat: ManifestFormat = {
  recognises: (json) => Object.keys(json).some((key) => isChunk(json[key])),
  read,
};

function isChunk(value: unknown): value is Chunk {
  return isObject(value) && typeof value.file === 'string';
}

function* read(json: JsonObject, context: ReadContext): Work<Manifest> {
  const chunks = new Map<string, Chunk>();
  for (const key of Object.keys(json)) {
    yield;
    const value = json[key];
    if (!isChunk(value)) throw context.invalid(key, 'has no "file", which each chunk of a Vite manifest has');
    chunks.set(key, value);
  }
  const importsOf = (key: string): string[] =>
    stringsIn(chunks.get(key)!.imports).map((imported) => {
      if (!chunks.has(imported))
        throw context.invalid(key, `imports "${imported}", which the manifest lacks`);
      return imported;
    });

  const splitsCss = [...chunks.values()].some((chunk) => stringsIn(chunk.css).length > 0);
  const shared = chunks.get(SHARED_STYLESHEET);
  const sharedCss = shared && !shared.isEntry && !splitsCss ? [shared.file] : [];

  const legacy = yield* legacyChunks(chunks);
  const polyfills = [...legacy.keys()].filter((key) => key.endsWith(LEGACY_POLYFILLS));

  const bundleOf = (key: string): Bundle => {
    const graph = inImportOrder([key], importsOf).map((member) => chunks.get(member)!);
    const imported = graph.slice(0, -1).map((member) => member.file);
    const css = graph.flatMap((member) => stringsIn(member.css));
    // Only the plugin nestjs-assets/vite records the order of the imports.
    const ordered = stringsIn(chunks.get(key)!.stylesheets);
    const stylesheets = new Set([...sharedCss, ...ordered, ...imported.filter(isStylesheet), ...css]);
    stylesheets.delete(chunks.get(key)!.file);
    // The polyfills hold SystemJS, which loads a legacy script's imports.
    return legacy.has(key)
      ? { names: [...new Set([...stylesheets, ...polyfills, key])], imports: [] }
      : { names: [...stylesheets, key], imports: imported.filter(isScript) };
  };
  const entries = new Map<string, Entry & LazyBundle>();
  // Vite 8 does not set `isDynamicEntry` on a chunk that is an entry too.
  const lazyKeys = new Set([...chunks.values()].flatMap((chunk) => stringsIn(chunk.dynamicImports)));
  const loadersOf = yield* importersAmong(chunks.keys(), (key) => [
    ...stringsIn(chunks.get(key)!.imports),
    ...stringsIn(chunks.get(key)!.dynamicImports),
  ]);
  // Vite's code adds a lazy chunk's stylesheets with `crossorigin`, but skips those that the page's entry has brought.
  const corsStylesheetsOf = (key: string): string[] => {
    const pageEntries = inImportOrder([key], loadersOf).filter((at) => at !== key && chunks.get(at)!.isEntry);
    const inPage = new Set(
      inImportOrder(pageEntries, importsOf).flatMap((at) => [
        chunks.get(at)!.file,
        ...stringsIn(chunks.get(at)!.css),
      ]),
    );
    return entries
      .get(key)!
      .names.filter((name) => isStylesheet(name) && !inPage.has(name) && !sharedCss.includes(name));
  };
  for (const [key, { isEntry, isDynamicEntry }] of chunks) {
    yield;
    if (!isEntry && !isDynamicEntry) continue;
    const roots = [...sharedCss, ...(legacy.has(key) ? polyfills : []), key];
    const entry = lazyEntry(roots, () => bundleOf(key));
    let corsStylesheets: string[] | undefined;
    if (lazyKeys.has(key))
      Object.defineProperty(entry, 'corsStylesheets', {
        get: () => (corsStylesheets ??= corsStylesheetsOf(key)),
      });
    entries.set(key, entry);
  }
  // Walk all entries' imports now, so that an import of a missing chunk stops startup and does not fail a page
  // later.
  const needs = new Map<string, string[]>();
  for (const key of inImportOrder([...entries.keys()], importsOf)) {
    yield;
    const { file, css } = chunks.get(key)!;
    const needed = [...stringsIn(css), ...importsOf(key).map((imported) => chunks.get(imported)!.file)];
    needs.set(key, needed).set(file, needed);
  }
  yield* addShortNames(entries, (key) => {
    const { isEntry, name } = chunks.get(key)!;
    if (!isEntry || typeof name !== 'string') return undefined;
    return legacy.get(key) === 'fallback' ? `${name}-legacy` : name;
  });
  return {
    outputs: yield* outputsOf(chunks, legacy),
    entries,
    needsOf: (name) => needs.get(name) ?? [],
    copiesPublicFiles: true,
    importMapPath: 'importmap.json',
    omissionHint: OMISSION_HINT,
  };
}

/** `@vitejs/plugin-legacy` builds each script again, with `-legacy` in its key and file but not in its name. */
function* legacyChunks(chunks: ReadonlyMap<string, Chunk>): Work<Map<string, Legacy>> {
  const scripts = yield* filterInSteps(chunks, ([, { file }]) => isScript(file));
  const marked = scripts.filter(([, { file }]) => file.includes('-legacy'));
  const usesPlugin = marked.some(
    ([key, { name }]) =>
      key.endsWith(LEGACY_POLYFILLS) ||
      (/-legacy\.\w+$/.test(key) && typeof name === 'string' && !name.includes('legacy')),
  );
  const hasModern = scripts.some(([, { file, isEntry }]) => isEntry && !file.includes('-legacy'));
  return new Map(usesPlugin ? marked.map(([key]) => [key, hasModern ? 'fallback' : 'sole']) : []);
}

/** Each file goes by its path in the build, and by its source's path where it has one. */
function* outputsOf(
  chunks: ReadonlyMap<string, Chunk>,
  legacyKeys: ReadonlyMap<string, Legacy>,
): Work<Map<string, Output>> {
  const outputs = new Map<string, Output & { sourceNames: string[] }>();
  const add = (target: string, key: string, names: readonly string[]): void => {
    const sourceNames = outputs.get(target)?.sourceNames ?? [];
    for (const name of names) sourceNames.push(name);
    const legacy = isScript(target) ? legacyKeys.get(key) : undefined;
    outputs.set(target, { target, key, sourceNames, module: isScript(target) && !legacy, legacy });
  };
  // Vite makes the key of a shared chunk from its file name, hash and all.
  const hasSource = (key: string, chunk: Chunk): boolean => key !== `_${posix.basename(chunk.file)}`;

  for (const [key, chunk] of chunks) {
    const names = stringsIn([key, chunk.src, chunk.name, ...stringsIn(chunk.names)]).filter(
      // Leave out names that Vite made from the hashed file name, as it does for shared chunks and workers.
      (name) => !(name.startsWith('_') && name.endsWith(posix.basename(chunk.file))),
    );
    if (legacyKeys.has(key) && typeof chunk.name === 'string') names.push(`${chunk.name}-legacy`);
    add(chunk.file, key, names);
    for (const file of stringsIn(chunk.css)) add(file, key, names);
    for (const file of stringsIn(chunk.assets)) add(file, key, []);
    yield;
  }
  const byPath = new Map(outputs);
  for (const [key, chunk] of chunks) {
    if (hasSource(key, chunk) || chunk.isEntry || chunk.isDynamicEntry)
      outputs.set(key, byPath.get(chunk.file)!);
    yield;
  }
  return outputs;
}

/**
 * Reads the `importmap.json` by which a bundler's chunks find each other, and moves its URLs under our base URL. If
 * it leads to any file that the manifest does not list, the app's author wrote it, and the result is `undefined`.
 */
export function readChunkImportMap(
  text: string,
  base: BaseUrl,
  isListed: (path: string) => boolean,
): Record<string, string> | undefined {
  const imports: Record<string, string> = {};
  for (const [specifier, url] of Object.entries(importsIn(text))) {
    const path = typeof url === 'string' ? locateTarget(url, base, isListed)?.path : undefined;
    if (path === undefined) return undefined;
    const depth = path.split('/').length;
    const prefix = (url as string)
      .split('/')
      .slice(0, -depth)
      .map((segment) => `${segment}/`)
      .join('');
    if (!specifier.startsWith(prefix)) return undefined;
    const alias = specifier.slice(prefix.length);
    imports[base.urlOf(decodePath(alias) ?? alias)] = base.urlOf(path);
  }
  return imports;
}

function importsIn(text: string): object {
  try {
    const json: unknown = JSON.parse(text);
    return isObject(json) && isObject(json.imports) ? json.imports : {};
  } catch {
    return {};
  }
}
