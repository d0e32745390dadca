import { text } from 'node:stream/consumers';
import type { Catalog } from '../../core/build/catalog.js';
import { withoutHash } from '../../core/build/fingerprints/hash-tokens.js';
import type { ImmutableOption } from '../../core/build/fingerprints/immutable-option.js';
import { isServerScript, mayHoldHash } from './lookup-filter.js';
import type { IgnoredFiles } from '../../core/build/ignored-files.js';
import { findRoute } from '../../core/build/snapshot.js';
import { fileMappedBy, MAP_COMMENT_BYTES, mapsNamedIn } from '../../core/build/source-maps.js';
import type { WithheldPaths } from '../../core/build/withheld-paths.js';
import { plainFileOf, withoutSiblingSuffix } from '../../core/files/siblings.js';
import type { Reply } from '../../core/http/reply.js';
import type { Request, Target } from '../../core/http/request.js';
import type { FileResponder } from '../../core/http/respond/file-responder.js';
import type { ServedFileFactory } from '../../core/http/respond/served-file-factory.js';
import type {
  Exchange,
  FileIdentity,
  FileSource,
  FoundFile,
  Resolution,
  UseFile,
} from '../../core/http/source.js';
import { once, within } from '../../core/tasks/concurrency.js';
import { memoize } from '../../core/tasks/memoize.js';
import { isCompressible } from '../../core/text/media-type.js';
import type { BaseUrl } from '../../core/text/url-text.js';
import type { ArchivedFile, ArchiveReader, Found } from './read/archive-reader.js';

export interface ArchiveSourceOptions {
  /** The running build. */
  readonly catalog: Catalog;
  readonly factory: ServedFileFactory;
  readonly responder: FileResponder;
  /** False for a site with no manifest, whose links have all sorts of queries that name no version. */
  readonly queriesNameVersions: boolean;
  readonly immutable?: ImmutableOption;
  readonly ignore?: IgnoredFiles;
  readonly withheld: WithheldPaths;
  readonly base: BaseUrl;
}

const TIMEOUT_MS = 3000;
const LONGEST_PATH_FOR_GLOBS = 255;

/** Adds the files of earlier and later builds to those of the running one. */
export class ArchiveSource implements FileSource {
  private readonly open = memoize((file: ArchivedFile) => {
    const { path, modifiedMs, immutable, content } = file;
    return this.options.factory.create(
      { path, modifiedMs, immutableUrl: immutable ? file : undefined },
      content,
    );
  });

  constructor(
    private readonly build: FileSource,
    private readonly archive: ArchiveReader,
    private readonly options: ArchiveSourceOptions,
  ) {}

  resolve(target: Target, request: Request): Resolution {
    const resolution = this.build.resolve(target, request);
    const { search } = resolution;
    // The router, a guard and `respond` may all ask, and together they must wait no longer than the timeout.
    if (search) return { ...resolution, search: once(async () => (await search()) ?? this.find(target)) };
    if (!resolution.found || !this.mayNameOtherVersion(target)) return resolution;
    const findVersion = (): Promise<FoundFile | undefined> =>
      this.waitFor(this.archive.findVersion(target.path, target.query));
    return { ...resolution, search: once(findVersion) };
  }

  respond(exchange: Exchange, resolution: Resolution): Promise<Reply | undefined> {
    const send: UseFile<Reply> = (file, immutable) =>
      this.options.responder.respond(exchange.request, file, immutable);
    return this.useFile(exchange, resolution, send);
  }

  async useFile<Result>(
    exchange: Exchange,
    resolution: Resolution,
    use: UseFile<Result>,
  ): Promise<Result | undefined> {
    let archived = resolution.search && (await resolution.search());
    if (!archived) {
      const result = await this.build.useFile(exchange, resolution, use);
      if (result !== undefined || !resolution.found) return result;
      // The file has left the disk, but the archive also has a copy of the running build.
      archived = await this.find(resolution.target);
    }
    return archived && within(TIMEOUT_MS, use(archived.open(), archived.immutable), 'The archive');
  }

  identify(resolution: Resolution): Promise<FileIdentity | undefined> {
    return this.build.identify(resolution);
  }

  namesOf(resolution: Resolution): Promise<string[]> {
    return this.build.namesOf(resolution);
  }

  private async find({ path, query }: Target): Promise<FoundFile | undefined> {
    const { catalog, immutable, queriesNameVersions } = this.options;
    if (catalog.current().isAbsent) return undefined;
    // Matching a glob can take far more than linear time, so a long path is matched only after the archive has found it.
    const isLong = path.length > LONGEST_PATH_FOR_GLOBS;
    if (!isLong && this.isWithheld(path)) return undefined;
    // Only a URL that looks like a version of a file is worth a call to the store. Scanners ask for many that do not.
    const isPlausible =
      isLong ||
      mayHoldHash(path) ||
      (queriesNameVersions && query !== '' && !isServerScript(path)) ||
      immutable?.has(path);
    const found = await this.waitFor(
      isPlausible ? this.archive.find(path, query) : this.archive.findKnown(path, query),
    );
    if (!found || (isLong && this.isWithheld(path))) return undefined;
    return (await within(TIMEOUT_MS, this.isHiddenMap(path), 'The archive')) ? undefined : found;
  }

  /** A plain folder's file is archived under its hashed name, so `notes.1f2e3d4c.txt` is also tried as `notes.txt`. */
  private isWithheld(path: string): boolean {
    const { withheld } = this.options;
    return withheld.has(path) || withheld.has(withoutHash(path));
  }

  /** Another build may have archived a source map that its own script does not point to. */
  private async isHiddenMap(path: string): Promise<boolean> {
    const { ignore, base } = this.options;
    const mapped = fileMappedBy(path);
    if (mapped === undefined || ignore?.asksForMap(path) || ignore?.asksForMap(withoutHash(path)))
      return false;
    const content = (await this.archive.findKnown(mapped, ''))?.content;
    if (!content) return true;
    const ending = await text(content.chunks(Math.max(0, content.size - MAP_COMMENT_BYTES), content.size));
    return !mapsNamedIn(ending, mapped, base).includes(withoutSiblingSuffix(path).normalize());
  }

  /** The running build may serve `app.js` with no version, while another build served it as `app.js?1f2e3d4c`. */
  private mayNameOtherVersion({ path, query }: Target): boolean {
    if (query === '' || !this.options.queriesNameVersions) return false;
    const route = findRoute(this.options.catalog.current(), path);
    return route?.naming === 'plain' && !route.versionQueries;
  }

  private async waitFor(finding: Found): Promise<FoundFile | undefined> {
    const file = finding instanceof Promise ? await within(TIMEOUT_MS, finding, 'The archive') : finding;
    return file && { immutable: file.immutable, name: () => this.nameOf(file), open: () => this.open(file) };
  }

  /** The archive knows only URLs, so the running build says how a URL is made from a name. */
  private nameOf({ path, hasVersionQuery, content }: ArchivedFile): string {
    const { nameInUrl, files } = this.options.catalog.current();
    const name = nameInUrl?.(path, content.digest) ?? path;
    // A sibling with a bundler's hash in its name is never archived, so such a file was not one.
    const mayHaveBeenSibling = (nameInUrl !== undefined || hasVersionQuery) && !files.has(name);
    // If the running build has neither file, the type decides: `a.js.gz` is a sibling, and `a.tar.gz` is not.
    return plainFileOf(name, {
      has: (plain) => files.has(plain) || (mayHaveBeenSibling && isCompressible(plain)),
    });
  }
}
