import type { IncomingHttpHeaders } from 'node:http';
import type { Family } from './url-family.js';
import { encodePath } from '../../core/text/url-text.js';

// The headers of RFC 9842.

const AVAILABLE_DICTIONARY = /^:([A-Za-z\d+/]{43}=?):$/;

/** A URL pattern, inside a string of a structured field. Each has its own escapes. */
export function useAsDictionary(basePath: string, { before, after }: Family): string {
  // Outside braces, even an escaped colon would end a scheme.
  const literal = (path: string): string => path.replace(/[*+()]/g, '\\\\$&').replaceAll(':', '{\\\\:}');
  const open = after === undefined ? '?*' : `*${literal(encodePath(after))}`;
  return `match="${literal(`${basePath}/${encodePath(before)}`)}${open}"`;
}

/** In hex, as the archive has it. */
export function digestOfDictionary(header: string): string | undefined {
  const base64 = AVAILABLE_DICTIONARY.exec(header)?.[1];
  return base64 && Buffer.from(base64, 'base64').toString('hex');
}

/** A delta's size tells of both files, so a page that may not read the reply must not get one (section 9.3). */
export function isReadableByClient(headers: IncomingHttpHeaders, allowedOrigin: string | undefined): boolean {
  const { 'sec-fetch-site': site, 'sec-fetch-mode': mode, origin } = headers;
  if (site === undefined || site === 'same-origin') return true;
  if (mode === undefined || mode === 'navigate' || mode === 'same-origin') return true;
  return mode === 'cors' && origin !== undefined && (allowedOrigin === '*' || allowedOrigin === origin);
}
