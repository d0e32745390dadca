import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { customHeadersOf, type HeadersOption } from '../../core/http/respond/custom-headers.js';
import {
  cacheControlOf,
  keepAppsCaching,
  restrictedPolicy,
  saysNoStore,
} from '../../core/http/write/app-caching.js';
import { editLastHeaders } from '../../core/http/write/node-internals.js';
import type { Log } from '../../core/messages/log.js';
import { isObject } from '../../core/text/json-text.js';

// These headers decide who else may read what Vite serves: a shared cache, or a page on another origin.

const CORS_HEADER = /^access-control-/i;

/** A shared cache would hand the source to a peer that Vite refuses. */
export function keepPrivate(response: ServerResponse): void {
  // Node ignores a late edit of a response that has never had a header.
  if (response.getHeaderNames().length === 0) {
    response.setHeader('Cache-Control', 'private');
    response.removeHeader('Cache-Control');
  }
  keepAppsCaching(response);
  editLastHeaders(response, () => {
    const policy = cacheControlOf(response);
    if (!saysNoStore(policy)) response.setHeader('Cache-Control', restrictedPolicy(policy, 'private'));
  });
}

/**
 * Lets a response keep only the CORS headers that Vite gives it. The app's are meant for its API, and would let any
 * website read the source. Vite's turn starts with this call. It ends when Vite begins to write, or at a call of the
 * function that this returns. `ofConfig` is Vite's `server.headers`.
 */
export function keepOnlyVitesCors(response: ServerResponse, ofConfig: OutgoingHttpHeaders = {}): () => void {
  let vites: OutgoingHttpHeaders | undefined;
  const endTurn = (written?: unknown): void => {
    vites ??= { ...ofConfig, ...response.getHeaders(), ...(isObject(written) && (written as object)) };
  };
  removeCors(response);
  // The app's middleware may have wrapped any of these, to add its headers late.
  for (const name of ['writeHead', 'write', 'end'] as const) {
    const method = Reflect.get(response, name) as (...args: unknown[]) => unknown;
    Reflect.set(response, name, (...args: unknown[]) => {
      endTurn(name === 'writeHead' ? args.at(-1) : undefined);
      return method.apply(response, args);
    });
  }
  editLastHeaders(response, () => {
    removeCors(response);
    for (const [name, value] of Object.entries(vites ?? {}))
      if (CORS_HEADER.test(name) && value !== undefined) response.setHeader(name, value);
  });
  return endTurn;
}

export function onlyCors(headers: OutgoingHttpHeaders = {}): OutgoingHttpHeaders {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => CORS_HEADER.test(name)));
}

/** Names the headers in Vite's `server.headers` that are not sent, unless the option `headers` has them too. */
export function warnOfDroppedHeaders(
  ofConfig: OutgoingHttpHeaders | undefined,
  option: HeadersOption,
  where: string,
  log: Log,
): void {
  const names = Object.keys(ofConfig ?? {}).filter((name) => !CORS_HEADER.test(name));
  if (names.length === 0) return;
  const sent = Object.keys(customHeadersOf(option, 'index.html')).map((name) => name.toLowerCase());
  const dropped = names.filter((name) => !sent.includes(name.toLowerCase()));
  if (dropped.length > 0)
    log.warn(
      `${where}: "server.headers" has ${dropped.join(', ')}, which production would not send, so development does not either. ` +
        'Move each to the assets option "headers", or for views to a middleware.',
    );
}

function removeCors(response: ServerResponse): void {
  for (const name of response.getHeaderNames()) if (CORS_HEADER.test(name)) response.removeHeader(name);
}
