// The `packages` option serves files from `node_modules` beside a plain folder, and writes an import map for them.
// `PackageWalk` collects the files, `PackageResolver` says what a specifier means, and this file gives them their URLs.

import { LazyModuleGraph, type ResolveImport, urlImportResolver } from '../../core/build/module-graph.js';
import type { BuildInput, BuildReader } from '../../core/build/readers/build-reader.js';
import type { FolderReader } from '../../core/build/readers/folder-reader.js';
import { sha256 } from '../../core/files/build-file.js';
import { displayPath } from '../../core/messages/paths.js';
import type { Work } from '../../core/tasks/work.js';
import { isUrlSpecifier } from '../../core/text/js-imports.js';
import { isScript } from '../../core/text/media-type.js';
import type { BaseUrl } from '../../core/text/url-text.js';
import type { ScriptReader } from '../../core/build/script-reader.js';
import type { Asset, Build, Problem } from '../../core/build/snapshot.js';
import { packageNameOf } from './package-resolver.js';
import { type Packages, PACKAGES_FOLDER, type PackageSource, PackageWalk } from './package-walk.js';

type Specifiers = Record<string, string>;

const FOLDER_HASH_LENGTH = 16;
const FOLDER_HASH = new RegExp(`@[\\da-f]{${FOLDER_HASH_LENGTH}}$`);

/** Wraps the reader of a plain folder, so that the packages' files are hashed and named along with the folder's. */
export function withPackages(folderReader: FolderReader, source: PackageSource): BuildReader {
  const { scripts, stylesheets } = folderReader;
  return {
    *read(input: BuildInput, problems: Problem[]): Work<Build> {
      const packages = yield* new PackageWalk({ scripts, stylesheets, hash: input.hashFile }, problems).run(
        source,
      );
      const files = new Map([...input.files, ...packages.files]);
      const hashed = yield* folderReader.read({ ...input, files }, problems);
      const build = addPackages(hashed, packages, input.base, problems);
      reportUnlistedImports(build, scripts, problems);
      const modules = new LazyModuleGraph(build.assets, scripts, importResolver(build, packages, input.base));
      const nameInUrl = (path: string, digest: string): string =>
        hashed.nameInUrl!(withoutFolderHash(path), digest);
      return { ...build, files, modules, nameInUrl };
    },
  };
}

/** A package's imports were resolved by the walk. The folder's scripts import by URL, or by a listed specifier. */
function importResolver({ assets }: Build, packages: Packages, base: BaseUrl): ResolveImport {
  const resolveUrl = urlImportResolver(assets, base);
  return (specifier, importer) => {
    const resolved = packages.imports.get(importer);
    if (resolved) return resolved.get(specifier);
    return isUrlSpecifier(specifier) ? resolveUrl(specifier, importer) : packages.named.get(specifier)?.path;
  };
}

/**
 * Lets views ask for each listed specifier by name, and writes the import map for every module that the specifiers
 * reach.
 */
function addPackages(build: Build, packages: Packages, base: BaseUrl, problems: Problem[]): Build {
  const assets = new Map<string, Asset>(build.assets);
  const routes = new Map(build.routes);
  const urlOf = (path: string): string => assets.get(path)!.url;
  const folders = hashedFolders(build, packages);
  const servedPathOf = (path: string): string => {
    const folder = folderOfPackage(path);
    return (folders.get(folder) ?? folder) + path.slice(folder.length);
  };
  for (const name of packages.files.keys()) {
    const asset = { ...build.assets.get(name)!, isMappedByReader: true, module: packages.imports.has(name) };
    const path = servedPathOf(name);
    assets.set(name, path === name ? asset : { ...asset, path, url: base.urlOf(path) });
    if (path === name) continue;
    const route = build.routes.get(asset.path)!;
    // A stylesheet refers to its files by their hashed names.
    routes.set(path, route).set(servedPathOf(asset.path), route);
  }

  // A package may be called `constructor`.
  const imports = Object.create(null) as Specifiers;
  const scopes: Record<string, Specifiers> = {};
  for (const [specifier, { path, module }] of packages.named) {
    const clashingFile = build.assets.get(specifier)?.file;
    if (clashingFile) {
      const message = `"${specifier}" is both in the option "packages" and the name of ${displayPath(clashingFile.diskPath)}. Rename the file.`;
      problems.push({ kind: 'broken-package', message });
    }
    assets.set(specifier, { ...assets.get(path)!, module });
    if (module) imports[specifier] = urlOf(path);
  }
  for (const [importer, targets] of packages.imports) {
    for (const [specifier, path] of targets) {
      if (isUrlSpecifier(specifier)) {
        imports[base.origin + base.resolve(specifier, servedPathOf(importer))!] = urlOf(path);
        continue;
      }
      // If a package's `imports` or `browser` field redirects a name, the redirect goes in a scope for that package
      // alone.
      if (isOfPackage(path, packageNameOf(specifier))) imports[specifier] ??= urlOf(path);
      if (imports[specifier] !== urlOf(path))
        (scopes[`${base.urlOf(servedPathOf(folderOfPackage(importer)))}/`] ??= {})[specifier] = urlOf(path);
    }
  }
  return { ...build, routes, assets, imports, scopes: Object.keys(scopes).length > 0 ? scopes : undefined };
}

/**
 * Warns if a script imports a package that the option does not list. Otherwise only the browser's console would say
 * so.
 */
function reportUnlistedImports(
  { assets, imports = {} }: Build,
  scripts: ScriptReader,
  problems: Problem[],
): void {
  for (const { file, isMappedByReader } of assets.values()) {
    if (!file || isMappedByReader || !isScript(file.path)) continue;
    for (const specifier of new Set(scripts.of(file).imports.map((item) => item.specifier))) {
      if (isUrlSpecifier(specifier) || specifier in imports) continue;
      const message = `${displayPath(file.diskPath)} imports "${specifier}", which the import map lacks. Add it to the option "packages".`;
      problems.push({ kind: 'misconfigured', message });
    }
  }
}

/**
 * A module asks for its worker or wasm by the plain name. With the hash in the name of the package's folder,
 * that URL is immutable and archived too, and an open page never gets the wasm of a later version.
 */
function hashedFolders({ assets }: Build, { files, foundByUrl }: Packages): Map<string, string> {
  const contents = new Map([...foundByUrl].map((path): [string, string[]] => [folderOfPackage(path), []]));
  for (const path of files.keys())
    contents.get(folderOfPackage(path))?.push(`${path}\0${assets.get(path)!.file!.digest}`);
  return new Map(
    [...contents].map(([folder, lines]) => [
      folder,
      `${folder}@${sha256(lines.sort().join('\0')).slice(0, FOLDER_HASH_LENGTH)}`,
    ]),
  );
}

/** Undoes `hashedFolders`. */
function withoutFolderHash(path: string): string {
  if (!path.startsWith(`${PACKAGES_FOLDER}/`)) return path;
  const folder = folderOfPackage(path);
  return folder.replace(FOLDER_HASH, '') + path.slice(folder.length);
}

function isOfPackage(path: string, name: string): boolean {
  return ['/', '@'].some((next) => path.startsWith(`${PACKAGES_FOLDER}/${name}${next}`));
}

function folderOfPackage(path: string): string {
  return path.split('/', path.startsWith(`${PACKAGES_FOLDER}/@`) ? 3 : 2).join('/');
}
