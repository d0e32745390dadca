import type { IncomingMessage, RequestListener, Server, ServerResponse } from 'node:http';
import { type AssetServer, UNAVAILABLE } from '../../core/http/asset-server.js';
import { NOT_FOUND } from '../../core/http/reply.js';
import { isRead } from '../../core/http/request.js';
import { markRequest } from '../../core/http/served-asset.js';
import { writeBareReply } from '../../core/http/write/write-reply.js';

/** For `bypassFramework`: sends files ahead of the app, which listens on `httpServer` and gets all other requests. */
export function answerAheadOfApp(httpServer: Server, assets: AssetServer, isSite: boolean): void {
  const listeners = httpServer.listeners('request') as RequestListener[];
  const passToApp: RequestListener = (request, response) => {
    for (const listener of listeners) listener.call(httpServer, request, response);
  };
  const sendOrPass = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    const reply = await assets.respond({ request });
    if (reply !== NOT_FOUND && reply !== UNAVAILABLE)
      return writeBareReply(request, response, reply, assets.log);
    // One of the app's routes may take the request, and its guards must not take it for an asset's.
    markRequest(request, undefined);
    passToApp(request, response);
  };

  httpServer.removeAllListeners('request');
  httpServer.on('request', (request, response) => {
    const { kind, page } = assets.resolve(request);
    // A miss may be in the archive. In a site it may also be one of the app's routes, which must not wait for the store.
    const mayBeFile = isRead(request) && !page && (kind === 'file' || (kind === 'miss' && !isSite));
    if (mayBeFile) void sendOrPass(request, response);
    else passToApp(request, response);
  });
}
