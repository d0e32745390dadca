import { existsSync, realpathSync, statSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join } from 'node:path';
import { unlessGone } from '../../core/files/scan-folder.js';
import { readTextFile } from '../../core/files/text-file.js';
import { displayPath, isInside } from '../../core/messages/paths.js';
import { memoize } from '../../core/tasks/memoize.js';
import { isObject, type JsonObject, parseJson } from '../../core/text/json-text.js';
import { exportedPaths, importedPaths } from './package-exports.js';

/** One installed copy of a package. */
export interface Package {
  /** The name by which it is imported. Under an npm alias, this differs from the name in its `package.json`. */
  readonly name: string;
  /** The real path, with links resolved, since pnpm keeps a package's dependencies beside that. */
  readonly folder: string;
  readonly json: JsonObject;
}

export interface PackageFile {
  readonly owner: Package;
  readonly diskPath: string;
  /**
   * Set if the `browser` field of `owner` maps the import to `false`. `diskPath` is then the package's
   * `package.json`.
   */
  readonly isEmpty?: boolean;
}

/** A specifier that leads to no usable file. The message continues `a.js imports "b", but …`, and ends with the fix. */
export class Unresolved extends Error {}

/** A value of the `browser` field. */
type Replacement = string | false;

const EXTENSIONS = ['', '.mjs', '.js', '.json'];
const GUESSES = [...EXTENSIONS, '/index.mjs', '/index.js'];

/** Finds files in `node_modules` as a bundler for browsers does. */
export class PackageResolver {
  private readonly packages = new Map<string, Package>();
  private readonly replacementsIn = memoize(readReplacements);
  /** The replacements in progress, to stop a loop in which each package's `browser` field names the next. */
  private readonly replacing = new Set<string>();

  /** The files that a specifier of the option may mean, best first. It may name a file that `exports` hides. */
  listed(specifier: string, folder: string): PackageFile[] {
    return this.inPackage(specifier, folder, true);
  }

  /** The files that a module of `owner` may mean by a bare specifier, best first. */
  bare(specifier: string, owner: Package): PackageFile[] {
    if (specifier[0] === '#') return this.internal(specifier, owner);
    const map = browserMapOf(owner);
    const replacement = [map[specifier], map[specifier.replace(/^node:/, '')]].find(isReplacement);
    return replacement === undefined ? this.inPackage(specifier, owner) : this.replace(replacement, owner);
  }

  /** The files that a relative import may mean, best first. */
  relative(path: string, { owner, diskPath }: PackageFile): PackageFile[] {
    return this.modulesAt(owner, join(dirname(diskPath), path));
  }

  /** The file at a relative URL. As in a browser, nothing is guessed or replaced. */
  exact(path: string, { owner, diskPath }: PackageFile): PackageFile | undefined {
    return ifInsidePackage(owner, fileAt(join(dirname(diskPath), path), ['']))[0];
  }

  private inPackage(specifier: string, from: Package | string, byPath = false): PackageFile[] {
    const name = packageNameOf(specifier);
    const subpath = specifier.slice(name.length);
    const owner = this.find(name, from);
    const { json } = owner;
    const exported = json.exports ? exportedPaths(json.exports, `.${subpath}`) : [];
    const namesFile = byPath && /\.\w+$/.test(subpath);
    if (json.exports && exported.length === 0 && !namesFile) {
      throw new Unresolved(
        `the "exports" of ${name} list no file for browsers under that name. Name one of its files by its path, such as "${name}/dist/….js".`,
      );
    }
    const withoutExports = subpath ? [`.${subpath}`] : entriesOf(json);
    const paths = exported.length > 0 ? exported : withoutExports;
    const files = paths.flatMap((path) => this.modulesAt(owner, join(owner.folder, path)));
    if (files.length === 0 && !json.exports && !subpath)
      files.push(...this.modulesAt(owner, join(owner.folder, 'index')));
    if (files.length > 0) return files;
    throw missingFileError(owner, paths[0]!);
  }

  private internal(specifier: string, owner: Package): PackageFile[] {
    const [target] = importedPaths(owner.json.imports, specifier);
    if (target !== undefined && target[0] !== '.') return this.bare(target, owner);
    const files = target === undefined ? [] : this.modulesAt(owner, join(owner.folder, target));
    if (files.length > 0) return files;
    throw new Unresolved(
      `the "imports" of ${owner.name} list no file for browsers under that name. Use a bundler for it.`,
    );
  }

