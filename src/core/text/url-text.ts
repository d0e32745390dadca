// This folder reads and edits text: URLs in this file, and CSS, JavaScript, HTML, JSON and globs in the others.
// Nothing here knows about a build or a request.

// Browsers leave the listed characters unencoded when they resolve an import. Encoding more would give a module two URLs.
const UNSAFE_IN_PATH = /[^\w\-.~!$&'()*+,;=:@/[\]]+/g;
const UNSAFE_IN_QUERY = /[^!$-&(-;=?-~]/;
const ESCAPES = Array.from(
  { length: 256 },
  (_, byte) => `%${byte.toString(16).toUpperCase().padStart(2, '0')}`,
);

export function encodePath(path: string): string {
  return path.replace(UNSAFE_IN_PATH, percentEncode);
}

/** A query as a browser sends it. Escapes that it already has stay. */
export function encodeQuery(query: string): string {
  if (!UNSAFE_IN_QUERY.test(query)) return query;
  const url = new URL('http://query');
  // `URL` would drop tabs and line breaks.
  url.search = `?${query.replace(/[\t\n\r]+/g, percentEncode)}`;
  return url.search.slice(1);
}

export function percentEncode(text: string): string {
  let encoded = '';
  for (const byte of Buffer.from(text)) encoded += ESCAPES[byte];
  return encoded;
}

/** Decodes once; `undefined` for a malformed escape. */
export function decodePath(path: string): string | undefined {
  if (!path.includes('%')) return path;
  try {
    return decodeURIComponent(path);
  } catch {
    return undefined;
  }
}

/** Splits a URL before its query or fragment. */
export function splitSuffix(url: string): [path: string, suffix: string] {
  const at = url.search(/[?#]/);
  return at < 0 ? [url, ''] : [url.slice(0, at), url.slice(at)];
}

export function withoutEndSlashes(path: string): string {
  // The lookbehind keeps the search from starting again at each slash of a long run.
  return path.replace(/(?<!\/)\/+$/, '');
}

/** The scheme and host that a URL starts with, or an empty string. */
export function originOf(url: string): string {
  return /^(?:https?:)?\/\/[^/?#]*/i.exec(url)?.[0] ?? '';
}

/** Puts `origin`, if there is one, before a path. A URL such as `//cdn.example.com/a.js` takes only its scheme. */
export function atOrigin(origin: string | undefined, url: string): string {
  if (origin === undefined || !url.startsWith('/')) return url;
  return url.startsWith('//') ? origin.slice(0, origin.indexOf('//')) + url : origin + url;
}

/** True for `a.png` and `../a.png`. False for `/a.png`, `https://…`, and the empty path of a URL such as `#icon`. */
export function isRelativePath(path: string): boolean {
  return !/^(?:$|[/\\]|[a-z][a-z0-9+.-]*:)/i.test(path);
}

/** For example, `below('/assets', '/assets/a.js')` is `a.js`. `undefined` if `url` does not start with `prefix/`. */
export function below(prefix: string, url: string): string | undefined {
  return url[prefix.length] === '/' && url.startsWith(prefix) ? url.slice(prefix.length + 1) : undefined;
}

/** How many folders deep a path lies: 0 for `a`, and 2 for `a/b/c` and for `a/b/`. */
export function depthOf(path: string): number {
  let depth = 0;
  for (let at = path.indexOf('/'); at >= 0; at = path.indexOf('/', at + 1)) depth++;
  return depth;
}

/** No real link lies deeper, and the bound keeps a made-up URL from getting a huge reply. */
const DEEPEST_RELATIVE_URL = 32;

/** The relative way from a path at this depth up to the top, with no slash at its end: `.`, `..` or `../..`. */
export function wayUpFrom(depth: number): string | undefined {
  if (depth > DEEPEST_RELATIVE_URL) return undefined;
  return depth === 0 ? '.' : '../'.repeat(depth).slice(0, -1);
}

/** The prefix of every URL that we hand out. No part ends in a slash, so the site's root is ''. */
export class BaseUrl {
  readonly href: string;
  readonly origin: string;
  readonly path: string;

  constructor(url: string) {
    this.href = withoutEndSlashes(url);
    this.origin = originOf(this.href);
    this.path = this.href.slice(this.origin.length);
  }

  urlOf(path: string): string {
    return `${this.href}/${encodePath(path)}`;
  }

  /** Where a browser goes for a relative URL in the file at `path`: a path, with any query and fragment. */
  resolve(relative: string, path: string): string | undefined {
    const from = `http://base${this.path}/${encodePath(path)}`;
    if (!URL.canParse(relative, from)) return undefined;
    const { pathname, search, hash } = new URL(relative, from);
    return pathname + search + hash;
  }

  /** The decoded path under the base that a URL in the file at `from` leads to. Nothing if it leads elsewhere. */
  pathOf(url: string, from: string): string | undefined {
    const [written] = splitSuffix(url);
    const rest = isRelativePath(written)
      ? below(this.path, this.resolve(written, from) ?? '')
      : this.strip(written);
    return rest && (decodePath(rest) ?? rest);
  }

  /** The still encoded rest of a URL that starts with the base URL or with its path. */
  strip(url: string): string | undefined {
    return below(originOf(url) ? this.href : this.path, url);
  }
}

/**
 * Turns a CDN's URL, such as `https://cdn.example/a.svg`, into the app's URL for the same file, such as
 * `/assets/a.svg`.
 */
export function onOwnOrigin(url: string, base: BaseUrl, routePath: string): string {
  const rest = base.origin ? below(base.href, url) : undefined;
  return rest === undefined ? url : `${routePath}/${rest}`;
}

/** Proxies may send a request's target in the absolute form (RFC 9112, 3.2.2). */
export function withoutOrigin(url: string): string {
  return url[0] === '/' ? url : url.slice(originOf(url).length);
}

/** Whether a path is `folder`, or lies below it. */
export function isWithin(folder: string, path: string): boolean {
  return path.startsWith(folder) && (path.length === folder.length || path[folder.length] === '/');
}

/** Normalizing sorts each run of accents in quadratic time, and no language puts this many on one letter. */
const LONG_RUN_OF_ACCENTS = /(?<!\p{M})(\p{M}{32,})/u;
/** macOS opens no longer path, so a longer one has not been respelt by it. */
const LONGEST_RESPELT_PATH = 1024;

/** macOS and Windows spell accents in file names differently. The given spelling comes first. */
export function spellingsOf(path: string): string[] {
  return path.length > LONGEST_RESPELT_PATH || isAscii(path) || LONG_RUN_OF_ACCENTS.test(path)
    ? [path]
    : [...new Set([path, path.normalize('NFC'), path.normalize('NFD')])];
}

/** Does what `normalize()` does, in linear time, so that it is safe on a request's path. */
export function withComposedAccents(path: string): string {
  if (isAscii(path)) return path;
  // The long runs land at the odd places, and stay as they are.
  const parts = path.split(LONG_RUN_OF_ACCENTS);
  return parts.map((part, at) => (at % 2 === 0 ? part.normalize() : part)).join('');
}

export function isAscii(text: string): boolean {
  return !/[^ -~]/.test(text);
}
