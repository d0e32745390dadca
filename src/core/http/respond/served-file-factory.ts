import type { Snapshot } from '../../build/snapshot.js';
import type { BuildFile } from '../../files/build-file.js';
import {
  type Encoding,
  ENCODINGS,
  mayGainFromCompression,
  staleSiblingMessage,
  unpacksTo,
} from '../../files/compression.js';
import { SIBLING_SUFFIX } from '../../files/siblings.js';
import type { Content } from '../../files/content.js';
import { DiskContent } from '../../files/disk-content.js';
import type { FileOnDisk } from '../../files/find-on-disk.js';
import { contentOf } from '../../files/memory-content.js';
import { UnhashedContent } from '../../files/unhashed-content.js';
import { messageOf } from '../../messages/errors.js';
import type { Log } from '../../messages/log.js';
import { Semaphore, SharedTasks } from '../../tasks/concurrency.js';
import { memoize } from '../../tasks/memoize.js';
import { contentTypeOf, isCompressible, isPage, packingOf } from '../../text/media-type.js';
import type { BaseUrl } from '../../text/url-text.js';
import type { ExtraEncoding } from '../encoding/encoder.js';
import type { HeaderRecord } from '../reply.js';
import { customHeadersOf, type HeadersOption } from './custom-headers.js';
import { type FileTraits, type ImmutableUrl, ServedFile } from './served-file.js';

/** The options that decide a file's headers. */
export interface FilePolicy {
  readonly headers: HeadersOption;
  readonly crossOrigin: boolean;
  readonly compress: boolean;
  readonly base: BaseUrl;
  readonly autoReload: boolean;
}

/** What a source knows about a file, besides its bytes. */
export interface FileDescription extends Pick<BuildFile, 'path' | 'modifiedMs' | 'type'> {
  readonly immutableUrl?: ImmutableUrl;
  readonly isGuessed?: boolean;
  readonly hasSiblings?: boolean;
  /** The other files of its build. */
  readonly neighbours?: Snapshot['files'];
  /** Headers that the `headers` option may replace. */
  readonly defaultHeaders?: HeaderRecord;
}

type Sibling = readonly [Encoding, BuildFile];

interface Opened {
  readonly served: ServedFile;
  readonly siblings: readonly Sibling[];
}

const MOST_PARALLEL_READS = 32;
const NEXT_WORKER = /(?:^|\/)_next\/static\/service-worker\//;

/** Works out a file's type, headers and compressed siblings. A source calls it when the file is first asked for. */
export class ServedFileFactory {
  private readonly opened = new WeakMap<BuildFile, Opened>();
  private readonly checkedIn = memoize<Snapshot, Map<BuildFile, ServedFile>>(() => new Map());
  /** The files that are newer than a snapshot, by path. They are forgotten with it. */
  private readonly newSince = memoize<Snapshot, Map<string, ServedFile>>(() => new Map());
  private readonly siblingChecks = new SharedTasks<ServedFile, void>();
  private readonly immutableUrlsIn = memoize(immutableUrlsOf);
  private readonly readLimit = new Semaphore(MOST_PARALLEL_READS);
  private count = 0;

  constructor(
    private readonly policy: FilePolicy,
    private readonly log: Log,
    private readonly extraEncoding?: ExtraEncoding,
  ) {}

  /** With no snapshot, the file is one of an earlier build. */
  ofBuild(file: BuildFile, snapshot?: Snapshot): ServedFile {
    const checked = snapshot && this.checkedIn(snapshot).get(file);
    if (checked) return checked;
    let opened = this.opened.get(file);
    if (opened && !snapshot) return opened.served;

    // A rebuild may leave a file alone, and change its compressed siblings or what we know of its name.
    const siblings = snapshot ? siblingsOf(file, snapshot) : [];
    const isGuessed = snapshot?.routes.get(file.path)?.naming === 'guessed' && !this.policy.autoReload;
    if (!opened || opened.served.traits.isGuessed !== isGuessed || !areSame(opened.siblings, siblings)) {
      const immutableUrl = snapshot && this.extraEncoding && this.immutableUrlsIn(snapshot).get(file);
      const hasSiblings = siblings.length > 0;
      const description = { ...file, immutableUrl, isGuessed, hasSiblings, neighbours: snapshot?.files };
      opened = { served: this.create(description, this.contentOf(file)), siblings };
      if (hasSiblings) this.deferSiblingCheck(opened.served, file, siblings);
      this.opened.set(file, opened);
    }
    if (snapshot) this.checkedIn(snapshot).set(file, opened.served);
    return opened.served;
  }

