import { type BuildFile, integrityOf, readServedBytesSync, sha256 } from '../../files/build-file.js';
import type { Work } from '../../tasks/work.js';
import { replaceCssReference } from '../../text/css-references.js';
import { applyEdits, type Edit } from '../../text/edits.js';
import { isStylesheet } from '../../text/media-type.js';
import { type BaseUrl, encodePath, splitSuffix } from '../../text/url-text.js';
import { insertHash } from '../fingerprints/hash-tokens.js';
import { LazyModuleGraph, urlImportResolver } from '../module-graph.js';
import { ScriptReader } from '../script-reader.js';
import type { Asset, Build, Problem, Route } from '../snapshot.js';
import type { BuildInput, BuildReader } from './build-reader.js';
import { groupsInImportOrder } from './import-groups.js';
import { type Link, StylesheetLinks } from './stylesheet-links.js';

type Files = ReadonlyMap<string, BuildFile>;
type LinkGraph = ReadonlyMap<string, readonly Link[]>;

/** Gives each file of a folder a name with its hash, and points stylesheets at those names. */
export class FolderReader implements BuildReader {
  readonly stylesheets: StylesheetLinks;
  readonly scripts = new ScriptReader();
  private readonly rewritten = new WeakMap<BuildFile, BuildFile>();

  constructor(
    private readonly base: BaseUrl,
    private readonly hashLength: number,
  ) {
    this.stylesheets = new StylesheetLinks(base);
  }

  *read({ files: sources }: BuildInput, problems: Problem[]): Work<Build> {
    const graph = new Map<string, Link[]>();
    for (const file of sources.values()) {
      yield;
      if (!isStylesheet(file.path)) continue;
      const links = this.stylesheets.of(file, sources, problems);
      if (links.length > 0) graph.set(file.path, links);
    }

    const files = new Map(sources);
    const cycleHashes = new Map<string, string>();
    const hashOf = (path: string): string => cycleHashes.get(path) ?? files.get(path)!.digest;
    const hashedPath = (path: string): string => insertHash(path, hashOf(path).slice(0, this.hashLength));
    const importsOf = (path: string): string[] =>
      graph.get(path)!.flatMap(({ target }) => (graph.has(target) ? target : []));
    for (const group of groupsInImportOrder(graph.keys(), importsOf)) {
      if (group.length > 1 || importsOf(group[0]!).includes(group[0]!)) {
        const hash = hashOfCycle(group, graph, hashOf);
        for (const path of group) cycleHashes.set(path, sha256(hash + path));
      }
      for (const path of group) {
        files.set(path, this.rewrite(sources.get(path)!, graph.get(path)!, files, hashedPath));
        yield;
      }
    }

    const routes = new Map<string, Route>();
    const assets = new Map<string, Asset>();
    for (const file of files.values()) {
      const path = hashedPath(file.path);
      if (!routes.has(file.path)) routes.set(file.path, { file, naming: 'plain' });
      routes.set(path, { file, naming: 'fingerprinted', reason: 'content' });
      assets.set(file.path, { url: this.base.urlOf(path), path, file });
      yield;
    }
    const modules = new LazyModuleGraph(assets, this.scripts, urlImportResolver(assets, this.base));
    return { routes, assets, entries: new Map(), modules, nameInUrl };
  }

  /** Only the edits are kept, so a rewritten stylesheet takes no more memory than any other file. */
  private rewrite(
    source: BuildFile,
    links: readonly Link[],
    files: Files,
    hashedPath: (path: string) => string,
  ): BuildFile {
    const edits = links.map((link) => renameInLink(link, hashedPath(link.target)));
    const earlier = this.rewritten.get(source);
    if (earlier && JSON.stringify(earlier.edits) === JSON.stringify(edits)) return earlier;

    const bytes = Buffer.from(applyEdits(readServedBytesSync(source).toString('latin1'), edits), 'latin1');
    const file: BuildFile = {
      ...source,
      edits,
      size: bytes.length,
      digest: sha256(bytes),
      integrity: source.integrity && integrityOf(bytes),
      modifiedMs: links.reduce(
        (latest, link) => Math.max(latest, files.get(link.target)!.modifiedMs),
        source.modifiedMs,
      ),
    };
    this.rewritten.set(source, file);
    return file;
  }
}

/** `lib.abcdef12.1f2e3d4c.js` has two parts that look like a hash, and the file's digest tells which one is ours. */
function nameInUrl(path: string, digest: string): string {
  for (const { 1: hash, index } of path.matchAll(/\.([\da-f]{6,64})(?=\.|$)/g)) {
    const name = path.slice(0, index) + path.slice(index + 1 + hash!.length);
    // Stylesheets that import each other in a ring are named by a hash of the whole ring.
    if ((digest.startsWith(hash!) || isStylesheet(path)) && insertHash(name, hash!) === path) return name;
  }
  return path;
}

function renameInLink({ reference }: Link, hashedPath: string): Edit {
  const [path, suffix] = splitSuffix(reference.url);
  const folder = path.slice(0, Math.max(path.lastIndexOf('/'), path.lastIndexOf('\\')) + 1);
  const name = encodePath(hashedPath.slice(hashedPath.lastIndexOf('/') + 1));
  // A colon in a leading segment would read as a scheme.
  return replaceCssReference(reference, (folder || (name.includes(':') ? './' : '')) + name + suffix);
}

/**
 * If `a.css` and `b.css` import each other, each holds the other's hashed name, so neither can be named after its
 * final bytes. They are named after everything that decides those bytes: each member's source, where its links lead,
 * and the hashes of the linked files.
 */
function hashOfCycle(cycle: readonly string[], graph: LinkGraph, hashOf: (path: string) => string): string {
  const hashOfMember = (path: string): string => {
    const links = graph.get(path)!.map((link) => [link, hashOf(link.target)]);
    return sha256(JSON.stringify([path, hashOf(path), links]));
  };
  return sha256(cycle.map(hashOfMember).sort().join());
}
