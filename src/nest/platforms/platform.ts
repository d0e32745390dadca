// This folder has one `Platform` for each of Nest's HTTP adapters, so that no other code asks which adapter the app uses.

import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Reply } from '../../core/http/reply.js';
import type { Log } from '../../core/messages/log.js';
import type { AssetEndpoint } from '../assets.controller.js';
import type { PageRewriting } from '../../features/rewrite-html/page-rewriting.js';

export type Next = (error?: unknown) => void;
export type Middleware = (request: IncomingMessage, response: ServerResponse, next: Next) => unknown;

/** A registration, as an adapter sees it. */
export interface Mount {
  readonly routePath: string;
  readonly endpoint: AssetEndpoint;
  /** Set where the registration is a site. */
  readonly site?: object;
  /** Whether a request is for a file of the running build that has a hash in its name. */
  hasHashedFile(request: IncomingMessage): boolean;
  /** `next` takes an error, should the app's own filter fail. */
  serve(request: object, response: unknown, next: Next): void;
}

/** What an adapter asks about a request. `AssetRouter` answers. */
export interface Router<Taker extends Mount = Mount> {
  readonly mounts: readonly Taker[];
  /** The registration whose path a request lies under. */
  mountOf(request: IncomingMessage): Taker | undefined;
  /** The same, if its running build has a file there. */
  mountWithFile(request: IncomingMessage): Taker | undefined;
  /** The registration that may answer a request, provided that none of the app's routes matches it. */
  mountWithoutRival(request: IncomingMessage): Taker | undefined;
  /** Tells of one of the app's routes, before any question about it. */
  noteRoute(appRoute: string, handler: unknown): void;
  /** Whether one of the app's routes spells out a name or a folder of files, so that only those with a hash go before it. */
  namesFilesOf(mount: Taker, appRoute: string): boolean;
  /** Whether one of the app's routes could match a request for an asset. The others need no question. */
  contests(appRoute: string): boolean;
  /** The registration that takes a request under `mount`, if one does. `appRoute` is the path of the app's route that would get it. */
  choose(
    mount: Taker,
    request: IncomingMessage,
    response: ServerResponse,
    appRoute: string | undefined,
  ): Promise<Taker | undefined>;
}

/** All that differs between the adapters. Methods are called before Nest registers middleware and routes. */
export interface Platform {
  /** Lets `router` take requests from among the app's routes. One call serves all registrations. */
  attach(router: Router): void;
  requestOf(response: unknown): object;
  nodeRequest(request: unknown): IncomingMessage;
  nodeResponse(response: unknown): ServerResponse;
  /** Gives a request the parameters that the adapter gives one for a catch-all controller. */
  setParams(request: object, segments: string[]): void;
  /** Whether the app has middleware or a plugin that compresses this response. */
  compresses(response: unknown): boolean;
  send(request: unknown, response: unknown, reply: Reply, log: Log): void;
  /** Gives Node's response, with the headers set so far, to code that will write the whole reply. */
  takeOver(response: unknown): ServerResponse;
  /** `locals` holds getters, which must be read once for each render, from an object that has its `cspNonce`. */
  addViewLocals(locals: PropertyDescriptorMap): void;
  rewritePages(rewriting: PageRewriting): void;
  /** Called once Nest has registered the app's routes. */
  finish(): void;
  /** Called once Nest has set up its 404. Throws if a step that `attach` waits for has not come. */
  checkAttached?(): void;
}
