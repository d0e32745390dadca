import { match, type ParamData } from 'path-to-regexp';
import { decodePath, withoutEndSlashes } from '../../core/text/url-text.js';

/** What makes a path a pattern, as `:` does in `users/:id`. */
export const PATTERN_SYNTAX = /[:*{(]/;

/** Takes decoded paths, and gives the parameters of the first one that fits. */
export type Matcher = (...paths: string[]) => ParamData | undefined;

/** A path that middleware is bound to, as Nest or the app gave it to the adapter. */
export interface PathPattern {
  readonly path: string;
  /** Whether it also stands for all paths below it. */
  readonly isPrefix: boolean;
}

export function compilePattern({ path: written, isPrefix }: PathPattern, sensitive: boolean): Matcher {
  const path = decodePattern(written);
  // Nest ends an exact path with `$`, and still takes the wildcards of Express 4.
  const modern = withoutEndSlashes(path.replace(/\$$/, ''))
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

/** Turns `caf%C3%A9` into `café`, and escapes any decoded character that has a meaning in a pattern. */
function decodePattern(path: string): string {
  const literal = (escapes: string): string =>
    decodePath(escapes)?.replace(/[^\p{L}\p{M}\w/]/gu, '\\$&') ?? escapes;
  return path.replace(/(?:%[\da-f]{2})+/gi, literal).normalize();
}

/** Gives `users` for `/users/7` and for `users`. */
export function firstSegmentOf(path: string): string {
  return path.split('/').find(Boolean) ?? '';
}

export function isCatchAll({ path, isPrefix }: PathPattern): boolean {
  return /^(?:\/?(?:\*\w*|\{\/?\*\w*\}|\(\.\*\))\/?|\$)$/.test(path) || (isPrefix && /^\/?$/.test(path));
}
