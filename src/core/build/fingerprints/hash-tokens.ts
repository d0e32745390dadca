/** A part of a file's name that has the form of a hash. */
export interface Token {
  readonly text: string;
  /** The character before it, if any. */
  readonly separator: string;
}

/** SvelteKit, Next, Astro and Nuxt reserve these folders for the files that they generate. */
const RESERVED_FOLDER = /(?:^|\/)(?:_app\/immutable|_next\/static|_astro|_nuxt)\//;
const HEX_TOKEN = /(?<=^|[/._~-])[0-9a-f]{6,64}(?=[/._~-]|$)/g;
const OTHER_TOKEN = /^[\w-]{8,32}$/;

/**
 * Every part of a name that could be a hash, shortest first. A hash may hold a dash, so `app-Bx-9aQ1k.js` gives
 * `Bx-9aQ1k` and `app-Bx-9aQ1k`.
 */
export function tokensOf(path: string): Token[] {
  const stem = stemOf(path);
  const tokens: Token[] = [];
  // Scan from the end. A hash runs from a separator to the next dot, or to the next separator if it is hex.
  let [dot, separatorAfter] = [stem.length, stem.length];
  for (let at = stem.length - 1; at >= -1; at--) {
    const separator = at < 0 ? '' : stem[at]!;
    if (!'._~-'.includes(separator)) continue;
    const [piece, rest] = [stem.slice(at + 1, separatorAfter), stem.slice(at + 1, dot)];
    if (piece.length >= 6 && piece.length <= 64 && isHex(piece)) tokens.push({ text: piece, separator });
    if (rest.length >= 8 && OTHER_TOKEN.test(rest) && !isHex(rest)) tokens.push({ text: rest, separator });
    separatorAfter = at;
    if (separator === '.') dot = at;
  }
  return tokens.sort((a, b) => a.text.length - b.text.length);
}

export function hexTokensIn(path: string): string[] {
  return path.match(HEX_TOKEN) ?? [];
}

export function isHex(text: string): boolean {
  return /^[0-9a-f]+$/.test(text);
}

/** A token's separator and length, such as `-8` for `index-B3xk9aQ1.js`. A bundler uses one shape for a whole build. */
export function shapeOf({ text, separator }: Token): string {
  return `${separator}${text.length}`;
}

/** The part of a path that lies in a tool's reserved folder. */
export function inReservedFolder(path: string): string | undefined {
  const match = RESERVED_FOLDER.exec(path);
  return match ? path.slice(match.index + match[0].length) : undefined;
}

/** `a.min.js` becomes `a.min.H.js`, `a.js.map` `a.H.js.map`, and `Makefile` `Makefile.H`. */
export function insertHash(path: string, hash: string): string {
  const name = path.slice(path.lastIndexOf('/') + 1);
  const extension = /(?<=.)(?:\.[^.]+\.map|\.[^.]+)$/.exec(name)?.[0] ?? '';
  return `${path.slice(0, path.length - extension.length)}.${hash}${extension}`;
}

export function stemOf(path: string): string {
  const start = path.lastIndexOf('/') + 1;
  const end = path.lastIndexOf('.');
  return path.slice(start, end > start ? end : undefined);
}

/** Undoes `insertHash`. */
export function withoutHash(path: string): string {
  return path.replace(/\.[\da-f]{6,64}(?=(?:\.[^./]+){0,2}$)/, '');
}
