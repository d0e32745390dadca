import type { ServerResponse } from 'node:http';
import { editLastHeaders } from './node-internals.js';

// An app that protects a file says `private` or `no-store`, and our own `Cache-Control` must not undo that.

const NO_STORE = /(?:^|[\s,;])no-store(?![\w-])/i;
const PRIVATE = /(?:^|[\s,;])private(?![\w-])/i;
const PUBLIC = /^public\b/;

export function saysPrivate(cacheControl: string): boolean {
  return PRIVATE.test(cacheControl);
}

/**
 * Our policy, made as strict as the app's `Cache-Control`. For example, `private, max-age=60` turns `no-cache` into
 * `private, no-cache`. It gives nothing if the app says neither `no-store` nor `private`.
 */
export function restrictedPolicy(ours: string, apps: string): string | undefined {
  if (NO_STORE.test(apps)) return 'no-store';
  if (!saysPrivate(apps)) return undefined;
  if (NO_STORE.test(ours) || saysPrivate(ours)) return ours;
  return PUBLIC.test(ours) ? ours.replace(PUBLIC, 'private') : `private, ${ours}`;
}

export function cacheControlOf(response: ServerResponse): string {
  return String(response.getHeader('cache-control') ?? '');
}

/** Keeps the app's `no-store` or `private` on a response that other code, such as Vite, is about to write. */
export function keepAppsCaching(response: ServerResponse): void {
  const apps = cacheControlOf(response);
  if (apps === '') return;
  editLastHeaders(response, () => {
    const policy = restrictedPolicy(cacheControlOf(response), apps);
    if (policy) response.setHeader('Cache-Control', policy);
  });
}
