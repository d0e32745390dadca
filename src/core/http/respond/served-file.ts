import type { Encoding } from '../../files/compression.js';
import type { Content } from '../../files/content.js';
import type { HeaderRecord } from '../reply.js';
import type { Validators } from './conditions.js';
import { mergeVary } from './custom-headers.js';

/** A file as HTTP sees it: its bytes, and the compressed siblings that are known to equal them. */
export class ServedFile {
  /** The file as it is stored. */
  readonly identity: Representation;
  /** Until it has run, the file's siblings on disk are not trusted. */
  checkSiblings?: () => Promise<void>;
  /** The encodings that we have made, by name. They outlive their bytes in the cache. `no-gain` was hardly smaller. */
  readonly encoded = new Map<string, Representation | 'no-gain'>();
  private readonly variants = new Map<Encoding, Representation>();

  constructor(
    /** No other file of the registration has the same id. */
    readonly id: string,
    readonly traits: FileTraits,
    content: Content,
  ) {
    this.identity = new Representation(traits, content, traits.packedAs);
  }

  has(encoding: Encoding): boolean {
    return this.variants.has(encoding);
  }

  add(encoding: Encoding, content: Content): void {
    this.variants.set(encoding, new Representation(this.traits, content, encoding));
  }

  drop(variant: Representation): void {
    for (const [encoding, known] of this.variants) if (known === variant) this.variants.delete(encoding);
    for (const [name, known] of this.encoded) if (known === variant) this.encoded.delete(name);
  }

  /** The sibling that the client likes best, or else the file itself. */
  choose(accepted: readonly Encoding[]): Representation {
    for (const encoding of accepted) {
      const variant = this.variants.get(encoding);
      if (variant) return variant;
    }
    return this.identity;
  }
}

/** What all encodings of one file have in common. */
export interface FileTraits {
  readonly path: string;
  readonly modifiedMs: number;
  readonly contentType: string;
  /** Whether it is an HTML file. */
  readonly isPage: boolean;
  /** Set if only its name suggests that the file never changes. */
  readonly isGuessed: boolean;
  /** Whether middleware may compress it. */
  readonly isCompressible: boolean;
  /** Set for a file that is always stored compressed, such as `game.wasm.gz` or `map.svgz`. */
  readonly packedAs?: Encoding;
  /** Whether we may send it in more than one encoding. */
  readonly hasVariants: boolean;
  /** Whether we make the variants that the build lacks. */
  readonly compresses: boolean;
  readonly crossOrigin: boolean;
  readonly customHeaders: HeaderRecord;
  readonly immutableUrl?: ImmutableUrl;
  /** What an `ExtraEncoding` adds to the replies at that URL. */
  readonly immutableHeaders?: HeaderRecord;
}

/** The URL at which a file never changes. It has a hash in its path, or a version in its query. */
export interface ImmutableUrl {
  readonly path: string;
  readonly hasVersionQuery: boolean;
}

export interface HeaderSet {
  readonly ok: HeaderRecord;
  readonly notModified: HeaderRecord;
  /** The names of the headers that the private set lacks. */
  readonly publicOnly?: readonly string[];
}

const CROSS_ORIGIN: HeaderRecord = {
  'Access-Control-Allow-Origin': '*',
  'Cross-Origin-Resource-Policy': 'cross-origin',
};

export function etagOf(digest: string): string {
  return `"${digest}"`;
}

/** One encoding of a file, with its headers worked out once. */
export class Representation implements Validators {
  readonly etag: string;
  readonly modifiedMs: number;
  readonly compressible: boolean;
  readonly hasVariants: boolean;
  private readonly headerSets: (HeaderSet | undefined)[] = [undefined, undefined, undefined, undefined];

  constructor(
    private readonly traits: FileTraits,
    readonly content: Content,
    readonly encoding?: string,
  ) {
    this.etag = etagOf(content.digest);
    this.hasVariants = traits.hasVariants || traits.isCompressible;
    this.compressible = !encoding && traits.isCompressible;
    // A date in the future is not allowed (RFC 9110, 8.8.2.1).
    this.modifiedMs = Math.floor(Math.min(traits.modifiedMs, Date.now()) / 1000) * 1000;
  }

  headers(immutable: boolean, shared: boolean): HeaderSet {
    return (this.headerSets[(immutable ? 2 : 0) + (shared ? 1 : 0)] ??= this.makeHeaders(immutable, shared));
  }

  private makeHeaders(immutable: boolean, shared: boolean): HeaderSet {
    const { hasVariants, crossOrigin, customHeaders } = this.traits;
    const extra = immutable ? this.traits.immutableHeaders : undefined;
    const { 'Content-Type': contentType = this.traits.contentType, ...custom } = customHeaders;
    const notModified: HeaderRecord = {
      'Cache-Control': cacheControlFor(this.traits, immutable, shared),
      ETag: this.etag,
      ...(crossOrigin && shared && CROSS_ORIGIN),
      ...custom,
      ...((hasVariants || this.encoding) && { Vary: mergeVary(custom.Vary, 'Accept-Encoding') }),
      ...(extra && { ...extra, Vary: mergeVary(custom.Vary, extra.Vary ?? '') }),
    };
    const ok: HeaderRecord = {
      'Content-Type': contentType,
      'Content-Length': String(this.content.size),
      'Accept-Ranges': 'bytes',
      ...(this.encoding && { 'Content-Encoding': this.encoding }),
      'Last-Modified': new Date(this.modifiedMs).toUTCString(),
      'X-Content-Type-Options': 'nosniff',
      ...notModified,
    };
    const publicOnly =
      crossOrigin && shared ? Object.keys(CROSS_ORIGIN).filter((name) => !(name in custom)) : undefined;
    return { ok, notModified, publicOnly };
  }
}

function cacheControlFor({ isGuessed }: FileTraits, immutable: boolean, shared: boolean): string {
  const scope = shared ? 'public' : 'private';
  if (immutable) return `${scope}, max-age=31536000, immutable`;
  // A browser shows its copy at once and checks it in the background, so a wrong guess heals on the next view.
  if (isGuessed) return `${scope}, max-age=0, stale-while-revalidate=31536000`;
  return shared ? 'no-cache' : 'private, no-cache';
}
