import type { ServerResponse } from 'node:http';
import { editLastHeaders } from './node-internals.js';

// An app that protects a file says `private` or `no-store`, and our own `Cache-Control` must not undo that.

const NO_STORE = /(?:^|[\s,;])no-store(?![\w-])/i;
const PRIVATE = /(?:^|[\s,;])private(?![\w-])/i;

export function saysPrivate(cacheControl: string): boolean {
  return PRIVATE.test(cacheControl);
}

export function saysNoStore(cacheControl: string): boolean {
  return NO_STORE.test(cacheControl);
}

/**
 * A policy, made as strict as another. For example, `private, max-age=60` turns `no-cache` into `private, no-cache`.
 * Only `no-store` and `private` count. Both stay where both are said, since some CDNs obey only one of them.
 */
export function restrictedPolicy(policy: string, other: string): string {
  const rest = saysNoStore(other) ? 'no-store' : policy;
  if (saysPrivate(rest) || !(saysPrivate(policy) || saysPrivate(other))) return rest;
  const directives = rest.split(',').map((directive) => directive.trim());
  return ['private', ...directives.filter((directive) => !/^(?:public)?$/i.test(directive))].join(', ');
}

export function cacheControlOf(response: ServerResponse): string {
  return String(response.getHeader('cache-control') ?? '');
}

/** Keeps the app's `no-store` or `private` on a response that other code, such as Vite, is about to write. */
export function keepAppsCaching(response: ServerResponse): void {
  const apps = cacheControlOf(response);
  if (apps === '') return;
  editLastHeaders(response, () =>
    response.setHeader('Cache-Control', restrictedPolicy(cacheControlOf(response), apps)),
  );
}
