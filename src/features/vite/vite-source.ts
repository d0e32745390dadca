import { readFile } from 'node:fs/promises';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { join } from 'node:path';
import type { ViteDevServer } from 'vite';
import type { IgnoredFiles } from '../../core/build/ignored-files.js';
import { contentOf } from '../../core/files/memory-content.js';
import { plainFileOf } from '../../core/files/siblings.js';
import type { AssetServer, RoutePaths } from '../../core/http/asset-server.js';
import { otherNamesOf } from '../../core/http/build-source.js';
import { ALREADY_SENT, failure, redirectTo, type Reply } from '../../core/http/reply.js';
import { isRead, type Request, type Target } from '../../core/http/request.js';
import { customHeadersOf, type HeadersOption } from '../../core/http/respond/custom-headers.js';
import type { ServedFileFactory } from '../../core/http/respond/served-file-factory.js';
import type { ServedFile } from '../../core/http/respond/served-file.js';
import {
  type Exchange,
  type FileIdentity,
  type FileSource,
  type Resolution,
  SourceFailedError,
  type UseFile,
} from '../../core/http/source.js';
import { messageOf } from '../../core/messages/errors.js';
import type { Log } from '../../core/messages/log.js';
import { isInside } from '../../core/messages/paths.js';
import { below, encodePath, withoutOrigin } from '../../core/text/url-text.js';
import { keepOnlyVitesCors, keepPrivate } from './closed-headers.js';
import type { EmbeddedVite } from './embedded-vite.js';
import { asksForStyles, importedStyles } from './imported-styles.js';
import { isMountedAt } from './plugin-middleware.js';
import { RequestBodies } from './request-bodies.js';
import { isInPublic, isPlainPath, pageFileOf, sourcePathsOf } from './vite-files.js';

export interface ViteSourceOptions extends RoutePaths {
  readonly headers: HeadersOption;
  readonly ignore?: IgnoredFiles;
}

/** What it takes to refuse a page that one of the app's own routes asks for. */
export interface AppRoutes {
  nodeResponseOf(appResponse: unknown): ServerResponse;
  /** An error that the app's filters turn into a 403. */
  forbidden(): Error;
}

const VITES_OWN = /^@(?:vite|fs|id)\/|^@react-refresh$/;
/** Plugins give their virtual modules such names, but so do apps their profile pages. */
const MAYBE_VIRTUAL = /^(?:@|__)/;
const AS_MODULE = /(?:^|&)(?:html-proxy|import)(?:&|=|$)/;

/** Serves the front end's source through Vite, in place of a build. */
export class ViteSource implements FileSource {
  private readonly bodies = new RequestBodies();
  /** The requests that have been through Vite's middleware, and so through its check of the host. */
  private readonly offered = new WeakSet<Request>();
  private routes?: AppRoutes;

  constructor(
    private readonly vite: EmbeddedVite,
    private readonly factory: ServedFileFactory,
    private readonly options: ViteSourceOptions,
    private readonly log: Log,
  ) {}

  attachTo(app: Server, assets: AssetServer, routes: AppRoutes): void {
    this.routes = routes;
    // The app's body parser reads a request before a Vite plugin gets it, so the body is recorded.
    app.prependListener('request', (request: IncomingMessage) => {
      if (!isRead(request) && assets.resolve(request).takesAnyMethod) this.bodies.record(request);
    });
  }

  resolve(target: Target, request: Request): Resolution {
    const isNeverPage = AS_MODULE.test(target.query);
    if (this.hasFile(target.path, request)) return { kind: 'file', target, isNeverPage };
    return { kind: 'miss', target, isNeverPage, takesAnyMethod: this.pluginPathsOver(target).length > 0 };
  }

  async respond(exchange: Exchange, resolution: Resolution): Promise<Reply | undefined> {
    const { server } = this.vite;
    const { target } = resolution;
    if (!server) return failure(503);
    if (!this.vite.admits(exchange.request as IncomingMessage)) return failure(403);
    if (target.isMisspelt && isPlainPath(target.path) && isRead(exchange.request))
      return redirectTo(this.options.publicPath, target);
    try {
      const hasAnswered = await this.offerToVite(server, exchange, resolution);
      return hasAnswered ? ALREADY_SENT : undefined;
    } catch (error) {
      throw viteFailed(exchange.request, error);
    }
  }

