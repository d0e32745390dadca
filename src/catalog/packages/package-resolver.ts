import { existsSync, realpathSync, statSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join } from 'node:path';
import { exports as resolveExports, imports as resolveImports, type Package as Json } from 'resolve.exports';
import { unlessGone } from '../../files/scan-folder.js';
import { readTextFile } from '../../files/text-file.js';
import { displayPath, isInside } from '../../messages/paths.js';
import { isObject, type JsonObject, parseJson } from '../../text/json-text.js';

/** One installed copy of a package. */
export interface Package {
  /** As it is imported, which an alias makes other than its own. */
  readonly name: string;
  /** The real one, beside which pnpm keeps its dependencies. */
  readonly folder: string;
  readonly json: JsonObject;
}

export interface PackageFile {
  readonly owner: Package;
  readonly diskPath: string;
}

/** Completes "… but ", and ends with the fix. */
export class Unresolved extends Error {}

const CONDITIONS = { browser: true, conditions: ['module', 'production'] };
const GUESSES = ['', '.mjs', '.js', '/index.mjs', '/index.js'];

/** Finds files in `node_modules` as a bundler for browsers does. */
export class PackageResolver {
  private readonly packages = new Map<string, Package>();

  /** The files that a specifier may mean, best first. `byPath` lets it name a file that `exports` hides. */
  bare(specifier: string, from: Package | string, byPath: boolean): PackageFile[] {
    if (specifier[0] === '#' && typeof from !== 'string') return this.internal(specifier, from);
    const [, name = specifier, subpath = ''] = /^((?:@[^/]+\/)?[^/]+)(.*)$/s.exec(specifier) ?? [];
    const owner = this.find(name, from);
    const { json } = owner;
    const mapped = json.exports
      ? attempt(() => resolveExports(json as Json, `.${subpath}`, CONDITIONS))
      : undefined;
    if (json.exports && !mapped && !(byPath && /\.\w+$/.test(subpath))) {
      throw new Unresolved(
        `the "exports" of ${name} give a browser nothing for that. Name one of its files by its path, such as "${name}/dist/….js".`,
      );
    }
    const paths = mapped ?? (subpath ? [`.${subpath}`] : entriesOf(json));
    const files = paths.flatMap((path) => this.fileIn(owner, join(owner.folder, path)) ?? []);
    if (files.length > 0) return files;
    throw new Unresolved(
      `${displayPath(owner.folder)} has no file ${paths[0]}. Correct the path, or install the package again.`,
    );
  }

  relative(path: string, { owner, diskPath }: PackageFile): PackageFile | undefined {
    return this.fileIn(owner, join(dirname(diskPath), path));
  }

  private internal(specifier: string, owner: Package): PackageFile[] {
    const [target] = attempt(() => resolveImports(owner.json as Json, specifier, CONDITIONS)) ?? [];
    if (target !== undefined && target[0] !== '.' && target[0] !== '#')
      return this.bare(target, owner, false);
    const file = target === undefined ? undefined : this.fileIn(owner, join(owner.folder, target));
    if (file) return [file];
    throw new Unresolved(
      `the "imports" of ${owner.name} give a browser nothing for that. Use a bundler for it.`,
    );
  }

  private find(name: string, from: Package | string): Package {
    if (typeof from !== 'string' && from.name === name) return from;
    const start = typeof from === 'string' ? from : from.folder;
    for (let folder = start; ; folder = dirname(folder)) {
      const link = join(folder, 'node_modules', name);
      if (existsSync(join(link, 'package.json'))) return this.open(name, realpathSync.native(link));
      if (dirname(folder) === folder) break;
    }
    if (isBuiltin(name))
      throw new Unresolved(
        "that is Node's own, and no browser has it. Name the package's build for browsers by its path.",
      );
    throw new Unresolved(`${name} is not installed in or above ${start}. Run: npm install ${name}`);
  }

  private open(name: string, folder: string): Package {
    let found = this.packages.get(folder);
    if (!found) {
      const path = join(folder, 'package.json');
      const json = parseJson(
        readTextFile(path, 'package file', () => 'Install the package again.'),
        displayPath(path),
        'package file',
        'Install the package',
      );
      this.packages.set(folder, (found = { name, folder, json: isObject(json) ? json : {} }));
    }
    return found;
  }

  /** Never one outside the package, whatever a path or a link says. */
  private fileIn(owner: Package, path: string): PackageFile | undefined {
    const found = fileAt(path) ?? fileAt(join(path, entriesOf(this.jsonIn(path))[0]!));
    const { browser } = owner.json;
    const [, swapped] =
      Object.entries(isObject(browser) ? browser : {}).find(
        ([key]) => found && fileAt(join(owner.folder, key)) === found,
      ) ?? [];
    const chosen = typeof swapped === 'string' ? (fileAt(join(owner.folder, swapped)) ?? found) : found;
    return chosen && isInside(owner.folder, chosen) ? { owner, diskPath: chosen } : undefined;
  }

  /** Packages from before `exports` give a subpath a folder with a `package.json` of its own. */
  private jsonIn(folder: string): JsonObject {
    return existsSync(join(folder, 'package.json')) ? this.open('', folder).json : {};
  }
}

function entriesOf({ browser, module, main }: JsonObject): string[] {
  const named = [browser, module, main].filter((path) => typeof path === 'string');
  return named.length > 0 ? named : ['index.js'];
}

function fileAt(path: string): string | undefined {
  const found = GUESSES.map((ending) => path + ending).find((guess) =>
    unlessGone(() => statSync(guess, { throwIfNoEntry: false }))?.isFile(),
  );
  return found && realpathSync.native(found);
}

/** `resolve.exports` throws where a package has no such entry. */
function attempt(resolve: () => string[] | void): string[] | undefined {
  try {
    return resolve() ?? undefined;
  } catch {
    return undefined;
  }
}
