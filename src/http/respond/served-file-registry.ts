import type { ArchivedFile } from '../../archive/other-builds.js';
import { defaultHeadersOf } from '../../catalog/fingerprints/next-files.js';
import { familyOf } from '../../catalog/fingerprints/url-family.js';
import type { Snapshot } from '../../catalog/snapshot.js';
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
import { Semaphore } from '../../tasks/concurrency.js';
import { contentTypeOf, isCompressible, packingOf } from '../../text/media-type.js';
import type { BaseUrl } from '../../text/url-text.js';
import { customHeadersOf, type HeadersOption } from './custom-headers.js';
import { takesDeltas } from '../encoding/deltas.js';
import { useAsDictionary } from '../encoding/dictionary-headers.js';
import { type FileTraits, ServedFile } from './served-file.js';

export interface FilePolicy {
  readonly headers: HeadersOption;
  readonly crossOrigin: boolean;
  readonly compress: boolean;
  readonly base: BaseUrl;
}

type Versioned = Pick<ArchivedFile, 'path' | 'hasVersionQuery'>;
type Sibling = readonly [Encoding, BuildFile];

interface Surroundings {
  readonly hasSiblings?: boolean;
  /** With `deltas`, its immutable URL. */
  readonly versioned?: Versioned;
  /** The other files of its build. */
  readonly files?: Snapshot['files'];
}

const MOST_PARALLEL_READS = 32;

/** Makes the served file for a file when it is first asked for, and keeps it as long as the file is known. */
export class ServedFileRegistry {
  private readonly known = new WeakMap<BuildFile | ArchivedFile, ServedFile>();
  private readonly siblingsSeen = new WeakMap<BuildFile, string>();
  private readonly immutablePaths = new WeakMap<Snapshot, Map<BuildFile, Versioned>>();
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

    const versioned = this.offersDeltas ? this.versionedUrls(snapshot).get(file) : undefined;
    const served = this.create(file, new DiskContent(file, this.readLimit), {
      hasSiblings: siblings.length > 0,
      versioned,
      files: snapshot.files,
    });
    if (siblings.length > 0) this.deferSiblingCheck(served, file, siblings);
    this.known.set(file, served);
    if (this.policy.autoReload) this.siblingsSeen.set(file, siblingDigests);
    return served;
  }

  ofArchive(file: ArchivedFile): ServedFile {
    const known = this.known.get(file);
    if (known) return known;
    const served = this.create(file, file.content, {
      versioned: this.offersDeltas && file.immutable ? file : undefined,
    });
    this.known.set(file, served);
    return served;
  }

  /** For other bytes that are sent in a file's place. Text is UTF-8. */
  ofContent({ path, modifiedMs }: FileTraits, content: Content): ServedFile {
    return this.create({ path, modifiedMs }, content, {});
  }

  compresses(file: Pick<BuildFile, 'path' | 'size'>): boolean {
    return this.policy.compress && mayGainFromCompression(file);
  }

  /** Unpacking every sibling would slow startup, so each is checked when it is first wanted. */
  private deferSiblingCheck(served: ServedFile, file: BuildFile, siblings: readonly Sibling[]): void {
    const check = async (): Promise<void> => {
      for (const [encoding, sibling] of siblings) {
        const content = new DiskContent(sibling, this.readLimit);
        if (await unpacksTo(content, encoding, served.identity.content)) served.add(encoding, content);
        else this.log.warn(staleSiblingMessage(sibling, file));
      }
    };
    let checking: Promise<void> | undefined;
    served.checkSiblings = () =>
      (checking ??= this.readLimit
        .run(check)
        .catch((error: unknown) =>
          this.log.warn(`The siblings of ${file.path} are ignored: ${messageOf(error)}`),
        )
        .finally(() => (served.checkSiblings = undefined)));
  }

  private create(
    { path, modifiedMs, type }: Pick<BuildFile, 'path' | 'modifiedMs' | 'type'>,
    content: Content,
    { hasSiblings = false, versioned, files }: Surroundings,
  ): ServedFile {
    const packing = packingOf(path);
    // Beside its plain file it is a sibling, and by its own name a download.
    const packed = packing && (/\.svgz$/i.test(path) || !files?.has(packing.inner)) ? packing : undefined;
    const compresses = !packed && this.compresses({ path, size: content.size });
    const family =
      versioned && takesDeltas(path, content.size) && familyOf(versioned.path, versioned.hasVersionQuery);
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
      dictionary: family
        ? { path: versioned.path, header: useAsDictionary(this.policy.base.path, family) }
        : undefined,
    };
    return new ServedFile(`${this.count++} `, traits, content);
  }

  private versionedUrls(snapshot: Snapshot): Map<BuildFile, Versioned> {
    let urls = this.immutablePaths.get(snapshot);
    if (!urls) {
      this.immutablePaths.set(snapshot, (urls = new Map<BuildFile, Versioned>()));
      for (const [path, { file, naming, versionQueries }] of snapshot.routes)
        if (versionQueries || naming === 'fingerprinted')
          urls.set(file, { path, hasVersionQuery: versionQueries !== undefined });
    }
    return urls;
  }
}

/** The siblings of a rewritten stylesheet hold its source, not the bytes that we serve. */
function siblingsOf(file: BuildFile, { files }: Snapshot): Sibling[] {
  return (file.edits ? [] : ENCODINGS).flatMap((encoding): Sibling[] => {
    const sibling = files.get(file.path + SIBLING_SUFFIX[encoding]);
    return sibling ? [[encoding, sibling]] : [];
  });
}
