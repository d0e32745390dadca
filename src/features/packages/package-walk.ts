import { posix, relative, sep } from 'node:path';
import type { BuildFile } from '../../core/files/build-file.js';
import { displayPath } from '../../core/messages/paths.js';
import type { Work } from '../../core/tasks/work.js';
import { isUrlSpecifier, type JsImport } from '../../core/text/js-imports.js';
import { isScript, isStylesheet } from '../../core/text/media-type.js';
import { decodePath, isRelativePath, splitSuffix } from '../../core/text/url-text.js';
import type { ScriptReader } from '../../core/build/script-reader.js';
import type { Problem, ProblemKind } from '../../core/build/snapshot.js';
import type { StylesheetLinks } from '../../core/build/readers/stylesheet-links.js';
import { wrappingOf } from './commonjs.js';
import { emptyModule } from './empty-module.js';
import { type Package, type PackageFile, PackageResolver, Unresolved } from './package-resolver.js';

export interface PackageSource {
  readonly specifiers: readonly string[];
  /** The working directory. */
  readonly from: string;
}

export interface Readers {
  readonly scripts: ScriptReader;
  readonly stylesheets: StylesheetLinks;
  hash(path: string, diskPath: string): Work<BuildFile | undefined>;
}

/** What the `packages` option reaches. Paths are those under the base URL, before hashing. */
export interface Packages {
  readonly files: ReadonlyMap<string, BuildFile>;
  /** The file that each specifier in the option leads to. */
  readonly named: ReadonlyMap<string, { readonly path: string; readonly module: boolean }>;
  /** For each module, where its specifiers lead. */
  readonly imports: ReadonlyMap<string, ReadonlyMap<string, string>>;
  /** The files that a module finds through `import.meta.url`. It asks for them by their plain names, with no hash. */
  readonly foundByUrl: ReadonlySet<string>;
}

export const PACKAGES_FOLDER = '_npm';
const EMPTY_MODULE = '_empty.browser.mjs';

type HashedPackageFile = PackageFile & { readonly file: BuildFile };

/** Collects the files that the listed specifiers lead to, and no others. */
export class PackageWalk {
  private readonly resolver = new PackageResolver();
  private readonly folderNames = new Map<Package, string>();
  private readonly takenFolderNames = new Set<string>();
  private readonly hashed = new Map<string, BuildFile | undefined>();
  private readonly files = new Map<string, BuildFile>();
  private readonly imports = new Map<string, Map<string, string>>();
  /** The paths whose imports have been queued, so that each is followed once. */
  private readonly followed = new Set<string>();
  private readonly toFollow: HashedPackageFile[] = [];
  /** By path, with whether a module is sure to ask for it. Iterated while it grows. */
  private readonly foundByUrl = new Map<string, { target: PackageFile; isSure: boolean }>();
  /** By the path of an empty module, the names that are imported from it. */
  private readonly emptyNames = new Map<string, Set<string>>();

  constructor(
    private readonly readers: Readers,
    private readonly problems: Problem[],
  ) {}

  *run({ specifiers, from }: PackageSource): Work<Packages> {
    const named = new Map<string, { path: string; module: boolean }>();
    for (const specifier of specifiers) {
      try {
        const reached = yield* this.choose(this.resolver.listed(specifier, from));
        const isByPath = specifier !== reached.owner.name && isScript(specifier);
        // A polyfill may neither import nor export.
        const module =
          this.isModule(reached) ||
          (!isByPath &&
            isScript(reached.file.path) &&
            reached.owner.json.type === 'module' &&
            !wrappingOf(reached.file));
        if (isScript(reached.file.path) && !module && (!isByPath || wrappingOf(reached.file) === 'commonjs'))
          throw notAModuleError(reached);
        named.set(specifier, { path: this.keep(reached, module), module });
      } catch (error) {
        this.report(`The option "packages" lists "${specifier}"`, error);
      }
    }
    yield* this.followAll('broken-package');
    // A page may never ask for these, so what is wrong with them does not stop startup.
    const checked = new Set<string>();
    for (const { target, isSure } of this.foundByUrl.values()) {
      const file = yield* this.read(target);
      if (!file) continue;
      this.keep({ ...target, file }, this.isModule({ ...target, file }));
      yield* this.followAll(isSure ? 'misconfigured' : undefined);
      if (isSure) this.checkWorker(file, checked);
    }
    for (const [path, names] of this.emptyNames)
      this.files.set(path, emptyModule(path, names, this.files.get(path)!));
    return { files: this.files, named, imports: this.imports, foundByUrl: new Set(this.foundByUrl.keys()) };
  }

