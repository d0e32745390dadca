import type { ServerResponse } from 'node:http';
import { isObject } from '../../text/json-text.js';

// The app's guards, interceptors and filters have the response too, and may write to it before us or after us.

/**
 * Puts `no-store` on a reply that the app writes in place of an asset, if its status is `leastStatus` or more. This is a
 * hook, since a header that is set now would put our own reply on Node's slower path. It returns a function that undoes it.
 */
export function keepUncached(response: ServerResponse, leastStatus: number): () => void {
  const earlier = Reflect.get(response, 'writeHead') as (...args: unknown[]) => ServerResponse;
  const hook = (...args: unknown[]): ServerResponse => {
    if ((args[0] as number) < leastStatus) return earlier.apply(response, args);
    response.setHeader('Cache-Control', 'no-store');
    return earlier.apply(response, args.map(withoutCacheControl));
  };
  response.writeHead = hook;
  return () => {
    leastStatus = Infinity;
    if (response.writeHead === hook) response.writeHead = earlier;
  };
}

/** Fastify passes its headers to `writeHead`, where they would replace ours. */
function withoutCacheControl(argument: unknown): unknown {
  if (!isObject(argument)) return argument;
  return Object.fromEntries(
    Object.entries(argument).filter(([name]) => name.toLowerCase() !== 'cache-control'),
  );
}

/**
 * Drops a success that the app writes while a file waits, as an interceptor does that wraps and sends each result itself.
 * A refusal goes out. It calls `onEnd` when it has dropped a whole reply, and returns a function that undoes it.
 */
export function dropSuccess(response: ServerResponse, onEnd: () => void): () => void {
  let isDropping = true;
  for (const method of ['writeHead', 'write', 'end']) {
    const earlier = Reflect.get(response, method) as (...args: unknown[]) => unknown;
    Reflect.set(response, method, (...args: unknown[]) => {
      const status = method === 'writeHead' ? (args[0] as number) : response.statusCode;
      if (!isDropping || status >= 300) return earlier.apply(response, args);
      if (method === 'end') onEnd();
      return response;
    });
  }
  return () => void (isDropping = false);
}

const WRITING_METHODS = [
  'setHeader',
  'setHeaders',
  'appendHeader',
  'removeHeader',
  'writeHead',
  'write',
  'end',
];

/** Once our reply is on its way, a late header would throw, and a late `end` would cut it short. */
export function ignoreLaterWrites(response: ServerResponse): void {
  if (!response.headersSent) return;
  const ignore = (): ServerResponse => response;
  for (const method of WRITING_METHODS) Reflect.set(response, method, ignore);
}
