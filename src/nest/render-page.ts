import type { IncomingMessage } from 'node:http';
import { NotFoundException, Render } from '@nestjs/common';
import { MetadataScanner, type ModulesContainer } from '@nestjs/core';
import { AssetEnvironment } from '../asset-environment.js';
import type { PageParts } from '../features/site/page-parts.js';
import type { HeaderSource } from '../core/http/reply.js';
import type { ComposedPage } from '../features/site/page-composer.js';
import { PageReplyBuilder } from '../features/site/page-reply.js';
import { mergeVary } from '../core/http/respond/custom-headers.js';
import { restrictedPolicy } from '../core/http/write/app-caching.js';
import { keepUncached } from '../core/http/write/app-writes.js';
import { splitSuffix } from '../core/text/url-text.js';
import { asksForFile } from '../features/site/page-table.js';
import { AssetConfigError } from '../core/messages/errors.js';
import { controllersOf, interceptAdapter, type NestServices, RENDER_METADATA } from './nest-internals.js';
import { type MarkedResponse, SENDS_ASSET } from '../features/rewrite-html/page-rewriting.js';
import type { Platform } from './platforms/platform.js';
import type { AssetMount } from './routing/asset-mount.js';

/** What the three adapters' responses have in common. */
interface AppResponse extends HeaderSource {
  header(name: string, value: string): unknown;
  send(body: string | Buffer): unknown;
}

/** In an app with no `AssetsModule` at all, the adapter's error for an unknown view quotes this. */
const VIEW = '@RenderPage() needs AssetsModule with the option site';

/**
 * Sends the site's page from one of your routes, with the `PageParts` that the route returns.
 * `name` is that of the registration, if it has one.
 */
export function RenderPage(name?: string): MethodDecorator {
  return Render(viewOf(name));
}

/**
 * Whether the function that Nest gives the adapter is that of a route with `@RenderPage()`. Nest copies the method's
 * metadata to it.
 * @internal
 */
export function rendersPage(handler: unknown): boolean {
  const view: unknown = typeof handler === 'function' && Reflect.getMetadata(RENDER_METADATA, handler);
  return typeof view === 'string' && view.startsWith(VIEW);
}

/**
 * To Nest the page is a view, so the route's guards, interceptors and status are Nest's own work.
 * @internal
 */
export function renderPages(
  name: string | undefined,
  assets: AssetEnvironment,
  mount: AssetMount | undefined,
  platform: Platform,
  { adapter }: NestServices,
): void {
  const view = viewOf(name);
  const runtime = AssetEnvironment.runtimeOf(assets);
  interceptAdapter(adapter, 'render', (original, response, wanted, parts, ...rest) =>
    wanted === view ? sendPage(response as AppResponse, parts) : original(response, wanted, parts, ...rest),
  );

  async function sendPage(appResponse: AppResponse, parts: unknown): Promise<unknown> {
    const appRequest = platform.requestOf(appResponse);
    const request = platform.nodeRequest(appRequest);
    const response = platform.nodeResponse(appResponse) as MarkedResponse;
    if (runtime?.catalog.current().isAbsent || isForMissingFile(request, appRequest)) {
      keepUncached(response, 0);
      throw new NotFoundException();
    }
    await mount?.admitRenderedPage(appRequest, appResponse);
    response[SENDS_ASSET] = true;
    const exchange = { request, appRequest, appResponse };
    // A test's mock of the environment has the public method only.
    const page: ComposedPage = runtime
      ? await runtime.renderPage(exchange, request.url, parts, 'The result of a route with @RenderPage()')
      : { html: await assets.page(parts as PageParts, request.url) };
    // `site.page` or `transform` has answered by itself, as with a redirect.
    if (adapter.isHeadersSent(appResponse)) return undefined;
    const replies = runtime?.serving.site?.responder.replies ?? new PageReplyBuilder(false);
    const { headers, body } = await replies.build(page, request.headers['accept-encoding']);

    for (const [name, value] of Object.entries(headers)) {
      const own = appResponse.getHeader(name);
      // The route's own type stands. So does its caching, unless the page has a nonce, which no cache may keep.
      const isRoutesChoice =
        (name === 'Content-Type' && !page.headers?.[name]) || (name === 'Cache-Control' && !page.nonce);
      if (own && isRoutesChoice) continue;
      if (own && name === 'Cache-Control') appResponse.header(name, restrictedPolicy(value, String(own)));
      // Express's `header` would add a charset to a type that has none.
      else if (name === 'Content-Type' && !own) response.setHeader(name, value);
      else appResponse.header(name, own && name === 'Vary' ? mergeVary(own, value) : value);
    }
    return appResponse.send(body.content);
  }
}

/**
 * Stops startup if a route names a site that no registration has.
 * @internal
 */
export function checkPageRoutes(modules: ModulesContainer, sites: readonly (string | undefined)[]): void {
  const scanner = new MetadataScanner();
  for (const controller of controllersOf(modules)) {
    const prototype = controller.prototype as Record<string, object>;
    for (const method of scanner.getAllMethodNames(prototype)) {
      const view: unknown = Reflect.getMetadata(RENDER_METADATA, prototype[method]!);
      if (typeof view !== 'string' || !view.startsWith(VIEW) || sites.map(viewOf).includes(view)) continue;
      const known = sites.map((name) => `@RenderPage(${name === undefined ? '' : `'${name}'`})`).join(' or ');
      throw new AssetConfigError(
        `${controller.name}.${method} has @RenderPage(), but no registration with ${view.slice(VIEW.length + ' and '.length)} is a site. ` +
          `Set the option "site" on it${known && `, or write ${known}`}.`,
      );
    }
  }
}

/** A file of the build would have gone before the route, so this one is missing, and must not get HTML. */
function isForMissingFile(request: IncomingMessage, { params = {} }: { params?: object }): boolean {
  // Fastify names a wildcard's parameter `*`, and the other adapters give its value as a list.
  const isWildcardRoute = '*' in params || Object.values(params).some(Array.isArray);
  return asksForFile(request, splitSuffix(request.url ?? '')[0], isWildcardRoute);
}

function viewOf(name: string | undefined): string {
  return `${VIEW} and ${name === undefined ? 'no name' : `the name "${name}"`}`;
}
