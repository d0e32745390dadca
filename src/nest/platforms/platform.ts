import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Reply } from '../../http/reply.js';
import type { Log } from '../../messages/log.js';
import type { AssetRouter } from '../routing/asset-router.js';
import type { PageClaims } from './page-rewriting.js';

/** All that differs between the adapters. Methods are called before Nest registers middleware and routes. */
export interface Platform {
  /** Lets `router` take requests from among the app's routes. One call serves all registrations. */
  attach(router: AssetRouter): void;
  nodeRequest(request: unknown): IncomingMessage;
  nodeResponse(response: unknown): ServerResponse;
  send(request: unknown, response: unknown, reply: Reply, log: Log): void;
  /** Gives Node's response, with the headers set so far, to code that will write the whole reply. */
  takeOver(response: unknown): ServerResponse;
  /** `locals` holds getters, which must be read once for each render. */
  addViewLocals(locals: PropertyDescriptorMap): void;
  rewritePages(claims: PageClaims): void;
  /** Called once Nest has registered the app's routes. */
  finish(): void;
}