  /** Vite sends all other files itself, so this gives only pages. */
  async useFile<Result>(
    exchange: Exchange,
    { target }: Resolution,
    use: UseFile<Result>,
  ): Promise<Result | undefined> {
    const { request } = exchange;
    if (!this.offered.has(request)) await this.checkRouteOfApp(exchange);
    const page = await this.openPage(target.path, request).catch((error: unknown) => {
      throw viteFailed(request, error);
    });
    return page && use(page, false);
  }

  async identify({ kind, target, page }: Resolution): Promise<FileIdentity | undefined> {
    const { path } = target;
    // Where a page is chosen for the URL, Vite is not asked for any file. See `offerToVite`.
    if ((page && kind !== 'file') || !isPlainPath(path)) return undefined;
    // Vite looks in `public/` first.
    const [source] = isInPublic(this.vite, path) ? [path] : await sourcePathsOf(this.vite, path);
    if (source === undefined && kind !== 'file') return undefined;
    const name = plainFileOf(source ?? path, { has: (plain) => this.vite.findAny(plain) !== undefined });
    return { name, isPage: false };
  }

  async namesOf(resolution: Resolution): Promise<string[]> {
    const { target } = resolution;
    // A plugin's middleware also answers to other spellings of its path.
    const ofPlugins = this.pluginPathsOver(target).flatMap((at) => [at, at + target.path.slice(at.length)]);
    const ofSources = (await sourcePathsOf(this.vite, target.path)).flatMap((path) =>
      otherNamesOf({ kind: 'file', target: { path, query: '' } }),
    );
    return [...otherNamesOf(resolution), ...ofPlugins, ...ofSources];
  }

  private hasFile(path: string, request: Request): boolean {
    const config = this.vite.server?.config;
    if (!config || !isPlainPath(path)) return false;
    return (
      this.vite.find(path) !== undefined ||
      VITES_OWN.test(path) ||
      (MAYBE_VIRTUAL.test(path) && loadsCode(request)) ||
      // A dependency is asked for before Vite has written it.
      isInside(config.cacheDir, join(config.root, path))
    );
  }

  /** The paths of the plugins' middleware that a request would reach. */
  private pluginPathsOver({ path }: Target): string[] {
    return this.vite.pluginPaths.filter((at) => isMountedAt(at, path) && isPlainPath(path));
  }

  /** Whether Vite has answered. */
  private async offerToVite(
    server: ViteDevServer,
    exchange: Exchange,
    { target, page, takesAnyMethod }: Resolution,
  ): Promise<boolean> {
    const request = exchange.request as IncomingMessage;
    const response = exchange.takeOver!();
    const custom = customHeadersOf(this.options.headers, page?.path ?? target.path);
    for (const [name, value] of Object.entries(custom)) response.setHeader(name, value);

    const isOwnPage = page?.role === 'own' && !takesAnyMethod;
    // Vite would send `src/a.ts` for `/src/a`, although the guards were told that the request gets a page.
    const isPageOverFile = page && (await sourcePathsOf(this.vite, target.path)).length > 0;
    const isWithheld =
      isOwnPage || isPageOverFile || !isPlainPath(target.path) || (await this.isLeftOut(target, request));
    const url = isWithheld ? this.urlWithNoFile : this.urlForVite(request);
    this.offered.add(request);
    if (asksForStyles(url) && isRead(request)) return this.sendStyles(server, url, request, response);
    return this.runVite(server, url, takesAnyMethod ? this.bodies.unread(request) : request, response);
  }

  private async sendStyles(
    server: ViteDevServer,
    url: string,
    request: IncomingMessage,
    response: ServerResponse,
  ): Promise<true> {
    if (await this.runVite(server, this.urlWithNoFile, request, response)) return true;
    const css = await this.vite.workingDirectory.run(() => importedStyles(server, url));
    response
      .setHeader('Content-Type', 'text/css; charset=utf-8')
      .setHeader('Cache-Control', 'no-cache')
      .end(css);
    return true;
  }

  /** A route with `@RenderPage()` sends source too, so it gets the same checks and headers as any other page. */
  private async checkRouteOfApp({ request, appResponse }: Exchange): Promise<void> {
    const { server } = this.vite;
    // `page()` gives the app a string, and answers no request.
    if (!server || !this.routes || !appResponse) return;
    const message = request as IncomingMessage;
    if (!this.vite.admits(message)) throw this.routes.forbidden();
    const response = this.routes.nodeResponseOf(appResponse);
    const hasAnswered = await this.runVite(server, this.urlWithNoFile, this.bodies.unread(message), response);
    if (hasAnswered) throw this.routes.forbidden();
  }

