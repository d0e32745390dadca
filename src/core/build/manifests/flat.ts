import { posix } from 'node:path';
import type { Work } from '../../tasks/work.js';
import { isObject, type JsonObject, stringsIn } from '../../text/json-text.js';
import { canImport, isScript, isStylesheet } from '../../text/media-type.js';
import { splitSuffix } from '../../text/url-text.js';
import type { Bundle } from '../snapshot.js';
import {
  type Manifest,
  type ManifestFormat,
  normaliseName,
  type Output,
  type ReadContext,
} from './manifest.js';

const NEEDS_ENTRY_LIST =
  'runs only beside chunks that were split off it, and the manifest does not say which. Have the bundler list its ' +
  'entry points: give webpack-manifest-plugin a "generate" that returns { files, entrypoints }, or ' +
  'webpack-assets-manifest "entrypoints: true".';

/** Names mapped to URLs: h-assets, gulp-rev, Laravel Mix and the two webpack plugins. */
export const flatFormat: ManifestFormat = {
  recognises(json: JsonObject): boolean {
    const { keys, table } = namesIn(json);
    const namesFile = (key: string): boolean => {
      const target = targetOf(table[key]);
      return target !== undefined && (/\.[a-z]\w*$/i.test(key) || target.includes(key));
    };
    return keys.length === 0 || keys.some(namesFile);
  },
  read,
};

/** `{ files, entrypoints }` is how webpack-manifest-plugin is usually made to list entries. */
function namesIn(json: JsonObject): { keys: string[]; table: JsonObject } {
  const table = isObject(json.files) && targetOf(json.files) === undefined ? json.files : json;
  const keys = Object.keys(table).filter((key) => key !== 'entrypoints' || typeof table[key] === 'string');
  return { keys, table };
}

function targetOf(value: unknown): string | undefined {
  const target = isObject(value) ? value.src : value;
  return typeof target === 'string' ? target : undefined;
}

function* read(json: JsonObject, context: ReadContext): Work<Manifest> {
  const outputs = new Map<string, Output>();
  const { keys, table } = namesIn(json);
  for (const key of keys) {
    yield;
    const value = table[key];
    const target = targetOf(value);
    if (!target)
      throw context.invalid(key, `must map to a file's path, not to ${JSON.stringify(value).slice(0, 60)}`);
    outputs.set(normaliseName(key), { target, key, sourceNames: [normaliseName(key)] });
  }
  const { entrypoints } = json;
  const listed = Array.isArray(entrypoints) ? { main: entrypoints } : entrypoints;
  return isObject(listed)
    ? { outputs, entries: yield* listedEntries(listed, outputs) }
    : { outputs, ...(yield* impliedEntries(outputs, context)) };
}

function* listedEntries(entrypoints: JsonObject, outputs: Map<string, Output>): Work<Map<string, Bundle>> {
  const nameOfTarget = new Map([...outputs].map(([name, { target }]) => [target, name]));
  // Entry points may lack the public path that the names' URLs have.
  const nameOfTail = new Map<string, string>();
  for (const [url, name] of nameOfTarget) {
    yield;
    for (const { index } of url.matchAll(/\//g)) {
      const tail = url.slice(index + 1);
      if (!nameOfTail.has(tail)) nameOfTail.set(tail, name);
    }
  }
  const nameOf = (target: string, key: string): string => {
    const known = nameOfTarget.get(target) ?? nameOfTail.get(target);
    if (known !== undefined) return known;
    outputs.set(normaliseName(target), { target, key, sourceNames: [target] });
    return normaliseName(target);
  };

  const entries = new Map<string, Bundle>();
  for (const [key, entry] of Object.entries(entrypoints)) {
    const groups = isObject(entry) ? Object.values(isObject(entry.assets) ? entry.assets : entry) : [entry];
    const targets = stringsIn(groups.flat().map(targetOf)).filter(
      (target) => !target.includes('.hot-update.'),
    );
    const ofKind = (test: (path: string) => boolean): string[] =>
      targets.filter((target) => test(splitSuffix(target)[0]));
    const names = [...ofKind(isStylesheet), ...ofKind(isScript)].map((target) => nameOf(target, key));
    entries.set(key, { names, imports: [] });
  }
  return entries;
}

/**
 * If the manifest lists no entries, `main.css` and `main.js` make up the entry `main`, after any chunks that the
 * script waits for. If we cannot name those chunks, the entry is reported as broken, since it would not run.
 */
function* impliedEntries(
  outputs: ReadonlyMap<string, Output>,
  context: ReadContext,
): Work<Pick<Manifest, 'entries' | 'brokenEntries'>> {
  const entries = new Map<string, Bundle>();
  const brokenEntries = new Map<string, string>();
  if ([...outputs.keys()].some((name) => /^(?:runtime|vendors?)\b/.test(name))) return { entries };
  const filesOf = (stem: string): string[] =>
    ['css', 'js', 'mjs'].map((extension) => `${stem}.${extension}`).filter((name) => outputs.has(name));

  const stems = new Set<string>();
  for (const [name, { target }] of outputs) {
    yield;
    const isRenamed = posix.basename(splitSuffix(target)[0]).normalize() !== name.normalize();
    if (!name.includes('/') && isRenamed && canImport(name)) stems.add(posix.parse(name).name);
  }
  for (const stem of stems) {
    yield;
    const entryFiles = filesOf(stem);
    // A chunk that goes by its number is no entry, so it need not be read.
    const script = /^\d+$/.test(stem) ? undefined : entryFiles.find(isScript);
    const awaited = script ? chunksAwaitedBy(context.textOf(outputs.get(script)!.target)) : [];
    const chunks = awaited?.map(filesOf);
    if (!chunks || chunks.some((files) => files.length === 0)) {
      brokenEntries.set(stem, NEEDS_ENTRY_LIST);
    } else if (entryFiles.length > 0) {
      const names = [...chunks.flat(), ...entryFiles];
      entries.set(stem, { names: [...names.filter(isStylesheet), ...names.filter(isScript)], imports: [] });
    }
  }
  return { entries, brokenEntries };
}

/** webpack starts an entry in the last lines of its file. Further up, a library may have lines like them. */
const STARTUP_LENGTH = 600;
const WAITS_FOR_CHUNKS = /\.O\((?:undefined|void 0),\s*\[([^\]]+)\]/g;
const IS_CHUNK = /webpackChunk[^\n]{0,300}\.push\(\[\s*\[/;
/** After its modules, an entry's chunk has a function for the runtime to call. A lazy chunk has none. */
const ENDS_IN_FUNCTION =
  /[}\]],[\s/*]*(?:\w+\s*=>|function\s*\(\w+\))\s*\{(?:[^{}]|\{[^{}]*\})*\}\s*\]\);?\s*$/;

/**
 * The ids of the chunks that a page must load before the entry runs. It is `undefined` if webpack's runtime is in
 * another file, since the entry does not say which.
 */
function chunksAwaitedBy(script: string): string[] | undefined {
  const mapComment = script.lastIndexOf('\n//# sourceMappingURL=');
  const code = mapComment < 0 ? script : script.slice(0, mapComment);
  const startup = code.slice(-STARTUP_LENGTH);
  if (IS_CHUNK.test(code.slice(0, 2 * STARTUP_LENGTH)) && ENDS_IN_FUNCTION.test(startup)) return undefined;
  const ids = [...startup.matchAll(WAITS_FOR_CHUNKS)].flatMap(([, list]) => list!.split(','));
  // A minifier writes 1000 as 1e3.
  return [...new Set(ids.map((id) => /"(.*)"/.exec(id)?.[1] ?? String(Number(id))))];
}
