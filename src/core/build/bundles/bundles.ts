// A bundle is a named list of assets. This folder reads the INI bundle file, and joins its bundles with those of the
// `bundles` option.

import { fewSuggestions } from '../../messages/suggest.js';
import {
  type Build,
  type Bundle,
  findAsset,
  type Problem,
  type Snapshot,
  withoutLeadingSlash,
} from '../snapshot.js';
import type { BundleDefinition } from './bundle-file.js';

type Definitions = ReadonlyMap<string, BundleDefinition>;

export function mergeBundles(
  fromOption: Definitions,
  fromFile: Definitions,
  problems: Problem[],
): Pick<Snapshot, 'optionBundles' | 'fileBundles'> {
  for (const name of fromOption.keys()) {
    const duplicate = fromFile.get(name.toLowerCase());
    if (!duplicate) continue;
    const message = `${duplicate.where}: "${name}" is also in the bundles option. Keep one of the two.`;
    problems.push({ kind: 'broken-bundle', message });
  }
  const toBundles = (definitions: Definitions): Map<string, Bundle> =>
    new Map([...definitions].map(([name, { names }]) => [name, { names, imports: [] }]));
  return { optionBundles: toBundles(fromOption), fileBundles: toBundles(fromFile) };
}

export function findUnknownNames(
  definitions: Definitions,
  build: Build,
  source: string,
  leftOut: Snapshot['leftOut'],
): Problem[] {
  const problems: Problem[] = [];
  const suggest = fewSuggestions();
  for (const [bundle, { names, where, isVariable }] of definitions) {
    for (const name of isVariable ? [] : new Set(names)) {
      if (findAsset(build, name)) continue;
      const fix =
        suggest(name, () => build.assets.keys()) || ' Add it to the build, or take it out of the bundle.';
      const cause = leftOut.get(withoutLeadingSlash(name)) ?? `is not in ${source}.${fix}`;
      const message = `${where}: bundle "${bundle}" lists "${name}", which ${cause}`;
      problems.push({ kind: 'unknown-bundle-name', message });
    }
  }
  return problems;
}
