import { findAsset, findRoute, type Snapshot } from '../../core/build/snapshot.js';
import { findCssReferences, replaceCssReference } from '../../core/text/css-references.js';
import { type Edit, fromByteString } from '../../core/text/edits.js';
import { isPage } from '../../core/text/media-type.js';
import { entities } from '../../core/text/parsers.cjs';
import {
  type BaseUrl,
  decodePath,
  isRelativePath,
  onOwnOrigin,
  splitSuffix,
} from '../../core/text/url-text.js';
import { PageLocation } from './page-location.js';

export type ValueKind = 'url' | 'srcset' | 'css';

/** A URL is its attribute's whole value, without HTML's white space at either end. */
const WHOLE_URL = /([^\t\n\f\r ](?:[^]*[^\t\n\f\r ])?|$)/;
/** In a `srcset`, a URL runs to white space, and commas at its end are not part of it. Its descriptors run to a comma. */
const SRCSET_URL = /([^\t\n\f\r ,](?:[^\t\n\f\r ]*[^\t\n\f\r ,])?)[^,]*/g;

/** The cache of rewritten URLs needs limits, since queries give a file any number of URLs. */
const MOST_KNOWN_URLS = 5000;
const LONGEST_KNOWN_URL = 256;

/** Finds the asset URLs in an attribute or a `<style>`, and says what should stand in their place. */
export class UrlRewriter {
  /** Such as `assets/`. A text that does not contain it has nothing to rewrite. It is empty if any text may have. */
  readonly telltale: string;

  constructor(
    readonly snapshot: Snapshot,
    private readonly base: BaseUrl,
    private readonly routePath: string,
    /** Without it, relative URLs stay as they are. */
    private readonly location?: PageLocation,
    private readonly knownUrls: Map<string, readonly Edit[]> = new Map(),
  ) {
    const lastFolder = base.path.slice(base.path.lastIndexOf('/') + 1);
    const liesAmongAssets = location?.below(base, routePath, '.') !== undefined;
    const isSpeltOut = lastFolder !== '' && !liesAmongAssets && routePath.endsWith(`/${lastFolder}`);
    this.telltale = isSpeltOut ? `${lastFolder}/` : '';
  }

  /** The rewriter for the page at a request's URL. */
  forPage(url: string): UrlRewriter {
    return this.at(PageLocation.ofPage(url));
  }

  /** The rewriter for what follows a `<base>`, whose `href` is given as it is written. */
  afterBase(written: string): UrlRewriter {
    return this.at(PageLocation.ofBase(urlIn(written), this.location));
  }

  /** The positions of the edits refer to the value as it is written, where `&amp;` is five characters. */
  inAttribute(kind: ValueKind, written: string): readonly Edit[] {
    if (kind !== 'url') return this.inWritten(kind, written);
    const key = written[0] === '/' ? written : `${this.location?.folder} ${written}`;
    const known = this.knownUrls.get(key);
    if (known) return known;
    const edits = this.inWritten(kind, written);
    if (edits.length > 0 && key.length <= LONGEST_KNOWN_URL && this.knownUrls.size < MOST_KNOWN_URLS) {
      // A copy, since a slice of a page would keep the whole page in memory.
      this.knownUrls.set(...structuredClone<[string, Edit[]]>([key, edits]));
    }
    return edits;
  }

  /**
   * A browser runs a module once for each URL. If another module imports `./a.js`, a tag for `a-1f3c.js` would run
   * it a second time. The tag must then keep the plain URL, unless an import map sends the import to `a-1f3c.js` too.
   */
  wouldRunTwice(written: string, mappedUrls: ReadonlySet<string>): boolean {
    const { modules } = this.snapshot;
    const name = modules && this.nameIn(splitSuffix(urlIn(written))[0]);
    const asset = name === undefined ? undefined : findAsset(this.snapshot, name);
    return asset !== undefined && modules!.isImported(asset) && !mappedUrls.has(asset.url);
  }

  inCss(css: string): Edit[] {
    return findCssReferences(css).flatMap((reference) => {
      const url = this.fingerprinted(reference.url);
      return url === undefined ? [] : [replaceCssReference(reference, url)];
    });
  }