  /** For a file that has been written since `snapshot` was read. */
  ofNewFile(file: FileOnDisk, snapshot: Snapshot): ServedFile {
    const content = new UnhashedContent(file);
    const known = this.newSince(snapshot).get(file.path);
    if (known?.identity.content.digest === content.digest) return known;
    const served = this.create({ path: file.path, modifiedMs: file.stamp.mtimeMs }, content);
    this.newSince(snapshot).set(file.path, served);
    return served;
  }

  /** For bytes that are not in the running build. Text is taken for UTF-8, unless `type` says otherwise. */
  create(description: FileDescription, content: Content): ServedFile {
    const { path, modifiedMs, type, immutableUrl, hasSiblings = false, neighbours } = description;
    // A type is sniffed for such a name only if the bytes are not packed after all.
    const packing = type === undefined ? packingOf(path) : undefined;
    // `a.js.gz` beside `a.js` is a sibling, and whoever asks for it by its own name gets a download.
    const packed =
      packing && (/\.svgz$/i.test(path) || !neighbours?.has(packing.inner)) ? packing : undefined;
    const compresses =
      !packed && this.policy.compress && mayGainFromCompression({ path, size: content.size });
    const traits: FileTraits = {
      path,
      modifiedMs,
      compresses,
      isPage: isPage(path),
      isGuessed: description.isGuessed ?? false,
      contentType: type ?? contentTypeOf(packed?.inner ?? path),
      isCompressible: isCompressible(packed?.inner ?? path),
      packedAs: packed?.encoding,
      hasVariants: compresses || hasSiblings || packed !== undefined,
      crossOrigin: this.policy.crossOrigin,
      customHeaders: {
        ...description.defaultHeaders,
        ...workerHeadersOf(path, this.policy.base.path),
        ...customHeadersOf(this.policy.headers, path),
      },
      immutableUrl,
      immutableHeaders: immutableUrl && this.extraEncoding?.headersFor(immutableUrl, content.size),
    };
    return new ServedFile(`${this.count++} `, traits, content);
  }

  private contentOf(file: BuildFile): Content {
    const { bytes } = file;
    return bytes ? contentOf(bytes, () => Promise.resolve(bytes)) : new DiskContent(file, this.readLimit);
  }

  /** Unpacking every sibling would slow startup, so each is checked when it is first wanted. */
  private deferSiblingCheck(served: ServedFile, file: BuildFile, siblings: readonly Sibling[]): void {
    const unchecked = [...siblings];
    const check = async (): Promise<void> => {
      while (unchecked[0]) {
        const [encoding, sibling] = unchecked[0];
        const content = new DiskContent(sibling, this.readLimit);
        if (await unpacksTo(content, encoding, served.identity.content)) served.add(encoding, content);
        else this.log.warn(staleSiblingMessage(sibling, file));
        unchecked.shift();
      }
      served.checkSiblings = undefined;
    };
    // A failure to read may pass, as when the process is out of file descriptors, so the next request tries again.
    const warn = (error: unknown): void =>
      this.log.warn(`The .br and .gz files of ${file.path} cannot be read for now: ${messageOf(error)}`);
    served.checkSiblings = () => this.siblingChecks.run(served, () => this.readLimit.run(check).catch(warn));
  }
}

/** As Next's server does. Without the header, its service worker could control only the URLs in its own folder. */
function workerHeadersOf(path: string, basePath: string): Record<string, string> {
  return NEXT_WORKER.test(path) ? { 'Service-Worker-Allowed': basePath || '/' } : {};
}

/** A stylesheet whose URLs we rewrite has none, since its siblings hold the source and not the bytes that we serve. */
function siblingsOf(file: BuildFile, { files }: Snapshot): Sibling[] {
  return (file.edits ? [] : ENCODINGS).flatMap((encoding): Sibling[] => {
    const sibling = files.get(file.path + SIBLING_SUFFIX[encoding]);
    return sibling ? [[encoding, sibling]] : [];
  });
}

function areSame(some: readonly Sibling[], others: readonly Sibling[]): boolean {
  return some.length === others.length && some.every(([, file], at) => file === others[at]![1]);
}

function immutableUrlsOf({ routes }: Snapshot): Map<BuildFile, ImmutableUrl> {
  const urls = new Map<BuildFile, ImmutableUrl>();
  for (const [path, { file, naming, versionQueries }] of routes) {
    const hasVersionQuery = versionQueries !== undefined;
    if (hasVersionQuery || naming === 'fingerprinted') urls.set(file, { path, hasVersionQuery });
  }
  return urls;
}
