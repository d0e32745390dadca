import type { IncomingMessage, RequestListener, Server, ServerResponse } from 'node:http';
import { type AssetServer, looksLikeVersionedFile } from './asset-server.js';
import type { Reply } from './reply.js';
import { parseTarget } from './request-target.js';
import { writeBareReply } from './write-reply.js';

/** Answers hits ahead of whatever listens on `server`, which gets all other requests. */
export function answerAheadOfFramework(server: Server, assets: AssetServer, sharesRoot: boolean): void {
  const listeners = server.listeners('request') as RequestListener[];
  const finish = (request: IncomingMessage, response: ServerResponse, reply: Reply | undefined): void => {
    if (reply) writeBareReply(request, response, reply, assets.log);
    else for (const listener of listeners) listener.call(server, request, response);
  };
  server.removeAllListeners('request');
  server.on('request', (request: IncomingMessage, response: ServerResponse) => {
    const answer = assets.answerIfFound(request);
    if (!(answer instanceof Promise)) return finish(request, response, answer);
    // At the site's root, a store that is down must not take the app's own routes with it.
    void answer.then((reply) =>
      finish(request, response, sharesRoot && reply?.status === 503 ? undefined : reply),
    );
  });
}

/** At the site's root the app answers for a missing asset. Its 404 must not be kept by a cache either. */
export function keepMissesUncached(server: Server): void {
  server.prependListener('request', (request: IncomingMessage, response: ServerResponse) => {
    const target = parseTarget(request.url ?? '', '');
    if (!target || !looksLikeVersionedFile(target)) return;
    const writeHead = response.writeHead.bind(response) as (
      status: number,
      ...rest: unknown[]
    ) => ServerResponse;
    response.writeHead = (status: number, ...rest: unknown[]): ServerResponse => {
      if (status === 404) response.setHeader('Cache-Control', 'no-store');
      return writeHead(status, ...rest);
    };
  });
}
