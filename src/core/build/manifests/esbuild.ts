import { posix } from 'node:path';
import { filterInSteps, mapInSteps } from '../../tasks/steps.js';
import type { Work } from '../../tasks/work.js';
import { isObject, type JsonObject, stringsIn } from '../../text/json-text.js';
import { isScript } from '../../text/media-type.js';
import {
  addShortNames,
  type Entry,
  inImportOrder,
  lazyEntry,
  type Manifest,
  type ManifestFormat,
  normaliseName,
  type Output,
  type ReadContext,
} from './manifest.js';

const IN_PACKAGE = /(?:^|\/)node_modules\//;

export const esbuildFormat: ManifestFormat = {
  recognises: (json) => isObject(json.inputs) && isObject(json.outputs),
  read,
};

function* read(json: JsonObject, context: ReadContext): Work<Manifest> {
  const files = new Map<string, JsonObject>();
  for (const [key, value] of Object.entries(json.outputs as JsonObject)) {
    if (!isObject(value)) throw context.invalid(key, 'is not an object, which each output of a metafile is');
    files.set(key, value);
    yield;
  }
  const importsOf = (key: string, kind: string = 'import-statement'): string[] => {
    const { imports } = files.get(key)!;
    const records = Array.isArray(imports) ? imports.filter(isObject) : [];
    return stringsIn(records.map((record) => record.kind === kind && record.path)).filter((path) =>
      files.has(path),
    );
  };
  // A metafile does not state the format. Only `esm` output has exports or imports other outputs.
  const isEsm = [...files].some(
    ([key, file]) =>
      stringsIn(file.exports).length + importsOf(key).length + importsOf(key, 'dynamic-import').length > 0,
  );
  const pathOf = yield* withoutOutdir([...files.keys()], context);
  const entryOfCss = new Map([...files.values()].map((file) => [file.cssBundle, file.entryPoint]));
  // A metafile calls each lazy chunk an entry point too.
  const lazy = new Set((yield* mapInSteps(files.keys(), (key) => importsOf(key, 'dynamic-import'))).flat());
  const lazyNames = new Set<string>();

  const outputs = new Map<string, Output>();
  const entries = new Map<string, Entry>();
  for (const [key, file] of files) {
    yield;
    const target = pathOf(key);
    const inputs = isObject(file.inputs) ? Object.keys(file.inputs) : [];
    const isCopied = inputs.length === 1 && !isScript(key) && !entryOfCss.has(key);
    const [source] = stringsIn([file.entryPoint, isCopied && inputs[0]]);
    const [origin = 'chunk'] = stringsIn([source, entryOfCss.get(key)]);
    const output = {
      target,
      key,
      sourceNames: [key.endsWith('.map') ? target : origin],
      module: isEsm && isScript(key),
    };
    outputs.set(target, output);
    if (source === undefined) continue;

    // An input keeps the query of the `url()` that named it.
    const name = normaliseName(source).replace(/[?#].*/, '');
    outputs.set(name, output);
    if (file.entryPoint === undefined) continue;
    if (lazy.has(key)) lazyNames.add(name);
    const names = [...stringsIn([file.cssBundle]).map(pathOf), name];
    const imports = (): string[] => inImportOrder([key], importsOf).slice(0, -1).map(pathOf);
    entries.set(
      name,
      lazyEntry(names, () => ({ names, imports: imports() })),
    );
  }
  // For a short name, a real entry beats a lazy chunk, and the app's lazy chunk beats one from a package.
  const rankOf = (name: string): number => (!lazyNames.has(name) ? 2 : IN_PACKAGE.test(name) ? 0 : 1);
  yield* addShortNames(entries, (name) => posix.parse(name).name, rankOf);
  return { outputs, entries, needsOf: (name) => importsOf(outputs.get(name)!.key).map(pathOf) };
}

/** Paths in a metafile start where esbuild ran. Drop the leading folders under which most files are found. */
function* withoutOutdir(keys: readonly string[], context: ReadContext): Work<(key: string) => string> {
  const drop = (key: string, depth: number): string => key.split('/').slice(depth).join('/');
  const deepest = keys.reduce(
    (least, key) => Math.min(least, key.split('/').length - 1),
    keys.length > 0 ? Infinity : 0,
  );
  const found: number[] = [];
  for (let depth = 0; depth <= deepest; depth++)
    found.push((yield* filterInSteps(keys, (key) => context.exists(drop(key, depth)))).length);
  const depth = found.indexOf(Math.max(...found));
  return (key) => drop(key, depth);
}
