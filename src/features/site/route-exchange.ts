import { Readable } from 'node:stream';
import type { HeaderSource } from '../../core/http/reply.js';
import type { Request } from '../../core/http/request.js';
import type { Exchange } from '../../core/http/source.js';
import { AssetConfigError } from '../../core/messages/errors.js';
import type { ComposedPage } from './page-composer.js';

/** What the three adapters' responses have in common. */
interface RouteResponse extends HeaderSource {
  header(name: string, value: string): unknown;
}

/** The request and the response that a route has given to `AssetEnvironment.page()`. */
export function exchangeOfRoute(
  appRequest: object,
  response: object | undefined,
): Exchange & { appResponse: RouteResponse } {
  if (!response || !('getHeader' in response)) {
    throw new AssetConfigError(
      "page() takes a URL as a string, or else a route's request and response: page(parts, request, response).",
    );
  }
  // Fastify's request holds Node's in `raw`.
  const isWrapper = !(appRequest instanceof Readable) && 'raw' in appRequest;
  const request = (isWrapper ? appRequest.raw : appRequest) as Request;
  return { request, appRequest, appResponse: response as RouteResponse };
}

/** The route sends the HTML itself, but its scripts run only under the policy that was made for them. */
export function setPolicyOf({ headers = {}, nonce }: ComposedPage, response: RouteResponse): void {
  for (const [name, value] of Object.entries(headers))
    if (/^content-security-policy/i.test(name)) response.header(name, value);
  // No cache may keep a nonce.
  if (nonce) response.header('Cache-Control', 'no-store');
}
