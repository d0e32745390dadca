import { withoutHash } from '../build/fingerprints/hash-tokens.js';
import type { LiveCatalog } from '../build/live/live-catalog.js';
import { findRoute, type Route, type Snapshot } from '../build/snapshot.js';
import { ContentGoneError } from '../files/content.js';
import type { FileOnDisk } from '../files/find-on-disk.js';
import { plainFileOf, withoutSiblingSuffix } from '../files/siblings.js';
import type { Log } from '../messages/log.js';
import { once, within } from '../tasks/concurrency.js';
import { MissWarnings } from './miss-warnings.js';
import type { Reply } from './reply.js';
import { canBeFile, matchQuery, namesFile, type Target } from './request.js';
import type { FileResponder } from './respond/file-responder.js';
import type { ServedFileFactory } from './respond/served-file-factory.js';
import type { Exchange, FileIdentity, FileSource, FoundFile, Resolution, UseFile } from './source.js';

export interface BuildSourceOptions {
  readonly routePath: string;
  readonly autoReload: boolean;
  readonly archive?: object;
}

/** How long a request waits for a build that is being read, if only that build can answer it. */
const READING_PATIENCE_MS = 1000;
/** How often a request starts again because its file has changed under it. */
const MOST_TRIES = 3;

/** The archive adds to this search. */
const FIND_NOTHING = (): Promise<undefined> => Promise.resolve(undefined);

/** Serves the files of the running build. A URL with no hash gives what is on disk, and a hashed one never other bytes. */
export class BuildSource implements FileSource {
  private readonly warnings: MissWarnings;

  constructor(
    private readonly catalog: LiveCatalog,
    private readonly factory: ServedFileFactory,
    private readonly responder: FileResponder,
    private readonly options: BuildSourceOptions,
    log: Log,
  ) {
    this.warnings = new MissWarnings(!options.archive && !options.autoReload, log);
  }

  resolve(target: Target): Resolution {
    if (!canBeFile(target)) return { kind: 'miss', target };
    const snapshot = this.catalog.current();
    const resolution = this.resolveIn(snapshot, target);
    // That may have shown a change, and a small build is read again at once.
    const latest = this.catalog.follower.snapshot;
    return latest === snapshot ? resolution : this.resolveIn(latest, target);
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
    const { follower } = this.catalog;
    if (search) found = (await search()) ?? found;
    if (search && !found) this.warnings.explain(target, follower.snapshot);
    for (let tries = 0; found && tries < MOST_TRIES; tries++) {
      const file = found.open();
      try {
        return await use(file, found.immutable);
      } catch (error) {
        if (!(error instanceof ContentGoneError)) throw error;
        follower.noticeChange();
        found = this.resolve(target).found;
        if (found?.open() === file) found = await this.findAfterReading(target);
        if (found?.open() === file) found = undefined;
        if (!found) this.warnings.explain(target, follower.snapshot);
      }
    }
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

  private resolveIn(snapshot: Snapshot, target: Target): Resolution {
    const route = findRoute(snapshot, target.path);
    if (!route) return this.resolveUnknown(snapshot, target);
    const match = matchQuery(route, target.query);
    if (match === 'other-version') return this.resolveOtherVersion('file', target);

    const found = this.foundIn(snapshot, route, match === 'immutable');
    const state = match === 'immutable' ? 'same' : this.catalog.stateOf(route.file);
    if (state === 'same') return { kind: 'file', target, found };

    // A file that is held in memory belongs to its build, and changes only with the whole of it.
    if (!route.file.bytes) {
      if (state === 'gone') return { kind: 'miss', target, search: FIND_NOTHING };
      const onDisk = this.catalog.findNew(route.file.path);
      if (onDisk) return { kind: 'file', target, found: this.foundOnDisk(onDisk) };
    }
    return { kind: 'file', target, found, search: once(() => this.findAfterReading(target)) };
  }

  private resolveUnknown(snapshot: Snapshot, target: Target): Resolution {
    const { catalog } = this;
    const { path } = target;
    const hasExtension = namesFile(target);
    const onDisk = catalog.mayHaveNew(path, hasExtension) ? catalog.findNew(path) : undefined;
    if (onDisk) return { kind: 'file', target, found: this.foundOnDisk(onDisk) };
    // At the top of the app, each of the app's own requests is a miss, and must not pay for a search.
    if (this.options.routePath === '' && !hasExtension) return { kind: 'miss', target };

    // In a plain folder, the hash in a URL is not in the name on disk.
    if (snapshot.nameInUrl && withoutHash(path) !== path) return this.resolveOtherVersion('miss', target);
    return this.resolveRetired(target) ?? { kind: 'miss', target, search: FIND_NOTHING };
  }

  /** The version may be an earlier one, or a later one that we have not noticed yet. */
  private resolveOtherVersion(kind: 'file' | 'miss', target: Target): Resolution {
    const retired = this.resolveRetired(target);
    if (retired) return retired;
    this.catalog.lookAhead();
    return { kind, target, search: once(() => this.findAfterReading(target)) };
  }

  private resolveRetired(target: Target): Resolution | undefined {
    const file = this.catalog.follower.history.findRetired(target.path, target.query)?.file;
    const found = file && { immutable: true, name: () => file.path, open: () => this.factory.ofBuild(file) };
    return found && { kind: 'file', target, found };
  }

  private async findAfterReading(target: Target): Promise<FoundFile | undefined> {
    const { reading } = this.catalog.follower;
    if (!reading) return undefined;
    await within(READING_PATIENCE_MS, reading, 'Reading').catch(() => undefined);
    return this.resolve(target).found;
  }

  private foundIn(snapshot: Snapshot, { file }: Route, isHashed: boolean): FoundFile {
    return {
      immutable: isHashed && !this.options.autoReload,
      name: () => plainFileOf(file.path, snapshot.files),
      open: () => this.factory.ofBuild(file, snapshot),
    };
  }

  private foundOnDisk(file: FileOnDisk): FoundFile {
    const { snapshot } = this.catalog.follower;
    return { immutable: false, name: () => file.path, open: () => this.factory.ofNewFile(file, snapshot) };
  }
}

/** The path as it was asked for, then without a suffix such as `.gz`, and then also without a hash. */
export function otherNamesOf({ kind, target }: Pick<Resolution, 'kind' | 'target'>): string[] {
  const { path } = target;
  if (kind !== 'file' && !namesFile(target)) return [];
  return [path, withoutSiblingSuffix(path), withoutSiblingSuffix(withoutHash(path))];
}
