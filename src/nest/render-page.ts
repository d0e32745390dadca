import { Render } from '@nestjs/common';
import { MetadataScanner, type ModulesContainer } from '@nestjs/core';
import type { AssetEnvironment } from '../asset-environment.js';
import type { AssetRuntime } from '../asset-runtime.js';
import type { PageParts } from '../features/site/page-parts.js';
import type { HeaderSource } from '../features/site/inline-scripts.js';
import { mergeVary } from '../core/http/respond/custom-headers.js';
import { AssetConfigError } from '../core/messages/errors.js';
import { andThen } from '../core/tasks/concurrency.js';
import { controllersOf, interceptAdapter, type NestServices, RENDER_METADATA } from './nest-internals.js';
import { type MarkedResponse, SENDS_ASSET } from './platforms/page-rewriting.js';
import type { Platform } from './platforms/platform.js';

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
 * To Nest the page is a view, so the route's guards, interceptors and status are Nest's own work.
 * @internal
 */
export function renderPages(
  name: string | undefined,
  assets: AssetEnvironment,
  runtime: AssetRuntime | undefined,
  platform: Platform,
  { adapter }: NestServices,
): void {
  const view = viewOf(name);
  interceptAdapter(adapter, 'render', (original, given, wanted, parts, ...rest) => {
    if (wanted !== view) return original(given, wanted, parts, ...rest);
    const response = given as AppResponse;
    const request = platform.requestOf(response);
    const { url, headers } = platform.nodeRequest(request);
    (platform.nodeResponse(response) as MarkedResponse)[SENDS_ASSET] = true;
    // A test's mock of the environment has the public method only.
    const composing = runtime
      ? runtime.renderPage(url, parts, 'The result of a route with @RenderPage()', { request, response })
      : Promise.resolve(assets.page(parts as PageParts, url)).then((html) => ({
          html,
          headers: undefined,
          nonce: undefined,
        }));
    return andThen(composing, ({ html, headers: own, nonce }) =>
      andThen(runtime?.pageEncoder.encode(html, headers['accept-encoding']), (encoded) => {
        for (const header in own) response.header(header, own[header]!);
        if (nonce || !response.getHeader('cache-control'))
          response.header('Cache-Control', 'private, no-cache');
        if (!response.getHeader('content-type')) response.header('Content-Type', 'text/html; charset=utf-8');
        if (encoded?.varies)
          response.header('Vary', mergeVary(response.getHeader('vary'), 'Accept-Encoding'));
        if (encoded?.encoding) response.header('Content-Encoding', encoded.encoding);
        return response.send(encoded?.body ?? html);
      }),
    );
  });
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

function viewOf(name: string | undefined): string {
  return `${VIEW} and ${name === undefined ? 'no name' : `the name "${name}"`}`;
}