  /** Follows the imports of every queued file. Problems are reported as `kind`, or not at all if `kind` is undefined. */
  private *followAll(kind: ProblemKind | undefined): Work<void> {
    for (const reached of this.toFollow) {
      yield* isStylesheet(reached.file.path)
        ? this.followStylesheet(reached)
        : this.followModule(reached, kind);
    }
    this.toFollow.length = 0;
  }

  private *followModule(importer: HashedPackageFile, kind: ProblemKind | undefined): Work<void> {
    const { imports, urls, possibleUrls } = this.readers.scripts.of(importer.file);
    const label = displayPath(importer.diskPath);
    const targets = new Map<string, string>();
    this.imports.set(importer.file.path, targets);
    for (const item of imports) {
      if (isUrlSpecifier(item.specifier) && item.specifier[0] !== '.') continue;
      try {
        const path = this.keep(yield* this.resolveImport(item, importer), true);
        targets.set(item.specifier, path);
        for (const name of item.names) this.emptyNames.get(path)?.add(name);
      } catch (error) {
        // A dynamic import may be optional or meant for Node only, so it is no problem if it leads nowhere.
        if ((kind && !item.isDynamic) || !(error instanceof Unresolved))
          this.report(`${label} imports "${item.specifier}"`, error, kind);
      }
    }
    for (const url of urls) this.findByUrl(url, importer, kind !== undefined);
    for (const url of possibleUrls) if (!targets.has(url)) this.findByUrl(url, importer, false);
  }

  private findByUrl(url: string, module: HashedPackageFile, isSure: boolean): void {
    const target = this.atUrl(url, module);
    if (target) {
      const path = this.pathOf(target);
      if (isSure || !this.foundByUrl.has(path)) this.foundByUrl.set(path, { target, isSure });
    } else if (isSure && /\.\w+$/.test(relativePathOf(url) ?? '')) {
      const message = `${displayPath(module.diskPath)} looks for "${url}" through import.meta.url, but ${module.owner.name} has no such file. If a page needs it, use a bundler for the package.`;
      this.problems.push({ kind: 'dangling-reference', message });
    }
  }

  /** A worker has no import map, so it can only import files of its package by their exact names. */
  private checkWorker(worker: BuildFile, checked: Set<string>): void {
    const paths = [worker.path];
    for (const path of paths) {
      const targets = this.imports.get(path);
      if (!targets || checked.has(path)) continue;
      checked.add(path);
      for (const { specifier, isDynamic } of this.readers.scripts.of(this.files.get(path)!).imports) {
        const target = targets.get(specifier);
        if (isDynamic || !target) continue;
        const isExact = specifier[0] === '.' && posix.join(path, '..', relativePathOf(specifier)!) === target;
        if (isExact) {
          paths.push(target);
          continue;
        }
        const message = `${displayPath(worker.diskPath)} may run as a worker, where no import map tells what "${specifier}" is. If a page starts it, use a bundler for the package.`;
        this.problems.push({ kind: 'misconfigured', message });
        return;
      }
    }
  }

  private *resolveImport(
    { specifier, hasAttributes }: JsImport,
    importer: HashedPackageFile,
  ): Work<HashedPackageFile> {
    const isRelative = specifier[0] === '.';
    const path = isRelative && isUrlSpecifier(specifier) ? relativePathOf(specifier) : undefined;
    const near = path === undefined ? [] : this.resolver.relative(path, importer);
    if (isRelative && (near.length === 0 || specifier.endsWith('/')))
      throw new Unresolved('that leads a browser to no file of the package. Use a bundler for it.');
    const reached = yield* this.choose(isRelative ? near : this.resolver.bare(specifier, importer.owner));
    if (!isScript(reached.file.path) && !hasAttributes)
      throw new Unresolved(
        "a browser imports only scripts that way. Name the package's build for browsers by its path.",
      );
    if (isScript(reached.file.path) && !this.isModule(reached) && wrappingOf(reached.file))
      throw notAModuleError(reached);
    return reached;
  }

