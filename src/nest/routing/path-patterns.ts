import { match, type ParamData } from 'path-to-regexp';
import { decodePath } from '../../core/text/url-text.js';

/** Gives the parameters of the first path that fits. */
export type Matcher = (...paths: string[]) => ParamData | undefined;

/** A path that middleware is bound to, as Nest or the app gave it to the adapter. */
export interface PathPattern {
  readonly path: string;
  /** Whether it stands for all below it too. */
  readonly isPrefix: boolean;
}

export function compilePattern({ path, isPrefix }: PathPattern, sensitive: boolean): Matcher {
  // Nest ends an exact path with `$`, and still takes the wildcards of Express 4.
  const modern = withoutEndSlash(path.replace(/\$$/, ''))
    .replace(/\/(?:\*|\(\.\*\))$/, '/{*path}')
    .replace(/\/(?:\*|\(\.\*\)|\+)(?=\/|$)/g, '/*path');
  try {
    const matcher = match(modern, { end: !isPrefix || path.endsWith('$'), sensitive, decode: String });
    return (...paths) => paths.map(matcher).find((result) => result !== false)?.params;
  } catch {
    // The adapter says what is wrong with it.
    return () => undefined;
  }
}

/** For decoded paths whose accents are composed. */
export function decodePattern({ path, isPrefix }: PathPattern): PathPattern {
  const literal = (escapes: string): string =>
    decodePath(escapes)?.replace(/[^\p{L}\p{M}\w/]/gu, '\\$&') ?? escapes;
  return { path: path.replace(/(?:%[\da-f]{2})+/gi, literal).normalize(), isPrefix };
}

export function isCatchAll({ path, isPrefix }: PathPattern): boolean {
  return /^(?:\/?(?:\*\w*|\{\/?\*\w*\}|\(\.\*\))\/?|\$)$/.test(path) || (isPrefix && /^\/?$/.test(path));
}

export function withoutEndSlash(path: string): string {
  return path.replace(/(?<!\/)\/+$/, '');
}
