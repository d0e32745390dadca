import type { Request } from './request.js';
import { existingNotesOf, notesOf } from './request-notes.js';

/** The file that the module is about to send. */
export interface ServedAsset {
  /**
   * The file's path under the root, such as `admin/app.js`. It is the same for all URLs of the file: a hashed one, that of
   * a compressed sibling, and `/admin` for `admin.html`. If there is no file, it is the path that was asked for.
   */
  readonly name: string;
  /** Whether the file is a page of a site. */
  readonly isPage: boolean;
  /** The `name` of the registration that serves it, if it has one. */
  readonly registration: string | undefined;
}

interface AssetNote {
  /** The file, and the URL for which it was worked out. */
  served: { readonly url: string | undefined; readonly asset: ServedAsset } | undefined;
}

/**
 * The file that the module is about to send for a request, which may be the adapter's or Node's. It has a value only once
 * the module has taken the request, as in a guard or once the response has finished.
 * For the app's own routes it gives `undefined`.
 */
export function assetOf(request: object): ServedAsset | undefined {
  // A guard for a WebSocket or a GraphQL resolver may hold something other than a request, or nothing.
  const given = request as (Request & { raw?: Request }) | undefined;
  // Fastify's request holds Node's in `raw`.
  const nodeRequest = existingNotesOf<AssetNote>(given)?.served ? given : given?.raw;
  const mark = existingNotesOf<AssetNote>(nodeRequest)?.served;
  // Code that has changed the URL may be sending the request to another file, or to one of the app's routes.
  return mark && mark.url === nodeRequest!.url ? mark.asset : undefined;
}

/** Gives `assetOf` its value for a request, or takes it away. */
export function markRequest(request: Request, asset: ServedAsset | undefined): void {
  notesOf<AssetNote>(request).served = asset && { url: request.url, asset };
}