  private at(location: PageLocation | undefined): UrlRewriter {
    return new UrlRewriter(this.snapshot, this.base, this.routePath, location, this.knownUrls);
  }

  private inWritten(kind: ValueKind, written: string): Edit[] {
    if (!written.includes('&')) return this.inValue(kind, written).map(escapeForAttribute);
    const { text, positions } = decodeWithPositions(written);
    return this.inValue(kind, text).map((edit) =>
      escapeForAttribute({ start: positions[edit.start]!, end: positions[edit.end]!, text: edit.text }),
    );
  }

  private inValue(kind: ValueKind, value: string): Edit[] {
    if (kind === 'css') return this.inCss(value);
    const edits: Edit[] = [];
    const matches = kind === 'url' ? [WHOLE_URL.exec(value)!] : value.matchAll(SRCSET_URL);
    for (const { 1: url = '', index: start } of matches) {
      const text = this.fingerprinted(fromByteString(url));
      if (text !== undefined) edits.push({ start, end: start + url.length, text });
    }
    return edits;
  }

  private fingerprinted(url: string): string | undefined {
    const [path, suffix] = splitSuffix(url);
    const name = this.nameIn(path);
    const found =
      name === undefined ? undefined : (findAsset(this.snapshot, name)?.url ?? this.versionedUrlOfPath(name));
    if (found === undefined) return undefined;
    // Browsers refuse a `<use>`, a filter or a mask of another origin.
    let target =
      /\.svg$/i.test(path) && suffix.includes('#') ? onOwnOrigin(found, this.base, this.routePath) : found;
    if (isRelativePath(path)) target = this.keptRelative(target, path);
    // A version such as `?v=1f3c` must be the whole query, so it replaces a query that the page wrote.
    const result = target + (suffix && target.includes('?') ? suffix.replace(/^[^#]*/, '') : suffix);
    return result === url ? undefined : result;
  }

  /** A relative URL works under a proxy's prefix, so only its last name changes, if that is all that has to. */
  private keptRelative(target: string, relative: string): string {
    const [targetPath, suffix] = splitSuffix(target);
    const inPlace =
      relative.slice(0, relative.lastIndexOf('/') + 1) + targetPath.slice(targetPath.lastIndexOf('/') + 1);
    const isSame = target[0] === '/' && this.nameIn(inPlace) === this.nameIn(targetPath);
    return isSame ? inPlace + suffix : target;
  }

  private nameIn(path: string): string | undefined {
    const { base, routePath, location } = this;
    const rest = isRelativePath(path) ? location?.below(base, routePath, path) : base.strip(path);
    const name = rest === undefined || rest[0] === '/' ? undefined : (decodePath(rest) ?? rest);
    // Visitors keep the link to a page, and it must outlast the page's next edit.
    return name !== undefined && isPage(name) ? undefined : name;
  }

  /** For a page that names a file by its path, although the manifest lists the file under another name. */
  private versionedUrlOfPath(path: string): string | undefined {
    const route = findRoute(this.snapshot, path);
    return route?.versionQueries && `${this.base.urlOf(route.file.path)}?${route.versionQueries[0]}`;
  }
}

function urlIn(written: string): string {
  return fromByteString(entities().decodeHTMLAttribute(written)).trim();
}

/** The result is ASCII and fits any quoting, or none. */
function escapeForAttribute(edit: Edit): Edit {
  if (!/[^\x21\x23-\x25\x28-\x3b=\x3f-\x7e]/.test(edit.text)) return edit;
  const text = edit.text.replace(/[^\x21-\x7e]|["&'<>]/gu, (character) =>
    character === '&' ? '&amp;' : `&#${character.codePointAt(0)};`,
  );
  return { ...edit, text };
}

/** `positions[i]` is where the decoded text's character `i` starts in the written one. */
function decodeWithPositions(written: string): { text: string; positions: number[] } {
  let text = '';
  const positions: number[] = [];
  for (const { 0: piece, index } of written.matchAll(/&#?\w+;|[^]/g)) {
    const decoded = piece.length > 1 ? entities().decodeHTMLAttribute(piece) : piece;
    for (let offset = 0; offset < decoded.length; offset++)
      positions.push(decoded === piece ? index + offset : index);
    text += decoded;
  }
  positions.push(written.length);
  return { text, positions };
}
