import type { Work } from '../../tasks/work.js';
import type { JsonObject } from '../../text/json-text.js';
import type { Bundle, Legacy } from '../snapshot.js';

/** A file that a build tool wrote. */
export interface Output {
  /** Its path or URL, as the manifest spells it. */
  readonly target: string;
  /** The manifest's key for it, to find its line. */
  readonly key: string;
  /** The names of the source files that it was built from. What the tool added to them may be a hash. */
  readonly sourceNames: readonly string[];
  readonly module?: boolean;
  readonly legacy?: Legacy;
  /** Set if the tool copied the file without renaming it. */
  readonly copied?: boolean;
}

export interface Entry extends Bundle {
  /**
   * Set if `names` and `imports` are worked out lazily. Following `needsOf` from these outputs reaches all of the
   * entry's files.
   */
  readonly roots?: readonly string[];
}

/** What every format is read into. */
export interface Manifest {
  readonly outputs: ReadonlyMap<string, Output>;
  readonly entries: ReadonlyMap<string, Entry>;
  /** The outputs that an output loads directly, if the format records them. */
  readonly needsOf?: (name: string) => readonly string[];
  /** The entries whose files we cannot all name, each with the cause and the fix. */
  readonly brokenEntries?: ReadonlyMap<string, string>;
  /** Whether the tool copies a folder of public files into the build, and lists none of them. */
  readonly copiesPublicFiles?: boolean;
  /** Where the tool writes an import map, if it is asked for one. */
  readonly importMapPath?: string;
  /**
   * The tool's setting for its public path, such as `output.assetPrefix`. Set only if the targets are the URLs that
   * the build's code asks for.
   */
  readonly prefixSetting?: string;
  /** Why the tool may have left out a source file, and the fix. */
  readonly omissionHint?: string;
}

export interface BuildFiles {
  /** Whether the root holds this path. */
  exists(path: string): boolean;
  /** The content of the file that a manifest's value means. Empty if there is none. */
  textOf(target: string): string;
}

export interface ReadContext extends BuildFiles {
  /** Makes the error for a key whose value is wrong. */
  invalid(key: string, cause: string): Error;
}

export interface ManifestFormat {
  recognises(json: JsonObject): boolean;
  read(json: JsonObject, context: ReadContext): Work<Manifest>;
}

/** A name as users ask for it: forward slashes, and nothing in front. */
export function normaliseName(name: string): string {
  return name.replaceAll('\\', '/').replace(/^(?:\.?\/)+/, '');
}

/** Entries share chunks, so to list the imports of all at startup would take quadratic time and memory. */
export function lazyEntry(roots: readonly string[], list: () => Bundle): Entry {
  let bundle: Bundle | undefined;
  return {
    roots,
    get names() {
      return (bundle ??= list()).names;
    },
    get imports() {
      return (bundle ??= list()).imports;
    },
  };
}

/** `starts` and all that they import, each once and after its own imports. */
export function inImportOrder(
  starts: readonly string[],
  importsOf: (key: string) => readonly string[],
): string[] {
  const ordered: string[] = [];
  const seen = new Set<string>();
  const stack: { key?: string; imports: Iterator<string, undefined> }[] = [{ imports: starts.values() }];
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    const { value: next } = top.imports.next();
    if (next === undefined) {
      stack.pop();
      if (top.key !== undefined) ordered.push(top.key);
    } else if (!seen.has(next)) {
      seen.add(next);
      stack.push({ key: next, imports: importsOf(next).values() });
    }
  }
  return ordered;
}

/** Turns `importsOf` around: the function that it returns gives those of `keys` that import a key. */
export function* importersAmong(
  keys: Iterable<string>,
  importsOf: (key: string) => readonly string[],
): Work<(key: string) => readonly string[]> {
  const importers = new Map<string, string[]>();
  for (const key of keys) {
    for (const imported of importsOf(key)) {
      if (!importers.has(imported)) importers.set(imported, []);
      importers.get(imported)!.push(key);
      yield;
    }
  }
  return (key) => importers.get(key) ?? [];
}

/**
 * Adds a short name for each entry or file, such as `main` for `src/main.ts`. If several want one name, the highest
 * rank gets it, and nobody does in a tie.
 */
export function* addShortNames<Named>(
  named: Map<string, Named>,
  shortNameOf: (key: string) => string | undefined,
  rankOf: (key: string) => number = () => 0,
): Work<void> {
  const claims = new Map<string, { rank: number; value?: Named }>();
  for (const [key, value] of named) {
    yield;
    const name = shortNameOf(key);
    if (!name) continue;
    const rank = rankOf(key);
    const best = claims.get(name)?.rank ?? -Infinity;
    if (rank >= best) claims.set(name, rank > best ? { rank, value } : { rank });
  }
  for (const [name, { value }] of claims) if (value && !named.has(name)) named.set(name, value);
}
