import { request, type IncomingMessage } from 'node:http';

/** Sends the path exactly as given, and resolves once the headers are in. */
export function open(port, path, headers = {}, method = 'GET', agent: any = false) {
  return new Promise<IncomingMessage>((resolve, reject) => {
    request({ host: '127.0.0.1', port, path, method, headers, agent }, resolve).on('error', reject).end();
  });
}

/** Rejects if the reply is cut short. */
export async function get(port, path, headers = {}, method = 'GET', agent: any = false) {
  const response = await open(port, path, headers, method, agent);
  const body = Buffer.concat(await response.toArray());
  return {
    status: response.statusCode,
    headers: response.headers,
    body,
    // Decoding a large binary body is slow, so only on demand.
    get text() {
      return body.toString();
    },
  };
}

/** What a hashed file, a file with no hash and an image that only looks hashed get with default options. */
export const IMMUTABLE = 'private, max-age=31536000, immutable';
export const REVALIDATED = 'private, no-cache';
export const GUESSED = 'private, max-age=0, stale-while-revalidate=31536000';

export const PUBLIC_IMMUTABLE = 'public, max-age=31536000, immutable';
