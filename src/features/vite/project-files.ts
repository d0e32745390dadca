import { type Dirent, existsSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, posix, relative, resolve, sep } from 'node:path';
import { entriesIfReadable, isHiddenPath, unlessGone } from '../../core/files/scan-folder.js';
import { isInside } from '../../core/messages/paths.js';
import { fewSuggestions } from '../../core/messages/suggest.js';
import { isScriptSource, isStylesheetSource } from '../../core/text/media-type.js';
import { spellingsOf } from '../../core/text/url-text.js';

/** The part of Vite's resolved config that says where the project's files are. */
export interface ProjectFolders {
  readonly root: string;
  /** Empty where the option is off. */
  readonly publicDir: string;
  readonly build: { readonly outDir: string };
}

export interface ProjectFile {
  /** The path on disk, with all links followed. */
  readonly realPath: string;
  /** Whether the file lies in `public/`, which a build copies unchanged. */
  readonly isPublic: boolean;
}

/** Matches `node_modules/lit` and `node_modules/@scope/name` at the start of a name, or further in. */
const PACKAGE_FOLDER = /^(?:.*\/)?node_modules\/(?:@[^/]+\/)?[^/]+(?=\/)/s;
/** A suggestion is not worth a search through more files than this. */
const MOST_CANDIDATES = 20_000;

/** Whether Vite compiles the file. It takes any other file as it is. */
export function isEntry(name: string): boolean {
  return isScriptSource(name) || isStylesheetSource(name);
}

/**
 * Decides which file of a Vite project a view's name stands for. Development and the build both ask here, so that they
 * cannot disagree. It remembers the folders that it has read, so make a new one to see changes.
 */
export class ProjectFiles {
  private readonly listings = new Map<string, ReadonlyMap<string, Dirent>>();
  private readonly suggest = fewSuggestions();

  constructor(private readonly folders: ProjectFolders) {}

  /** Gives `undefined` if there is no such file, or if a view may not name it. */
  find(name: string): ProjectFile | undefined {
    const file = this.locate(name);
    return file && !this.objectionTo(name, file) ? file : undefined;
  }

  /** The cause and the fix, for a name that `find` does not accept. */
  whyNotFound(name: string): string {
    const quoted = JSON.stringify(name);
    const { root } = this.folders;
    if (posix.normalize(name).startsWith('../'))
      return `${quoted} leads outside the project. Copy the file into Vite's root, ${root}.`;
    const objection = this.objectionTo(name, this.locate(name));
    if (objection) return `${quoted} ${objection}`;
    const fix =
      this.suggest(name, () => this.candidatesFor(name)) ||
      " Add the file, or correct the name. It is a path from Vite's root or from public/.";
    return `${quoted} is no file in Vite's root, ${root}.${fix}`;
  }

  /** The names of the files in a folder and below it, without dotfiles, packages, `public/` and the build. */
  *namesBelow(folder: string): Generator<string, void> {
    const { root, publicDir, build } = this.folders;
    const skipped = [publicDir, build.outDir].map((path) => resolve(root, path));
    yield* this.walk(root, folder, skipped);
  }

  /** The folder at which a name starts. That is the root, unless a workspace has hoisted the name's package above it. */
  topFor(name: string): string {
    const { root } = this.folders;
    const packageFolder = name.startsWith('node_modules/') ? PACKAGE_FOLDER.exec(name)?.[0] : undefined;
    if (packageFolder === undefined) return root;
    for (let at = resolve(root); ; at = dirname(at)) {
      if (existsSync(join(at, packageFolder))) return at;
      if (at === dirname(at)) return root;
    }
  }

  private *walk(top: string, folder: string, skipped: readonly string[]): Generator<string, void> {
    for (const [entryName, entry] of this.listingOf(join(top, folder))) {
      const name = posix.join(folder, entryName);
      if (isHiddenPath(entryName) || entryName === 'node_modules') continue;
      if (!entry.isDirectory()) yield name;
      else if (!skipped.includes(join(top, name))) yield* this.walk(top, name, skipped);
    }
  }

  /** Vite's development server looks in `public/` first. */
  private locate(name: string): ProjectFile | undefined {
    const { publicDir } = this.folders;
    const copied = publicDir ? this.realPathOf(publicDir, name) : undefined;
    const realPath = copied ?? this.realPathOf(this.topFor(name), name);
    return realPath === undefined ? undefined : { realPath, isPublic: copied !== undefined };
  }

  /**
   * Each part of the name is looked up in its folder's listing. So `Logo.svg` does not find `logo.svg` on macOS or
   * Windows either, and a name with `..`, `./` or a backslash finds nothing, as in a manifest.
   */
  private realPathOf(top: string, name: string): string | undefined {
    let path = top;
    for (const part of name.split('/')) {
      const listing = this.listingOf(path);
      const found = spellingsOf(part).find((spelling) => listing.has(spelling));
      if (found === undefined) return undefined;
      path = join(path, found);
    }
    return unlessGone(() => (statSync(path).isFile() ? realpathSync.native(path) : undefined));
  }

  /** Completes a sentence that starts with the name. */
  private objectionTo(name: string, file: ProjectFile | undefined): string | undefined {
    const isDotfile =
      'is a dotfile or leads to one, and those are never published. Rename the file, or copy it.';
    if (isHiddenPath(posix.normalize(name))) return isDotfile;
    if (!file) return undefined;
    // pnpm and workspaces link a package's folder to somewhere else. What lies inside that folder is the package.
    const { root, publicDir } = this.folders;
    const packageFolder = PACKAGE_FOLDER.exec(name)?.[0] ?? '';
    const homes = file.isPublic ? [publicDir, root] : [join(this.topFor(name), packageFolder)];
    const home = homes.map((folder) => realpathSync.native(folder)).find((at) => isInside(at, file.realPath));
    if (home === undefined)
      return `is a link that leads outside the project, to ${file.realPath}. Copy the file in.`;
    return isHiddenPath(relative(home, file.realPath).replaceAll(sep, '/')) ? isDotfile : undefined;
  }

  private *candidatesFor(name: string): Generator<string, void> {
    const { publicDir } = this.folders;
    const packageFolder = PACKAGE_FOLDER.exec(posix.normalize(name))?.[0];
    const copied = publicDir && !packageFolder ? this.walk(publicDir, '', []) : [];
    let count = 0;
    for (const names of [copied, this.namesBelow(packageFolder ?? '')]) {
      for (const candidate of names) {
        if (++count > MOST_CANDIDATES) return;
        yield candidate;
      }
    }
  }

  private listingOf(folder: string): ReadonlyMap<string, Dirent> {
    let listing = this.listings.get(folder);
    if (!listing) {
      listing = new Map(entriesIfReadable(folder).map((entry) => [entry.name, entry]));
      this.listings.set(folder, listing);
    }
    return listing;
  }
}
