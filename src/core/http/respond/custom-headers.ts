import { type OutgoingHttpHeader, validateHeaderName, validateHeaderValue } from 'node:http';
import { AssetConfigError, callOption, messageOf } from '../../messages/errors.js';
import { isObject } from '../../text/json-text.js';
import type { HeaderRecord } from '../reply.js';

export type HeadersOption = HeaderRecord | ((path: string) => unknown);

/** Only the library may set these, since they make a reply correct or safe to cache. */
const RESERVED =
  /^(?:cache-control|etag|last-modified|accept-ranges|set-cookie|transfer-encoding|content-(?:length|range|encoding))$/i;

export function isReserved(name: string): boolean {
  return RESERVED.test(name);
}

/** Checks the user's headers, and spells their names as we spell ours, so that one replaces the other. */
export function checkHeaders(headers: unknown, where: string): HeaderRecord {
  const invalid = (cause: string): Error => new AssetConfigError(`${where} ${cause}`);
  if (!isObject(headers) || headers instanceof Promise)
    throw invalid('must be an object of header names and values.');
  const checked: Record<string, string> = {};
  for (const [name, value] of Object.entries(headers)) {
    if (value === undefined) continue;
    if (isReserved(name)) throw invalid(`sets "${name}", which only the library may decide. Remove it.`);
    if (typeof value !== 'string')
      throw invalid(`gives "${name}" a value that is not a string. Make it one.`);
    try {
      validateHeaderName(name);
      validateHeaderValue(name, value);
    } catch (error) {
      throw invalid(
        `has a header that HTTP does not allow (${messageOf(error)}). Remove or encode the character.`,
      );
    }
    checked[name.toLowerCase().replace(/(?:^|-)[a-z]/g, (start) => start.toUpperCase())] = value;
  }
  return checked;
}

export function customHeadersOf(headers: HeadersOption, path: string): HeaderRecord {
  if (typeof headers !== 'function') return headers;
  const where = `The option "headers", for ${path},`;
  const result = callOption(where, () => headers(path));
  return checkHeaders(result ?? {}, where);
}

/** Joins two values of `Vary`, and names each header once. */
export function mergeVary(existing: OutgoingHttpHeader | undefined, added: string): string {
  const distinct = new Map<string, string>();
  // An array of values turns into text with commas between them, which is the form that is needed here.
  for (const written of `${String(existing ?? '')},${added}`.split(',')) {
    const name = written.trim();
    if (name !== '') distinct.set(name.toLowerCase(), name);
  }
  return distinct.has('*') ? '*' : [...distinct.values()].join(', ');
}
