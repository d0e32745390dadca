/** OpenTelemetry shares these two by global symbols, so that all copies and versions of its packages find them. */
const API: unique symbol = Symbol.for('opentelemetry.js.api.1');
const RPC_METADATA = Symbol.for('OpenTelemetry SDK Context Key RPC_METADATA');

interface Api {
  readonly context?: { active(): { getValue(key: symbol): { type: string; route?: string } | undefined } };
}

/** Gives the request's HTTP span its route. Instrumentation reads that from the router, where the module has no route. */
export function setTracedRoute(route: string): void {
  const metadata = (globalThis as { [API]?: Api })[API]?.context?.active().getValue(RPC_METADATA);
  if (metadata?.type === 'http') metadata.route = route;
}
