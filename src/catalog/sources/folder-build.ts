import { type BuildFile, integrityOf, readServedBytesSync, sha256 } from '../../files/build-file.js';
import type { Work } from '../../tasks/work.js';
import { replaceCssReference } from '../../text/css-references.js';
import { applyEdits, type Edit } from '../../text/edits.js';
import { isStylesheet } from '../../text/media-type.js';
import { type BaseUrl, encodePath, splitSuffix } from '../../text/url-text.js';
import { insertHash } from '../fingerprints/hash-tokens.js';
import type { Asset, Build, Problem, Route } from '../snapshot.js';
import type { Link, StylesheetLinks } from './stylesheet-links.js';

type Files = ReadonlyMap<string, BuildFile>;
type LinkGraph = ReadonlyMap<string, readonly Link[]>;

/** Gives each file of a folder a name with its hash, and points stylesheets at those names. */
export class FolderBuilder {
  private readonly rewritten = new WeakMap<BuildFile, BuildFile>();

  constructor(
    private readonly links: StylesheetLinks,
    private readonly base: BaseUrl,
    private readonly hashLength: number,
  ) {}

  *build(sources: Files, problems: Problem[]): Work<Build> {
    const graph = new Map<string, Link[]>();
    for (const file of sources.values()) {
      if (!isStylesheet(file.path)) continue;
      const links = this.links.of(file, sources, problems);
      if (links.length > 0) graph.set(file.path, links);
      yield;
    }

    const files = new Map(sources);
    const { ordered, looping } = orderByImports(graph);
    const loopHashes = new Map<string, string>();
    const hashedPath = (path: string): string =>
      insertHash(path, (loopHashes.get(path) ?? files.get(path)!.digest).slice(0, this.hashLength));
    const rewriteAll = function* (builder: FolderBuilder, paths: readonly string[]): Work<void> {
      for (const path of paths) {
        files.set(path, builder.rewrite(sources.get(path)!, graph.get(path)!, files, hashedPath));
        yield;
      }
    };
    yield* rewriteAll(this, ordered);
    for (const path of looping) loopHashes.set(path, hashOfReachable(path, graph, files));
    yield* rewriteAll(this, looping);

    const routes = new Map<string, Route>();
    const assets = new Map<string, Asset>();
    for (const file of files.values()) {
      const path = hashedPath(file.path);
      if (!routes.has(file.path)) routes.set(file.path, { file, naming: 'plain' });
      routes.set(path, { file, naming: 'fingerprinted', reason: 'content' });
      assets.set(file.path, { url: this.base.urlOf(path), path, file });
    }
    return { routes, assets, entries: new Map() };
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

function renameInLink({ reference }: Link, hashedPath: string): Edit {
  const [path, suffix] = splitSuffix(reference.url);
  const folder = path.slice(0, path.search(/[^/\\]*$/));
  const name = encodePath(hashedPath.slice(hashedPath.lastIndexOf('/') + 1));
  // A colon in a leading segment would read as a scheme.
  return replaceCssReference(reference, (folder || (name.includes(':') ? './' : '')) + name + suffix);
}

/** Puts each stylesheet after those it imports. `looping` holds those in, or above, a loop of imports. */
function orderByImports(graph: LinkGraph): { ordered: string[]; looping: string[] } {
  const awaited = new Map<string, Set<string>>();
  const importers = new Map<string, string[]>([...graph.keys()].map((path) => [path, []]));
  for (const [path, links] of graph) {
    const imports = new Set(links.map((link) => link.target).filter((target) => graph.has(target)));
    awaited.set(path, imports);
    for (const target of imports) importers.get(target)!.push(path);
  }
  const ordered = [...graph.keys()].filter((path) => awaited.get(path)!.size === 0);
  for (const done of ordered) {
    for (const importer of importers.get(done)!) {
      awaited.get(importer)!.delete(done);
      if (awaited.get(importer)!.size === 0) ordered.push(importer);
    }
  }
  return { ordered, looping: [...graph.keys()].filter((path) => awaited.get(path)!.size > 0) };
}

/** A stylesheet in a loop cannot hold its own hash. Its name covers all that decides its bytes instead. */
function hashOfReachable(start: string, graph: LinkGraph, files: Files): string {
  const reached = new Set([start]);
  for (const path of reached) for (const link of graph.get(path) ?? []) reached.add(link.target);
  const inputs = [...reached].map((path) => [path, files.get(path)!.digest, graph.get(path)]);
  return sha256(JSON.stringify(inputs));
}
