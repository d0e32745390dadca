import type { Request } from './request.js';

/** The file that the module is about to send. */
export interface ServedAsset {
  /**
   * The file's path under the root, such as `admin/app.js`. It is the same for all URLs of the file: a hashed one, that of
   * a compressed sibling, and `/admin` for `admin.html`. If there is no file, it is the path that was asked for.
   */
  readonly name: string;
  /** Whether the file goes out as a page of a site. */
  readonly isPage: boolean;
  /** The `name` of the registration that serves it, if it has one. */
  readonly registration: string | undefined;
}

/** A global symbol, so that it also works in an app that has loaded both our ESM and our CommonJS build. */
const MARK: unique symbol = Symbol.for('nestjs-assets.served');

interface MarkedRequest {
  url?: string;
  /** Fastify's request holds Node's here. */
  raw?: MarkedRequest;
  [MARK]?: { readonly url: string | undefined; readonly asset: ServedAsset };
}

/**
 * The file that the module is about to send for a request, which may be the adapter's or Node's. It has a value only once
 * the module has taken the request, as in a guard. For the app's own routes it gives `undefined`.
 */
export function assetOf(request: object): ServedAsset | undefined {
  // A guard for a WebSocket or a GraphQL resolver may hold something other than a request, or nothing.
  const given = request as MarkedRequest | undefined;
  const nodeRequest = given?.[MARK] ? given : given?.raw;
  const mark = nodeRequest?.[MARK];
  // Code that has changed the URL may be sending the request to another file, or to one of the app's routes.
  return mark && mark.url === nodeRequest.url ? mark.asset : undefined;
}

/** Gives `assetOf` its value for a request, or takes it away. */
export function markRequest(request: Request, asset: ServedAsset | undefined): void {
  (request as MarkedRequest)[MARK] = asset && { url: request.url, asset };
}
