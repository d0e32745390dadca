import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { readServedBytesSync } from '../../files/build-file.js';
import { isHiddenPath } from '../../files/scan-folder.js';
import { ONLY_SIBLINGS, siblingPathsOf, withoutSiblingSuffix } from '../../files/siblings.js';
import { displayPath } from '../../messages/paths.js';
import { forEachInSteps } from '../../tasks/steps.js';
import type { Work } from '../../tasks/work.js';
import { encodeQuery, originOf, splitSuffix } from '../../text/url-text.js';
import { markHashedRoutes } from '../fingerprints/hashed-names.js';
import type { ListedFile } from '../fingerprints/listed-names.js';
import { locateTarget, plainPathOf } from '../manifests/locate-target.js';
import type { ManifestFile } from '../manifests/manifest-file.js';
import { importersAmong, type Manifest } from '../manifests/manifest.js';
import { ownVersionOf } from '../manifests/own-manifest.js';
import { readChunkImportMap } from '../manifests/vite.js';
import type { Asset, Build, Problem, Route } from '../snapshot.js';
import type { BuildInput, BuildReader } from './build-reader.js';

type ManifestInputs = BuildInput & { readonly manifest: ManifestFile };

export interface ManifestBuild extends Build {
  readonly listed: ReadonlyMap<string, ListedFile>;
}

/** Source maps are often sent to an error tracker and then deleted. No page needs one. */
const SOURCE_MAP = /\.map$/;

/** Reads a build by its manifest. Every file keeps the name that the bundler gave it. */
export const manifestReader: BuildReader = {
  *read(input: BuildInput, problems: Problem[]): Work<Build> {
    const build = yield* buildFromManifest({ ...input, manifest: input.manifest! }, problems);
    const routes = yield* markHashedRoutes(build.routes, input, { listed: build.listed }, problems);
    return { ...build, routes };
  },
};

/**
 * Joins what a manifest says with the files that are really there. Every route is `plain` until `markHashedRoutes`
 * has run.
 */
export function* buildFromManifest(inputs: ManifestInputs, problems: Problem[]): Work<ManifestBuild> {
  const { files, root, base } = inputs;
  const exists = (path: string): boolean => files.has(path);
  const isLeftOut = (path: string): boolean => inputs.leftOut.has(path);
  const textOf = (target: string): string => {
    const location = locateTarget(target, base, exists);
    return location ? readServedBytesSync(files.get(location.path)!).toString() : '';
  };
  const manifest = yield* inputs.manifest.read({ exists: (path) => exists(path) || isLeftOut(path), textOf });
  const { outputs, entries, importMapPath, omissionHint } = manifest;
  const routes = new Map<string, Route>();
  yield* forEachInSteps(files, ([path, file]) => routes.set(path, { file, naming: 'plain' }));
  const assets = new Map<string, Asset>();
  const listed = new Map<string, { sourceNames: string[]; isEntry: boolean }>();
  const queries = new Map<string, string[]>();
  // All names of one output share one `sourceNames` list, which may be long, so each list is copied only once.
  const copiedLists = new Set<readonly string[]>();
  const missing = new Set<string>();
  const leftOutNames = new Set<string>();

  for (const [name, { target, key, sourceNames, module, legacy, copied }] of outputs) {
    yield;
    const location = locateTarget(target, base, exists);
    const foreignUrl = originOf(target) ? target : undefined;
    if (!location && locateTarget(target, base, isLeftOut)) {
      leftOutNames.add(name);
      continue;
    }
    if (!location) {
      const path = plainPathOf(target);
      // Some tools list the manifest in itself.
      if (!foreignUrl && inputs.configPaths.includes(join(root, withoutSiblingSuffix(path)))) continue;
      if (!foreignUrl && SOURCE_MAP.test(withoutSiblingSuffix(path))) continue;
      if (!foreignUrl && !missing.has(target)) {
        const message = `${inputs.manifest.where(key)}: "${key}" points to "${target}", ${whyMissing(target, path, inputs)}`;
        problems.push({ kind: 'missing-file', message });
        missing.add(target);
      }
      assets.set(name, { url: foreignUrl ?? base.urlOf(path), path: splitSuffix(target)[0], module, legacy });
      continue;
    }

    const { path, fragment } = location;
    const file = files.get(path)!;
    // The old query stands for the old bytes, so a file that was edited since gets the query that it has now.
    const versionQuery = inputs.manifest.isOwn ? ownVersionOf(file) : encodeQuery(location.query);
    if (inputs.manifest.isOwn && versionQuery !== location.query) {
      const message = `${inputs.manifest.where(key)}: "${key}" has changed since the manifest was written. Run "nestjs-assets manifest" again.`;
      problems.push({ kind: 'misconfigured', message });
    }
    if (versionQuery) {
      const versionQueries = queries.get(path) ?? [];
      versionQueries.push(versionQuery);
      queries.set(path, versionQueries);
      routes.set(path, { file, naming: 'plain', versionQueries });
    } else {
      const known = listed.get(path) ?? { sourceNames: [], isEntry: false };
      if (!copiedLists.has(sourceNames)) for (const source of sourceNames) known.sourceNames.push(source);
      copiedLists.add(sourceNames);
      known.isEntry ||= entries.has(name);
      listed.set(path, known);
    }
    const suffix = (versionQuery && `?${versionQuery}`) + (fragment && `#${encodeQuery(fragment.slice(1))}`);
    assets.set(name, { url: foreignUrl ?? base.urlOf(path) + suffix, path, file, module, legacy, copied });
  }

  for (const [path, file] of manifest.copiesPublicFiles ? files : []) {
    yield;
    if (assets.has(path) || listed.has(path) || routes.get(path)!.versionQueries) continue;
    assets.set(path, { url: base.urlOf(path), path, file, copied: true });
  }
  const brokenEntries = new Map<string, string>();
  for (const [name, cause] of manifest.brokenEntries ?? []) {
    const message = `${inputs.manifest.where(`${name}.js`)}: the entry "${name}" ${cause}`;
    brokenEntries.set(name, message);
    problems.push({ kind: 'misconfigured', message });
  }
  for (const [name, needed] of leftOutNames.size > 0 ? yield* entriesThatNeed(leftOutNames, manifest) : []) {
    const { target } = outputs.get(needed)!;
    const cause = inputs.leftOut.get(locateTarget(target, base, isLeftOut)!.path)!;
    const message = `${inputs.manifest.where(name)}: the entry "${name}" needs "${target}", which ${cause}`;
    problems.push({ kind: 'misconfigured', message });
  }
  checkPrefix(manifest, inputs, problems);
  const imports = importMapPath
    ? readChunkImportMap(textOf(importMapPath), base, (path) => listed.has(path))
    : undefined;
  return { routes, assets, entries, listed, brokenEntries, imports, omissionHint };
}