  private find(name: string, from: Package | string): Package {
    if (typeof from !== 'string' && from.name === name) return from;
    const start = typeof from === 'string' ? from : from.folder;
    const link = findInstalled(name, start);
    if (link !== undefined) return this.open(name, realpathSync.native(link));
    if (isBuiltin(name))
      throw new Unresolved(
        "that is a built-in module of Node, and no browser has it. Name the package's build for browsers by its path.",
      );
    throw new Unresolved(`${name} is not installed in or above ${start}. Run: npm install ${name}`);
  }

  private open(name: string, folder: string): Package {
    let found = this.packages.get(folder);
    if (!found) {
      const path = join(folder, 'package.json');
      const fix = 'Install the package again.';
      const text = readTextFile(path, 'package file', () => fix);
      const json = parseJson(text, displayPath(path), 'package file', fix);
      found = { name, folder, json: isObject(json) ? json : {} };
      this.packages.set(folder, found);
    }
    return found;
  }

  private modulesAt(owner: Package, path: string): PackageFile[] {
    const entries = entriesOf(this.jsonIn(path)).map((entry) => join(path, entry));
    const file = fileAt(path, EXTENSIONS);
    const found = file ? [file] : [...entries, path].flatMap((entry) => fileAt(entry) ?? []);
    return [...new Set(found)].flatMap((diskPath) => {
      const replacement = this.replacementsIn(owner).get(diskPath);
      return replacement === undefined ? ifInsidePackage(owner, diskPath) : this.replace(replacement, owner);
    });
  }

  private replace(replacement: Replacement, owner: Package): PackageFile[] {
    if (replacement === false)
      return [{ owner, diskPath: join(owner.folder, 'package.json'), isEmpty: true }];
    const own = ifInsidePackage(owner, fileAt(join(owner.folder, replacement)));
    if (own.length > 0) return own;
    if (replacement[0] === '.' || this.replacing.has(replacement)) throw missingFileError(owner, replacement);
    this.replacing.add(replacement);
    try {
      return this.inPackage(replacement, owner);
    } finally {
      this.replacing.delete(replacement);
    }
  }

  /**
   * The `package.json` in a subfolder, such as `preact/hooks`. Packages had one for each subpath before `exports`
   * existed.
   */
  private jsonIn(folder: string): JsonObject {
    return existsSync(join(folder, 'package.json')) ? this.open('', folder).json : {};
  }
}

function entriesOf({ browser, module, main }: JsonObject): string[] {
  const named = [browser, module, main].filter((path) => typeof path === 'string');
  return named.length > 0 ? named : ['index'];
}

function fileAt(path: string, endings: readonly string[] = GUESSES): string | undefined {
  const found = endings
    .map((ending) => path + ending)
    .find((guess) => unlessGone(() => statSync(guess, { throwIfNoEntry: false }))?.isFile());
  return found && realpathSync.native(found);
}

/** The file as a list of one, or an empty list if a path or a link leads outside the package. */
function ifInsidePackage(owner: Package, diskPath: string | undefined): PackageFile[] {
  return diskPath && isInside(owner.folder, diskPath) ? [{ owner, diskPath }] : [];
}

/** The files that the `browser` field replaces, by their real paths. */
function readReplacements(owner: Package): ReadonlyMap<string, Replacement> {
  const map = new Map<string, Replacement>();
  for (const [key, value] of Object.entries(browserMapOf(owner))) {
    // `"crypto": false` means Node's module, and not the package's own crypto.js.
    if (!isReplacement(value) || (value === false && !/[./]/.test(key))) continue;
    const file = fileAt(join(owner.folder, key));
    const isMissing = value !== false && value[0] === '.' && !fileAt(join(owner.folder, value));
    if (file && !isMissing && !map.has(file)) map.set(file, value);
  }
  return map;
}

function browserMapOf({ json }: Package): JsonObject {
  return isObject(json.browser) ? json.browser : {};
}

function isReplacement(value: unknown): value is Replacement {
  return value === false || typeof value === 'string';
}

function missingFileError({ folder }: Package, path: string): Unresolved {
  return new Unresolved(
    `${displayPath(folder)} has no file ${path}. Correct the path, or install the package again.`,
  );
}

export function packageNameOf(specifier: string): string {
  return specifier.split('/', specifier[0] === '@' ? 2 : 1).join('/');
}

/** The package's folder in the nearest `node_modules` that has it, in or above `from`. It may be a link. */
export function findInstalled(name: string, from: string): string | undefined {
  for (let folder = from; ; folder = dirname(folder)) {
    const link = join(folder, 'node_modules', name);
    if (existsSync(join(link, 'package.json'))) return link;
    if (dirname(folder) === folder) return undefined;
  }
}
