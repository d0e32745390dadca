import type { BuildFile } from '../catalog/build-file.js';
import {
  type Encoding,
  ENCODINGS,
  mayGainFromCompression,
  SIBLING_SUFFIX,
  staleSiblingMessage,
  unpacksTo,
} from '../catalog/compression.js';
import { Turnstile } from '../catalog/concurrency.js';
import type { ArchivedFile } from '../catalog/content.js';
import { DiskContent } from '../catalog/disk-content.js';
import { AssetConfigError, messageOf } from '../catalog/errors.js';
import type { Log } from '../catalog/log.js';
import type { Snapshot } from '../catalog/snapshot.js';
import { checkHeaders } from './custom-headers.js';
import type { HeaderRecord } from './reply.js';
import type { FileTraits } from './representation.js';
import { Resource } from './resource.js';

export interface ResourcePolicy {
  readonly headers: HeaderRecord | ((path: string) => unknown);
  readonly crossOrigin: boolean;
  readonly compress: boolean;
}

type Sibling = readonly [Encoding, BuildFile];

const MOST_PARALLEL_READS = 32;

/** Makes the resource for a file when it is first asked for, and keeps it as long as the file is known. */
export class Resources {
  private readonly known = new WeakMap<BuildFile | ArchivedFile, Resource>();
  private readonly siblingsSeen = new WeakMap<BuildFile, string>();
  private readonly turnstile = new Turnstile(MOST_PARALLEL_READS);

  constructor(
    private readonly policy: ResourcePolicy & { readonly autoReload: boolean },
    private readonly log: Log,
  ) {}

  ofBuild(file: BuildFile, snapshot: Snapshot): Resource {
    const known = this.known.get(file);
    if (known && !this.policy.autoReload) return known;
    // A rebuild may change a file's siblings and leave the file alone.
    const siblings = siblingsOf(file, snapshot);
    const siblingDigests = siblings.map(([, { digest }]) => digest).join();
    if (known && this.siblingsSeen.get(file) === siblingDigests) return known;

    const hasVariants = siblings.length > 0 || this.compresses(file);
    const resource = new Resource(this.traitsOf(file, hasVariants), new DiskContent(file, this.turnstile));
    if (siblings.length > 0) this.deferSiblingCheck(resource, file, siblings);
    this.known.set(file, resource);
    if (this.policy.autoReload) this.siblingsSeen.set(file, siblingDigests);
    return resource;
  }

  ofArchive(file: ArchivedFile): Resource {
    const known = this.known.get(file);
    if (known) return known;
    const resource = new Resource(this.traitsOf(file, false), file.content);
    this.known.set(file, resource);
    return resource;
  }

  compresses(file: BuildFile): boolean {
    return this.policy.compress && mayGainFromCompression(file);
  }

  /** Unpacking every sibling would slow the boot, so each is checked when it is first wanted. */
  private deferSiblingCheck(resource: Resource, file: BuildFile, siblings: readonly Sibling[]): void {
    const check = async (): Promise<void> => {
      for (const [encoding, sibling] of siblings) {
        const content = new DiskContent(sibling, this.turnstile);
        if (await unpacksTo(content, encoding, resource.identity.content)) resource.add(encoding, content);
        else this.log.warn(staleSiblingMessage(sibling, file));
      }
    };
    let checking: Promise<void> | undefined;
    resource.checkSiblings = () =>
      (checking ??= this.turnstile
        .run(check)
        .catch((error: unknown) =>
          this.log.warn(`The siblings of ${file.path} are ignored: ${messageOf(error)}`),
        )
        .finally(() => (resource.checkSiblings = undefined)));
  }

  private traitsOf({ path, modifiedMs }: BuildFile | ArchivedFile, hasVariants: boolean): FileTraits {
    return {
      path,
      modifiedMs,
      hasVariants,
      crossOrigin: this.policy.crossOrigin,
      customHeaders: this.headersOf(path),
    };
  }

  private headersOf(path: string): HeaderRecord {
    const { headers } = this.policy;
    if (typeof headers !== 'function') return headers;
    const where = `The option "headers", for ${path},`;
    let result: unknown;
    try {
      result = headers(path);
    } catch (error) {
      throw new AssetConfigError(`${where} threw: ${messageOf(error)}`, { cause: error });
    }
    return checkHeaders(result ?? {}, where);
  }
}

/** The siblings of a rewritten stylesheet hold its source, not the bytes that we serve. */
function siblingsOf(file: BuildFile, { files }: Snapshot): Sibling[] {
  return (file.edits ? [] : ENCODINGS).flatMap((encoding): Sibling[] => {
    const sibling = files.get(file.path + SIBLING_SUFFIX[encoding]);
    return sibling ? [[encoding, sibling]] : [];
  });
}
