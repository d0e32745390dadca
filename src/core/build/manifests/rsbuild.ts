import { mapInSteps } from '../../tasks/steps.js';
import type { Work } from '../../tasks/work.js';
import { isObject, type JsonObject, stringsIn } from '../../text/json-text.js';
import { splitSuffix } from '../../text/url-text.js';
import type { Bundle } from '../snapshot.js';
import {
  addShortNames,
  type Manifest,
  type ManifestFormat,
  normaliseName,
  type Output,
  type ReadContext,
} from './manifest.js';

/** Where Rsbuild puts a hash, unless it is given other patterns. */
const DEFAULT_HASH = /\.[0-9a-f]{8,}(?=\.[^/]+$)/;

export const rsbuildFormat: ManifestFormat = {
  recognises: (json) => Array.isArray(json.allFiles) && isObject(json.entries),
  read,
};

function* read(json: JsonObject, context: ReadContext): Work<Manifest> {
  const outputs = new Map<string, Output>();
  function* addAll(targets: unknown, key: string): Work<string[]> {
    if (targets === undefined) return [];
    if (!Array.isArray(targets) || stringsIn(targets).length < targets.length)
      throw context.invalid(key, "must list files' paths");
    return yield* mapInSteps(stringsIn(targets), (target) => {
      const path = pathOf(target, context);
      const sourceNames = DEFAULT_HASH.test(path) ? [path.replace(DEFAULT_HASH, '')] : [];
      // The favicon is listed, and so is what `output.copy` names.
      const copied = key === 'allFiles' && sourceNames.length === 0;
      outputs.set(path, { target, key, sourceNames, copied });
      return path;
    });
  }
  yield* addAll(json.allFiles, 'allFiles');

  const entries = new Map<string, Bundle>();
  for (const [key, entry] of Object.entries(json.entries as JsonObject)) {
    const initial = isObject(entry) ? (entry.initial ?? {}) : undefined;
    if (!isObject(initial))
      throw context.invalid(key, 'has no "initial" files, which each entry of Rsbuild has');
    const names = [...(yield* addAll(initial.css, key)), ...(yield* addAll(initial.js, key))];
    entries.set(key, { names, imports: [] });
  }
  yield* addShortNames(outputs, (path) => outputs.get(path)!.sourceNames[0]);
  return { outputs, entries, copiesPublicFiles: true, prefixSetting: 'output.assetPrefix' };
}

/** A target's path in the build, without the prefix that makes it a URL. */
function pathOf(target: string, context: ReadContext): string {
  const segments = normaliseName(splitSuffix(target)[0]).split('/');
  const tails = segments.map((_, start) => segments.slice(start).join('/'));
  return tails.find((tail) => context.exists(tail)) ?? tails[0]!;
}
