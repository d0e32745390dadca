import type { ArchivedFile } from '../../../features/archive/other-builds.js';
import { defaultHeadersOf } from '../../build/fingerprints/next-files.js';
import type { Snapshot } from '../../build/snapshot.js';
import type { BuildFile } from '../../files/build-file.js';
import {
  type Encoding,
  ENCODINGS,
  mayGainFromCompression,
  SIBLING_SUFFIX,
  staleSiblingMessage,
  unpacksTo,
} from '../../files/compression.js';
import type { Content } from '../../files/content.js';
import { DiskContent } from '../../files/disk-content.js';
import { messageOf } from '../../messages/errors.js';
import type { Log } from '../../messages/log.js';
import { Semaphore, SharedTasks } from '../../tasks/concurrency.js';
import { memoize } from '../../tasks/work.js';
import { contentTypeOf, isCompressible, packingOf } from '../../text/media-type.js';
import type { BaseUrl } from '../../text/url-text.js';
import { DictionaryOffers } from '../../../features/deltas/dictionary-offers.js';
import { customHeadersOf, type HeadersOption } from './custom-headers.js';
import { type FileTraits, ServedFile } from './served-file.js';

export interface FilePolicy {
  readonly headers: HeadersOption;
  readonly crossOrigin: boolean;
  readonly compress: boolean;
  readonly base: BaseUrl;
}

type Sibling = readonly [Encoding, BuildFile];

interface Surroundings {
  readonly hasSiblings?: boolean;
  readonly isArchived?: boolean;
  readonly dictionary?: FileTraits['dictionary'];
  /** The other files of its build. */
  readonly files?: Snapshot['files'];
}

const MOST_PARALLEL_READS = 32;

/** Makes the served file for a file when it is first asked for, and keeps it as long as the file is known. */
export class ServedFileRegistry {
  private readonly known = new WeakMap<BuildFile | ArchivedFile, ServedFile>();
  private readonly siblingsSeen = new WeakMap<BuildFile, string>();
  private readonly offersIn = memoize((snapshot: Snapshot) =>
    this.offersDeltas ? new DictionaryOffers(snapshot, this.policy.base.path) : undefined,
  );
  private readonly siblingChecks = new SharedTasks<ServedFile, void>();
  private count = 0;
  private readonly readLimit = new Semaphore(MOST_PARALLEL_READS);

  constructor(
    private readonly policy: FilePolicy & { readonly autoReload: boolean },
    private readonly offersDeltas: boolean,
    private readonly log: Log,
  ) {}

  ofBuild(file: BuildFile, snapshot: Snapshot): ServedFile {
    const known = this.known.get(file);
    if (known && !this.policy.autoReload) return known;
    // A rebuild may change a file's siblings and leave the file alone.
    const siblings = siblingsOf(file, snapshot);
    const siblingDigests = siblings.map(([, { digest }]) => digest).join();
    if (known && this.siblingsSeen.get(file) === siblingDigests) return known;

    const served = this.create(file, new DiskContent(file, this.readLimit), {
      hasSiblings: siblings.length > 0,
      dictionary: this.offersIn(snapshot)?.ofBuild(file),
      files: snapshot.files,
    });
    if (siblings.length > 0) this.deferSiblingCheck(served, file, siblings);
    this.known.set(file, served);
    if (this.policy.autoReload) this.siblingsSeen.set(file, siblingDigests);
    return served;
  }

  ofArchive(file: ArchivedFile, running: Snapshot): ServedFile {
    const known = this.known.get(file);
    if (known) return known;
    const served = this.create(file, file.content, {
      isArchived: true,
      dictionary: file.immutable ? this.offersIn(running)?.of(file, file.content.size) : undefined,
    });
    this.known.set(file, served);
    return served;
  }

  /** For other bytes that are sent in a file's place. Text is UTF-8. */
  ofContent({ path, modifiedMs }: FileTraits, content: Content): ServedFile {
    return this.create({ path, modifiedMs }, content, {});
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

  private create(
    { path, modifiedMs, type }: Pick<BuildFile, 'path' | 'modifiedMs' | 'type'>,
    content: Content,
    { hasSiblings = false, isArchived = false, dictionary, files }: Surroundings,
  ): ServedFile {
    const packing = packingOf(path);
    // Beside its plain file it is a sibling, and by its own name a download.
    const packed = packing && (/\.svgz$/i.test(path) || !files?.has(packing.inner)) ? packing : undefined;
    const compresses =
      !packed && this.policy.compress && mayGainFromCompression({ path, size: content.size });
    const traits: FileTraits = {
      path,
      modifiedMs,
      compresses,
      contentType: type ?? contentTypeOf(packed?.inner ?? path),
      isCompressible: isCompressible(packed?.inner ?? path),
      packedAs: packed?.encoding,
      hasVariants: compresses || hasSiblings || packed !== undefined,
      crossOrigin: this.policy.crossOrigin,
      customHeaders: {
        ...defaultHeadersOf(path, this.policy.base.path),
        ...customHeadersOf(this.policy.headers, path),
      },
      isArchived,
      dictionary,
    };
    return new ServedFile(`${this.count++} `, traits, content);
  }
}

/** The siblings of a rewritten stylesheet hold its source, not the bytes that we serve. */
function siblingsOf(file: BuildFile, { files }: Snapshot): Sibling[] {
  return (file.edits ? [] : ENCODINGS).flatMap((encoding): Sibling[] => {
    const sibling = files.get(file.path + SIBLING_SUFFIX[encoding]);
    return sibling ? [[encoding, sibling]] : [];
  });
}
