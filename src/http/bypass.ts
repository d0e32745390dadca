import type { IncomingMessage, RequestListener, Server, ServerResponse } from 'node:http';
import { andThen } from '../tasks/concurrency.js';
import type { AssetServer } from './asset-server.js';
import { writeBareReply } from './write/write-reply.js';

/** Answers hits ahead of whatever listens on `server`, which gets all other requests. */
export function answerAheadOfFramework(server: Server, assets: AssetServer): void {
  const listeners = server.listeners('request') as RequestListener[];
  server.removeAllListeners('request');
  server.on('request', (request: IncomingMessage, response: ServerResponse) => {
    void andThen(assets.answerIfFound(request), (reply) => {
      // A store that is down must not take the app's own routes with it.
      if (reply && reply.status !== 503) writeBareReply(request, response, reply, assets.log);
      else for (const listener of listeners) listener.call(server, request, response);
    });
  });
}
