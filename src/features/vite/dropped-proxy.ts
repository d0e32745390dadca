import type { Server } from 'node:http';
import type { ProxyOptions, ServerOptions } from 'vite';
import type { AppLog } from '../../core/messages/log.js';

const THIS_MACHINE = /^(?:localhost|.+\.localhost|127(?:\.\d+){3}|0\.0\.0\.0|\[::1?\])$/;
/** The options by which a rule changes a request, or answers it. */
const CHANGING_OPTIONS = ['headers', 'auth', 'bypass'] as const;

/**
 * Inside the app, Vite's `server.proxy` is off. A rule that only passes requests on to this app is not missed, so this
 * warns of the others. It waits for the app to listen, since only the port tells this app from another server.
 */
export function warnOfDroppedProxy(
  proxy: ServerOptions['proxy'],
  app: Server,
  where: string,
  log: AppLog,
): void {
  const warn = (): void => {
    const address = app.address();
    const port = typeof address === 'object' ? address?.port : undefined;
    const losses = Object.entries(proxy ?? {}).flatMap(
      ([key, rule]) => lossOf(key, typeof rule === 'string' ? { target: rule } : rule, port) ?? [],
    );
    if (losses.length > 0)
      log.warn(
        `${where}: "server.proxy" is not used inside the app, which gets each request as the browser sent it. ${losses.join(' ')}`,
      );
  };
  if (app.listening) warn();
  else app.once('listening', warn);
}

/** What the app loses with a rule, and the fix. */
function lossOf(
  key: string,
  rule: ProxyOptions | undefined,
  appPort: number | undefined,
): string | undefined {
  const target = rule && urlOf(rule.target);
  if (!target) return undefined;
  if (!isApp(target, appPort))
    return (
      `Requests for "${key}" no longer go to ${target.protocol}//${target.host}. ` +
      'If that is another server, forward them with proxy middleware in the app. If it is this app, remove the rule.'
    );
  if (target.pathname !== '/' || mayRewrite(key, rule))
    return (
      `The path of a request for "${key}" is no longer rewritten. Give your routes the paths that the front end asks for, ` +
      "as app.setGlobalPrefix('api') does for /api, and remove the rule."
    );
  const option = CHANGING_OPTIONS.find((name) => rule[name]);
  return (
    option &&
    `The "${option}" of the rule "${key}" has no effect. Do that in the app's middleware, and remove the rule.`
  );
}

function urlOf(target: ProxyOptions['target']): URL | undefined {
  if (!target) return undefined;
  const { protocol, hostname, host, port } = target as Partial<URL>;
  const text =
    typeof target === 'string' || target instanceof URL
      ? String(target)
      : `${protocol ?? 'http:'}//${hostname ?? host}:${port ?? ''}`;
  return URL.canParse(text) ? new URL(text) : undefined;
}

function isApp({ hostname, port, protocol }: URL, appPort: number | undefined): boolean {
  const defaultPort = ['https:', 'wss:'].includes(protocol) ? 443 : 80;
  return THIS_MACHINE.test(hostname) && Number(port || defaultPort) === appPort;
}

/** Many configs have a `rewrite` that changes nothing, so it is tried on a path that the rule matches. */
function mayRewrite(key: string, { rewrite }: ProxyOptions): boolean {
  if (!rewrite) return false;
  const path = `${key.replace(/^\^/, '').replace(/\/$/, '')}/path`;
  try {
    const isMatched = !key.startsWith('^') || new RegExp(key).test(path);
    return !isMatched || rewrite(path) !== path;
  } catch {
    return true;
  }
}