  /** Under this URL, Vite checks a request's host and origin, and then passes it on. */
  private get urlWithNoFile(): string {
    return `${this.vite.base.path}/`;
  }

  /** Whether Vite has answered. */
  private async runVite(
    server: ViteDevServer,
    url: string,
    request: IncomingMessage,
    response: ServerResponse,
  ): Promise<boolean> {
    const { workingDirectory } = this.vite;
    keepPrivate(response);
    warnOfBlockedHost(request, response, this.log);
    const endVitesTurn = keepOnlyVitesCors(response, server.config.server.headers);
    // The app's middleware wraps these methods, and must run in the app's own working directory.
    workingDirectory.leaveBy(response, ['writeHead', 'write', 'end', 'emit']);
    return workingDirectory.run(() => runMiddleware(server, url, request, response)).finally(endVitesTurn);
  }

  /** Whether Vite would take the request for a file of the last build, or for one that `ignore` leaves out. */
  private async isLeftOut({ path }: Target, request: Request): Promise<boolean> {
    const asked = this.vite.findAny(path) ? [path] : [];
    const sources = [...asked, ...(await sourcePathsOf(this.vite, path))];
    if (sources.some((source) => this.vite.isInLastBuild(source))) return true;
    const ignored = sources.find((source) => this.options.ignore?.has(source));
    if (ignored !== undefined && loadsCode(request))
      this.log.warn(
        `A page loads ${ignored}, which "ignore" leaves out, so it gets 404. Narrow the glob, or add "!${ignored}".`,
      );
    return ignored !== undefined;
  }

  /** What Vite makes of a page stands in for the build's. It has Vite's client and React's preamble in it. */
  private async openPage(path: string, request: Request): Promise<ServedFile | undefined> {
    const { server, workingDirectory } = this.vite;
    const page = pageFileOf(this.vite, path);
    if (!server || !page) return undefined;
    const source = await readFile(page.file, 'utf8');
    const transform = (): Promise<string> =>
      server.transformIndexHtml(`/${encodePath(path)}`, source, this.urlForVite(request));
    const bytes = Buffer.from(page.isPublic ? source : await workingDirectory.run(transform));
    const content = contentOf(bytes, () => Promise.resolve(bytes));
    return this.factory.create({ path, modifiedMs: Date.now() }, content);
  }

  /** Vite knows its files by the path that browsers ask for, which a proxy may have changed. */
  private urlForVite({ url = '' }: Request): string {
    const rest = below(this.options.routePath, withoutOrigin(url));
    return rest === undefined ? url : `${this.vite.base.path}/${rest}`;
  }
}

/** Vite gives its reason in the reply alone, and nobody reads the reply to a `<script>`. */
function warnOfBlockedHost({ headers }: IncomingMessage, response: ServerResponse, log: Log): void {
  const end = response.end.bind(response) as (...args: unknown[]) => ServerResponse;
  response.end = (...args: unknown[]) => {
    const [body] = args;
    if (response.statusCode === 403 && typeof body === 'string' && body.includes('server.allowedHosts')) {
      const host = JSON.stringify(headers.host?.replace(/:\d+$/, ''));
      log.warn(
        `Vite answers 403 under the host name ${host}. If it is yours, set server: { allowedHosts: [${host}] } in Vite's config.`,
      );
    }
    return end(...args);
  };
}

function loadsCode({ headers }: Request): boolean {
  return ['script', 'style'].includes(String(headers['sec-fetch-dest']));
}

function viteFailed({ url }: Request, cause: unknown): Error {
  return new SourceFailedError(`Vite failed for ${JSON.stringify(url)}: ${messageOf(cause)}`, { cause });
}

/** Whether Vite has answered. It edits the URL as it goes, so that is put back for the app's loggers. */
async function runMiddleware(
  server: ViteDevServer,
  url: string,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<boolean> {
  const original = request.url;
  request.url = url;
  try {
    return await new Promise<boolean>((resolve, reject) => {
      if (response.destroyed) return resolve(true);
      for (const event of ['finish', 'close']) response.once(event, () => resolve(true));
      server.middlewares(request, response, (error?: Error) => (error ? reject(error) : resolve(false)));
    });
  } finally {
    request.url = original;
  }
}