  /** What is missing is reported later, as for any stylesheet. */
  private *followStylesheet(sheet: HashedPackageFile): Work<void> {
    for (const { url } of this.readers.stylesheets.referencesIn(sheet.file)) {
      const target = this.atUrl(url, sheet);
      if (target) this.keep(yield* this.choose([target]), false);
    }
  }

  private atUrl(url: string, from: PackageFile): PackageFile | undefined {
    const path = relativePathOf(url);
    return path === undefined ? undefined : this.resolver.exact(path, from);
  }

  /**
   * Picks the first candidate that is a module, or else the first that exists. The `browser` field often names a
   * classic script.
   */
  private *choose(candidates: readonly PackageFile[]): Work<HashedPackageFile> {
    let first: HashedPackageFile | undefined;
    for (const candidate of candidates) {
      const file = yield* this.read(candidate);
      if (file && this.isModule({ ...candidate, file })) return { ...candidate, file };
      first ??= file && { ...candidate, file };
    }
    if (!first) throw new Unresolved('its file was deleted just now. Start again once npm has finished.');
    return first;
  }

  private *read(source: PackageFile): Work<BuildFile | undefined> {
    const path = this.pathOf(source);
    if (!this.hashed.has(path)) {
      // An empty module is made from `package.json`. Hash that under another path, or a reload would reuse the last
      // empty module in its place.
      const file = yield* this.readers.hash(source.isEmpty ? `${path}.json` : path, source.diskPath);
      this.hashed.set(path, file && source.isEmpty ? { ...file, path } : file);
    }
    return this.hashed.get(path);
  }

  private pathOf({ owner, diskPath, isEmpty }: PackageFile): string {
    const steps = isEmpty ? [EMPTY_MODULE] : relative(owner.folder, diskPath).split(sep);
    return posix.join(PACKAGES_FOLDER, this.folderNameOf(owner), ...steps);
  }

  private keep(reached: HashedPackageFile, asModule: boolean): string {
    const { path } = reached.file;
    this.files.set(path, reached.file);
    if (this.followed.has(path) || !(isStylesheet(path) || (asModule && isScript(path)))) return path;
    this.followed.add(path);
    if (reached.isEmpty) {
      this.emptyNames.set(path, new Set());
      this.imports.set(path, new Map());
    } else this.toFollow.push(reached);
    return path;
  }

  /**
   * The package's folder in URLs: `lit`, or `lit@2.8.0` for a second copy. With no version in it, a file that an
   * upgrade leaves unchanged keeps its URL.
   */
  private folderNameOf(owner: Package): string {
    let label = this.folderNames.get(owner);
    if (label === undefined) {
      const taken = this.takenFolderNames;
      const versioned = `${owner.name}@${String(owner.json.version).replace(/[^\w.-]/g, '-')}`;
      label = [owner.name, versioned].find((name) => !taken.has(name)) ?? `${versioned}-${taken.size}`;
      this.folderNames.set(owner, label);
      taken.add(label);
    }
    return label;
  }

  /** Goes by the script's syntax and not by `"type": "module"`, since packages of modules also ship classic scripts. */
  private isModule({ file }: HashedPackageFile): boolean {
    return /\.mjs$/i.test(file.path) || (isScript(file.path) && this.readers.scripts.of(file).isModule);
  }

  private report(subject: string, error: unknown, kind: ProblemKind = 'broken-package'): void {
    if (!(error instanceof Unresolved)) throw error;
    this.problems.push({ kind, message: `${subject}, but ${error.message}` });
  }
}

/** The decoded path of a URL that leads from one file to another. */
function relativePathOf(url: string): string | undefined {
  const [encoded] = splitSuffix(url);
  const path = decodePath(encoded) ?? encoded;
  return isRelativePath(encoded) && !path.includes('\0') ? path : undefined;
}

function notAModuleError({ owner, diskPath }: HashedPackageFile): Unresolved {
  return new Unresolved(
    `${owner.name} has no ES module to import: ${displayPath(diskPath)} is CommonJS or a classic script. ` +
      `Name a classic script of it by its path, such as "${owner.name}/dist/….min.js", or use a bundler.`,
  );
}
