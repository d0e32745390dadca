import type { Middleware } from '../platforms/platform.js';

interface Layer {
  readonly route?: object;
  readonly handle: Middleware;
}

/** The little of an `express.Router()` that we use. */
interface ExpressRouter {
  readonly stack: readonly Layer[];
  readonly handle: Middleware;
}

/**
 * An Express router or app with its middleware alone, for a URL outside the path that it is mounted at. What it has for
 * signing in must cover `/blog.html` as it does `/blog`, but its route `/:slug` must not answer there.
 */
export function withoutRoutes(middleware: Middleware): Middleware {
  const router = ((middleware as { router?: object }).router ?? middleware) as Partial<ExpressRouter>;
  if (!Array.isArray(router.stack)) return middleware;
  const stack = (router as ExpressRouter).stack
    .filter(({ route }) => !route)
    .map((layer): unknown => Object.create(layer, { handle: { value: withoutRoutes(layer.handle) } }));
  const reduced = Object.create(router, { stack: { value: stack } }) as ExpressRouter;
  return (request, response, next) => reduced.handle(request, response, next);
}