/**
 * Gives each entry that loads one of `names`, together with the name. It walks up from `names` to their importers,
 * so one walk serves all entries.
 */
function* entriesThatNeed(
  names: ReadonlySet<string>,
  { outputs, entries, needsOf }: Manifest,
): Work<[string, string][]> {
  const importersOf = yield* importersAmong(outputs.keys(), (name) => needsOf?.(name) ?? []);
  const leadsTo = new Map([...names].map((name) => [name, name]));
  for (const [name, needed] of leadsTo) {
    for (const importer of importersOf(name)) if (!leadsTo.has(importer)) leadsTo.set(importer, needed);
  }
  return [...entries].flatMap(([name, entry]): [string, string][] => {
    const member = (entry.roots ?? [...entry.names, ...entry.imports]).find((one) => leadsTo.has(one));
    return member === undefined ? [] : [[name, leadsTo.get(member)!]];
  });
}

/**
 * Warns if the bundler's public path is not `baseUrl`. Our tags would still work, but the build's code would ask for
 * chunks and images at the wrong URLs.
 */
function checkPrefix(
  { outputs, prefixSetting }: Manifest,
  { manifest, base }: ManifestInputs,
  problems: Problem[],
): void {
  if (!prefixSetting) return;
  const stray = [...outputs.values()].find(
    ({ target }) => target[0] === '/' && !originOf(target) && base.strip(target) === undefined,
  );
  if (!stray) return;
  const message =
    `${manifest.where(stray.key)}: the build asks for its files at URLs such as "${stray.target}", which is not under ` +
    `baseUrl, so lazy chunks and images get 404. Set ${prefixSetting} to "${base.href}/", or change baseUrl.`;
  problems.push({ kind: 'misconfigured', message });
}

function whyMissing(target: string, path: string, { root, base, files }: ManifestInputs): string {
  const folder = displayPath(root);
  if (path === '..' || path.startsWith('../') || /^[a-z]:\//i.test(path)) {
    return `which is outside the root, ${folder}. Move the file into it, or set root to a folder that holds it.`;
  }
  if (siblingPathsOf(path).some((sibling) => files.has(sibling))) return ONLY_SIBLINGS;
  if (isHiddenPath(path) && existsSync(join(root, path.replaceAll('\0', ''))))
    return 'which is a dotfile. Only a script, stylesheet, font, image or wasm file that the bundler wrote may be one. Rename it.';
  if (!path.includes('\0') && existsSync(join(root, path))) {
    return `which is a folder, or a link that leads outside the root, ${folder}. Put the file itself there.`;
  }
  if (target.startsWith('/') && files.has(path.slice(path.indexOf('/') + 1))) {
    return `whose prefix is not baseUrl, "${base.href}/". Make the bundler's public path and baseUrl agree.`;
  }
  return `which is not in ${folder}. Run the build again, or set root to the folder that holds it.`;
}
