import type { BuildFile, Stamp } from '../files/build-file.js';
import { isAscii, spellingsOf } from '../text/url-text.js';

/**
 * Whether a file's name changes with its bytes. Only a `fingerprinted` name is sent as immutable. A `guessed` one is of
 * an image or a font that fits the build's pattern, as a name that a person chose may too. A `probable` one is
 * checked before each use. The archive keeps all three, because a page of an earlier release may still ask for them.
 */
export type Naming = 'fingerprinted' | 'guessed' | 'probable' | 'plain';

/** How we know that a name holds a hash. `content` means that we hashed the file and named it ourselves. */
export type Reason = 'content' | 'option' | 'manifest' | 'reserved-folder' | 'pattern';

/** What a request path leads to. */
export interface Route {
  readonly file: BuildFile;
  readonly naming: Naming;
  /** For a `fingerprinted` name. */
  readonly reason?: Reason;
  /**
   * The version queries that the manifest gives this path, such as `id=1f2e` for `app.js?id=1f2e`, encoded as
   * browsers send them.
   */
  readonly versionQueries?: readonly string[];
  /** Set if the file may be half written, or has changed under its hash. It is then neither immutable nor archived. */
  readonly isUnsure?: boolean;
}

/** What a name leads to. */
export interface Asset {
  readonly url: string;
  /** The request path, decoded. For a file that another host serves, the path of its URL. */
  readonly path: string;
  readonly file?: BuildFile;
  readonly module?: boolean;
  /** Set if the reader lists it in `Build.imports` itself, so that the import map needs no entry for its plain URL. */
  readonly isMappedByReader?: boolean;
  readonly legacy?: Legacy;
  /** Set where no build is in use, so that the name may be of a file that a bundler would compile, such as `main.ts`. */
  readonly isSource?: boolean;
  /** For a file that the bundler copied under its author's name, as from `public/`. */
  readonly copied?: boolean;
}

/**
 * A script that SystemJS loads. It is a `fallback` for browsers without modules, or the `sole` form if the build has
 * no modules.
 */
export type Legacy = 'fallback' | 'sole';

export interface Bundle {
  readonly names: readonly string[];
  /** The modules that its scripts import statically. */
  readonly imports: readonly string[];
}

export type ProblemKind =
  | 'unreadable'
  | 'missing-file'
  | 'broken-bundle'
  | 'broken-package'
  | 'unknown-bundle-name'
  | 'dangling-reference'
  | 'missing-fallback'
  | 'misconfigured'
  /** A warning at startup. In a later build, it is a sign that the build is half written. */
  | 'incomplete'
  | 'skipped-file';

export interface Problem {
  readonly kind: ProblemKind;
  readonly message: string;
}

export interface Build {
  readonly routes: ReadonlyMap<string, Route>;
  readonly assets: ReadonlyMap<string, Asset>;
  /** The bundler's entries. */
  readonly entries: ReadonlyMap<string, Bundle>;
  /** The entries whose files we cannot all name, each with the message to show. */
  readonly brokenEntries?: ReadonlyMap<string, string>;
  /** What the reader adds to the import map. */
  readonly imports?: Readonly<Record<string, string>>;
  readonly scopes?: Readonly<Record<string, Record<string, string>>>;
  /** Set for a plain folder, which has no manifest to say what imports what. */
  readonly modules?: ModuleGraph;
  /** Set by a reader that puts hashes in URLs itself. It gives the file's name for such a URL, also of another build. */
  readonly nameInUrl?: (path: string, digest: string) => string;
  /** Why the bundler may have left out a source file. */
  readonly omissionHint?: string;
  /** Set by a reader that serves more files than those under the root. It then lists them all. */
  readonly files?: ReadonlyMap<string, BuildFile>;
}

/** What the scripts of a hashed folder import. */
export interface ModuleGraph {
  /** Whether the script has syntax that only a module may have, such as `export`. */
  isModule(asset: Asset): boolean;
  /** The names of the modules among `assets`, and of every module that they import statically, at any depth. */
  withStaticImports(assets: readonly Asset[]): string[];
  /** Whether some script asks for this one by its plain URL. */
  isImported(asset: Asset): boolean;
}

/** One build, read whole. Nothing in it changes; a reload makes another. */
export interface Snapshot extends Build {
  /** Where the names come from, for messages. */
  readonly source: string;
  readonly files: ReadonlyMap<string, BuildFile>;
  /** The stamp that each folder had before it was listed, by its path with an end slash. The root's path is empty. */
  readonly folders: ReadonlyMap<string, Stamp>;
  /** Files and folders that are not served, since their names begin with a dot. */
  readonly dotfiles: ReadonlySet<string>;
  /** The other files that are not served, each with its cause and fix, in words that follow "…, which". */
  readonly leftOut: ReadonlyMap<string, string>;
  /** The bundles from the `bundles` option. */
  readonly optionBundles: ReadonlyMap<string, Bundle>;
  /** The bundles from the bundle file, by lower-case name. */
  readonly fileBundles: ReadonlyMap<string, Bundle>;
  readonly problems: readonly Problem[];
  /** Set if there is no build, and the option `optional` allows that. */
  readonly isAbsent?: boolean;
}

/** Like `map.get`, but `é` as one character also finds `e` with a combining accent, as macOS may write it. */
export function getInAnyUnicodeForm<Value>(map: ReadonlyMap<string, Value>, name: string): Value | undefined {
  const exact = map.get(name);
  if (exact !== undefined || isAscii(name)) return exact;
  return map.get(spellingsOf(name).find((spelling) => map.has(spelling)) ?? name);
}

export function findAsset({ assets }: Build, name: string): Asset | undefined {
  const exact = assets.get(name);
  return exact || typeof name !== 'string' ? exact : getInAnyUnicodeForm(assets, withoutLeadingSlash(name));
}

export function findRoute({ routes }: Build, path: string): Route | undefined {
  return getInAnyUnicodeForm(routes, path);
}

export function findEntry({ entries }: Build, name: string): Bundle | undefined {
  return getInAnyUnicodeForm(entries, withoutLeadingSlash(name));
}

export function findBundle(snapshot: Snapshot, name: string): Bundle | undefined {
  if (typeof name !== 'string') return undefined;
  return (
    getInAnyUnicodeForm(snapshot.optionBundles, name) ??
    getInAnyUnicodeForm(snapshot.fileBundles, name.toLowerCase()) ??
    findEntry(snapshot, name)
  );
}

export function bundleNames(snapshot: Snapshot): string[] {
  return [
    ...new Set([
      ...snapshot.optionBundles.keys(),
      ...snapshot.fileBundles.keys(),
      ...snapshot.entries.keys(),
    ]),
  ];
}

export function withoutLeadingSlash(name: string): string {
  return name[0] === '/' ? name.replace(/^\/+/, '') : name;
}
