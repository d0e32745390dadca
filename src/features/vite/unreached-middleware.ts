import type { AssetServer } from '../../core/http/asset-server.js';
import type { AppLog } from '../../core/messages/log.js';
import type { EmbeddedVite } from './embedded-vite.js';

/**
 * Inside the app, Vite gets only some of the requests, so a plugin's middleware may never run. Called once Vite
 * runs.
 */
export function warnOfUnreachedMiddleware(
  { pluginLayers, base }: EmbeddedVite,
  assets: AssetServer,
  log: AppLog,
): void {
  const isReached = (path: string | undefined): boolean => {
    const request = { method: 'GET', url: assets.paths.routePath + path, headers: {} };
    return path !== undefined && !['excluded', 'not-ours'].includes(assets.resolve(request).kind);
  };
  const unreached = pluginLayers.filter(({ route, path }) => route !== '' && !isReached(path));
  for (const route of new Set(unreached.map((layer) => layer.route)))
    log.warn(
      `A Vite plugin has middleware at "${route}", where the app answers and Vite is not asked. ` +
        `Mount it below ${base.path}/, outside the global prefix and "site.exclude", or make it a route of the app.`,
    );

  const pathless = pluginLayers.filter(({ route }) => route === '');
  if (pathless.length === 0) return;
  const message =
    'A Vite plugin has middleware with no path. It sees requests for files and pages, but no POST and no other request for JSON. ' +
    `If it needs those, give it a path: server.middlewares.use('${base.path}/path', handler).`;
  // Most such middleware only serves files, and is not the user's to change.
  if (pathless.some(({ handle }) => /POST|PUT|PATCH|DELETE|json/i.test(String(handle)))) log.warn(message);
  else log.log?.(message);
}
