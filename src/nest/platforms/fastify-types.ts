import type { IncomingMessage, OutgoingHttpHeader, OutgoingHttpHeaders, ServerResponse } from 'node:http';

// The little of Fastify that we use. Its own types would be a dependency.

export interface FastifyRequest {
  readonly raw: IncomingMessage;
  params: object;
  /** With no `url` for a request that no route takes. */
  readonly routeOptions: { readonly url?: string; readonly config?: Readonly<Record<string, unknown>> };
}

type RenderView = (page: string, data?: RenderData, options?: unknown) => unknown;

export interface RenderData {
  cspNonce?: unknown;
}

export interface FastifyReply {
  readonly raw: ServerResponse;
  readonly request: FastifyRequest;
  /** From `@fastify/view`. */
  locals?: RenderData | null;
  view?: RenderView;
  viewAsync?: RenderView;
  /** From `@fastify/helmet`. */
  readonly cspNonce?: unknown;
  /** From `@fastify/compress`. */
  readonly compress?: unknown;
  /** From `@fastify/cookie`. */
  readonly setCookie?: unknown;
  /** Also true once the reply has been hijacked. */
  readonly sent: boolean;
  statusCode: number;
  getHeader(name: string): OutgoingHttpHeader | undefined;
  removeHeader(name: string): unknown;
  getHeaders(): OutgoingHttpHeaders;
  header(name: string, value: unknown): unknown;
  callNotFound(): unknown;
  hijack(): unknown;
  send(payload: unknown): unknown;
}

export type Done = (error?: Error | null, payload?: unknown) => void;

export interface ConstraintStrategy {
  /** One that takes a third parameter, a callback, is asynchronous. */
  deriveConstraint(request: IncomingMessage): unknown;
}

interface RouterOptions {
  readonly constraints?: Readonly<Record<string, ConstraintStrategy>>;
}

interface RouteQuery {
  readonly method?: string;
  readonly url?: string;
  readonly constraints: object;
}

export interface FastifyApp {
  readonly initialConfig: RouterOptions & { readonly routerOptions?: RouterOptions };
  addHook(
    name: 'onRoute',
    hook: (route: { method: string | string[]; url: string; handler: unknown }) => void,
  ): unknown;
  addHook(
    name: 'onRequest' | 'preHandler',
    hook: (request: FastifyRequest, reply: FastifyReply, done: Done) => void,
  ): unknown;
  addHook(
    name: 'onSend' | 'onError',
    hook: (request: FastifyRequest, reply: FastifyReply, payload: unknown, done: Done) => void,
  ): unknown;
  route(options: object): unknown;
  /** Takes a route's pattern. */
  hasRoute(query: RouteQuery): boolean;
  /** Takes a request's URL. */
  findRoute(query: RouteQuery): object | null;
  addConstraintStrategy(strategy: object): void;
}
