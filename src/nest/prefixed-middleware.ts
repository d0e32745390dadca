import type { IncomingMessage } from 'node:http';
import { RequestMethod } from '@nestjs/common';
import { decodePath, isWithin, splitSuffix, withoutOrigin } from '../text/url-text.js';
import type { AssetRouter } from './routing/asset-router.js';
import type { Middleware } from './platforms/connect.platform.js';
import { interceptAdapter } from './nest-internals.js';
import type { NestServices } from './request-pipeline.js';

type Bind = (path: string, middleware: Middleware) => unknown;

/** A literal path, then perhaps a wildcard in one of Nest's spellings. */
const SUBTREE = /^((?:\/[\w.~@-]+)*)(?:\/?(\*\w*|\{\/?\*\w*\}|\(\.\*\)))?\/?$/;

/**
 * Nest puts the global prefix before the paths of middleware, and assets lie outside it. So what is bound
 * to everything, or to a registration's path, is bound once more, for assets alone. Returns what stops this.
 */
export function extendMiddlewareToAssets({ adapter, config }: NestServices, router: AssetRouter): () => void {
  const prefix = `/${config.getGlobalPrefix()}`.replace(/\/+/g, '/').replace(/\/$/, '');
  const exclusions = config.getGlobalPrefixOptions().exclude ?? [];
  // An excluded route may stand behind a version, as in `/v1/health`.
  const isBoundAlready = (path: string): boolean =>
    isWithin(prefix, path) ||
    exclusions.some(({ pathRegex }) => pathRegex.test(path) || pathRegex.test(path.replace(/^\/[^/]*/, '')));

  const covers = (subtree: string, request: IncomingMessage): boolean => {
    const mount = router.mountOf(request);
    const [path] = splitSuffix(withoutOrigin(request.url ?? ''));
    if (!mount || !isWithin(subtree, decodePath(path) ?? path) || isBoundAlready(path)) return false;
    return mount.routePath !== '' || (subtree === '' && mount.claims.mayClaim(request));
  };

  return interceptAdapter(adapter, 'createMiddlewareFactory', async (original, method) => {
    const bind = (await original(method)) as Bind;
    // A path that is given as a plain string has no method, and stands for all below it.
    const isMount = !Object.values(RequestMethod).includes(method as RequestMethod);
    return (path: string, middleware: Middleware): unknown => {
      const parts = prefix !== '' && path.startsWith(prefix) && SUBTREE.exec(path.slice(prefix.length));
      const bound = bind(path, middleware);
      if (parts && (isMount || parts[2] !== undefined)) {
        const forAssets: Middleware = (request, response, next) =>
          covers(parts[1]!, request) ? middleware(request, response, next) : next();
        adapter.use(forAssets);
      }
      return bound;
    };
  });
}
