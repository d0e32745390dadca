import type { Catalog } from '../build/catalog.js';
import { withoutHash } from '../build/fingerprints/hash-tokens.js';
import { getInAnyUnicodeForm, type Route, type Snapshot } from '../build/snapshot.js';
import type { BuildFile } from '../files/build-file.js';
import { ContentGoneError } from '../files/content.js';
import type { Log } from '../messages/log.js';
import { once } from '../tasks/concurrency.js';
import { plainFileOf, withoutSiblingSuffix } from '../files/siblings.js';
import { isLoadedByPages } from '../text/media-type.js';
import type { Reply } from './reply.js';
import { canBeFile, matchQuery, namesFile, type Target } from './request.js';
import type { FileResponder } from './respond/file-responder.js';
import type { ServedFileFactory } from './respond/served-file-factory.js';
import type { ServedFile } from './respond/served-file.js';
import type { Exchange, FileIdentity, FileSource, FoundFile, Resolution, UseFile } from './source.js';

export interface BuildSourceOptions {
  readonly routePath: string;
  readonly autoReload: boolean;
}

/** Serves the files of the running build. */
export class BuildSource implements FileSource {
  private readonly opened = new WeakMap<BuildFile, ServedFile>();
  private readonly askedWithWrongVersion = new Set<string>();

  constructor(
    private readonly catalog: Catalog,
    private readonly factory: ServedFileFactory,
    private readonly responder: FileResponder,
    private readonly options: BuildSourceOptions,
    private readonly log: Log,
  ) {}

  resolve(target: Target): Resolution {
    if (!canBeFile(target)) return { kind: 'miss', target };
    const snapshot = this.catalog.current();
    const route = getInAnyUnicodeForm(snapshot.routes, target.path);
    const found = route && this.match(snapshot, route, target.query);
    if (found) return { kind: 'file', target, found };
    const kind = route ? 'file' : 'miss';
    // At the top of the app, each of the app's own requests is a miss, and must not pay for a search.
    if (this.options.routePath === '' && !namesFile(target)) return { kind, target };
    return { kind, target, search: once(() => Promise.resolve(this.lookAgain(snapshot, target))) };
  }

  respond(exchange: Exchange, resolution: Resolution): Promise<Reply | undefined> {
    const send: UseFile<Reply> = (file, immutable) =>
      this.responder.respond(exchange.request, file, immutable);
    return this.useFile(exchange, resolution, send);
  }

  async useFile<Result>(
    _exchange: Exchange,
    { target, found, search }: Resolution,
    use: UseFile<Result>,
  ): Promise<Result | undefined> {
    if (search) found = (await search()) ?? found;
    while (found) {
      const file = found.open();
      try {
        return await use(file, found.immutable);
      } catch (error) {
        if (!(error instanceof ContentGoneError)) throw error;
        if (!this.options.autoReload) this.log.warn(error.message);
        // A rebuild may have put another file in its place.
        found = this.find(this.catalog.latest(), target);
        if (found?.open() === file) return undefined;
      }
    }
    this.reportWrongVersion(target);
    return undefined;
  }

  async identify({ found, search }: Resolution): Promise<FileIdentity | undefined> {
    // If the search fails, `respond` meets the same failure, and sends no file that it has not named here.
    const file = (search && (await search().catch(() => undefined))) ?? found;
    return file && { name: file.name(), isPage: false };
  }

  namesOf(resolution: Resolution): Promise<string[]> {
    return Promise.resolve(otherNamesOf(resolution));
  }

  private find(snapshot: Snapshot, { path, query }: Target): FoundFile | undefined {
    const route = getInAnyUnicodeForm(snapshot.routes, path);
    return route && this.match(snapshot, route, query);
  }

  /** Nothing if the query names another version of the file. */
  private match(snapshot: Snapshot, route: Route, query: string): FoundFile | undefined {
    const match = matchQuery(route, query);
    if (match === 'other-version') return undefined;
    const immutable = match === 'immutable' && !this.options.autoReload;
    return {
      immutable,
      name: () => plainFileOf(route.file.path, snapshot.files),
      open: () => this.open(route.file, snapshot),
    };
  }

  private open(file: BuildFile, snapshot: Snapshot): ServedFile {
    const known = this.opened.get(file);
    // A rebuild may change a file's compressed siblings and leave the file alone.
    if (known && (!this.options.autoReload || this.factory.hasSameSiblings(known, file, snapshot)))
      return known;
    const served = this.factory.ofBuild(file, snapshot);
    this.opened.set(file, served);
    return served;
  }

  /** With `autoReload`, the file may have been built since the last look at the disk. */
  private lookAgain(tried: Snapshot, target: Target): FoundFile | undefined {
    const latest = this.catalog.latest();
    if (latest !== tried) return this.find(latest, target);
    this.reportDotfile(target.path, tried);
    const cause = isLoadedByPages(target.path) ? getInAnyUnicodeForm(tried.leftOut, target.path) : undefined;
    if (cause) this.log.warn(`A request got 404 for ${target.path.normalize()}, which ${cause}`);
    return undefined;
  }

  /** A front end may really load a dotfile, as Flutter does its `.env`. */
  private reportDotfile(path: string, { dotfiles }: Snapshot): void {
    const dotfile = dotfiles.size > 0 ? /^(?:.*?\/)??\.(?!well-known\/)[^/]*/.exec(path)?.[0] : undefined;
    if (dotfile === undefined || !dotfiles.has(dotfile)) return;
    this.log.warn(
      `A request for ${dotfile} got 404: a name that begins with a dot is not served, since such files often hold secrets. ` +
        'The exception is a script, stylesheet, font, image or wasm file with a hash in its name. If the front end needs it, rename it.',
    );
  }

  /** It warns once for each file, since anyone can make up a query. */
  private reportWrongVersion({ path, query }: Target): void {
    const route = query === '' ? undefined : getInAnyUnicodeForm(this.catalog.current().routes, path);
    if (!route?.versionQueries || matchQuery(route, query) !== 'other-version') return;
    if (this.askedWithWrongVersion.has(route.file.path)) return;
    this.askedWithWrongVersion.add(route.file.path);
    this.log.warn(
      `${path} was requested with ${JSON.stringify(`?${query.slice(0, 80)}`)}, but the manifest gives it "?${route.versionQueries[0]}", so the ` +
        'reply was 404. If the build writes that query, as a chunkFilename may, put the hash in the file name instead. ' +
        'If a page of another release asked, no archive has that release.',
    );
  }
}

/** The path as it was asked for, then without a suffix such as `.gz`, and then also without a hash. */
export function otherNamesOf({ kind, target }: Pick<Resolution, 'kind' | 'target'>): string[] {
  const { path } = target;
  if (kind !== 'file' && !namesFile(target)) return [];
  return [path, withoutSiblingSuffix(path), withoutSiblingSuffix(withoutHash(path))];
}
