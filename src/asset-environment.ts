import { AssetRuntime } from './asset-runtime.js';
import { versionOf } from './core/build/build-version.js';
import type { ImportMap } from './core/build/import-map.js';
import { findRoute, withoutLeadingSlash } from './core/build/snapshot.js';
import { EngineHelpers, type HelperFunctions } from './features/view-helpers/engine-helpers.js';
import type { AssetValues } from './features/view-helpers/helper-table.js';
import type { ImageAttributes } from './core/html/image-writer.js';
import { AssetConfigError } from './core/messages/errors.js';
import type { JsxTag } from './core/html/jsx-tag.js';
import type { PageParts } from './features/site/page-parts.js';
import { exchangeOfRoute, setPolicyOf } from './features/site/route-exchange.js';
import { rewriteHtml } from './features/rewrite-html/html-rewriter.js';
import type { TagAttributes } from './core/html/tag-options.js';
import type { AppLog } from './core/messages/log.js';
import type { AssetsOptions } from './options/assets-options.js';
import { settingsOf } from './options/settings.js';
import { atOrigin, decodePath, encodeQuery } from './core/text/url-text.js';

const CONSOLE: AppLog = {
  warn: (message) => console.warn(`[nestjs-assets] ${message}`),
  error: (message) => console.error(`[nestjs-assets] ${message}`),
};

/** The URLs, bundles and tags of one build. Inject it, or make one with `AssetEnvironment.load`. */
export class AssetEnvironment {
  /** @internal */
  private readonly runtime: AssetRuntime;
  /** @internal */
  private readonly engines: EngineHelpers;

  /** @internal */
  constructor(runtime: AssetRuntime) {
    this.runtime = runtime;
    this.engines = new EngineHelpers(runtime.settings.helpers.prefix, this, runtime.tagWriter);
  }

  /** Makes an environment with no Nest app. Release it with `close`. */
  static async load(options: AssetsOptions): Promise<AssetEnvironment> {
    return new AssetEnvironment(await AssetRuntime.open(settingsOf(options), CONSOLE));
  }

  /**
   * `undefined` for a test's mock.
   * @internal
   */
  static runtimeOf(assets: Partial<AssetEnvironment>): AssetRuntime | undefined {
    const { runtime } = assets as AssetEnvironment;
    return runtime instanceof AssetRuntime ? runtime : undefined;
  }

  /**
   * `undefined` for a test's mock.
   * @internal
   */
  static helpersOf(assets: AssetEnvironment): EngineHelpers | undefined {
    return AssetEnvironment.runtimeOf(assets) && assets.engines;
  }

  /**
   * The cache-busted URL of an asset, or of the `fallback` if the name is unknown or missing. Without a fallback, an
   * unknown name throws `AssetNotFoundError`, or passes: see `onMissing`.
   */
  url(name: string, options?: { readonly fallback?: string }): string;
  url(name: string | null | undefined, options: { readonly fallback: string }): string;
  url(name: string | null | undefined, options?: { readonly fallback?: string }): string {
    const { names, catalog } = this.runtime;
    const snapshot = catalog.currentFor(name as string);
    return names.asset(snapshot, names.nameOr(snapshot, name, options?.fallback)).url;
  }

  /** The file's bytes, as a browser would get them. */
  read(name: string): Promise<Buffer> {
    return this.runtime.bytesOf(name);
  }

  /** The names in a bundle or a bundler's entry, in order. */
  files(bundle: string): string[] {
    const { names, catalog } = this.runtime;
    return [...names.bundle(catalog.current(), bundle).names];
  }

  /** The URLs of a bundle or a bundler's entry, in order. */
  urls(bundle: string): string[] {
    const { names, catalog } = this.runtime;
    const snapshot = catalog.current();
    return names.bundle(snapshot, bundle).names.map((name) => names.asset(snapshot, name).url);
  }

  /** Whether `url` knows the name. */
  has(name: string): boolean {
    const { names, catalog } = this.runtime;
    return names.has(catalog.currentFor(name), name);
  }

  /** Maps the plain URL of each script to its cache-busted one. */
  importMap(): ImportMap {
    return this.runtime.tagWriter.importMap();
  }

  /** Whether the manifest has this version query for this path, given with or without the base URL. */
  checkCacheBuster(path: string, query: string): boolean {
    const snapshot = this.runtime.catalog.current();
    const version = encodeQuery(query.replace(/^\?/, ''));
    const rest = this.runtime.settings.base.strip(path) ?? withoutLeadingSlash(path);
    return [rest, decodePath(rest) ?? rest].some((candidate) =>
      findRoute(snapshot, candidate)?.versionQueries?.includes(version),
    );
  }

  /** The absolute path of the folder served. */
  assetRoot(): string {
    return this.runtime.settings.servedFolder;
  }

  /** An id of the running build. It is the same on every instance, and changes when any served file does. */
  version(): string {
    return versionOf(this.runtime.catalog.current());
  }

  /** The HTML with its asset URLs fingerprinted, and all else as it was. */
  rewriteHtml(html: string): string {
    return rewriteHtml(html, this.runtime.urlRewriter());
  }

  /** The site's page as `@RenderPage()` sends it: the one that `url` would get, or else the fallback. */
  page(parts?: PageParts, url?: string): Promise<string>;
  /** The page for a route's request. `site.page` and `site.transform` get the request and the response. */
  page(parts: PageParts | undefined, request: object, response: object): Promise<string>;
  async page(parts?: PageParts, from?: string | object, response?: object): Promise<string> {
    const where = 'The argument of page()';
    if (typeof from === 'object' && from !== null) {
      const exchange = exchangeOfRoute(from, response);
      const page = await this.runtime.renderPage(exchange, exchange.request.url, parts, where);
      setPolicyOf(page, exchange.appResponse);
      return page.html;
    }
    const request = { method: 'GET', url: from ?? `${this.runtime.settings.routePath}/`, headers: {} };
    return (await this.runtime.renderPage({ request, appRequest: request }, from, parts, where)).html;
  }

  /** `<link>` and `<script>` tags for a bundle, a bundler's entry or one file. */
  tags(name: string, attributes?: TagAttributes): string {
    return this.runtime.tagWriter.tags(name, attributes);
  }

  /** An `<img>` with the picture's size, and with its smaller copies if the build has any. */
  image(name: string | null | undefined, attributes?: ImageAttributes): string {
    return this.runtime.imageWriter.image(name, attributes);
  }

  /** The same tags as data, for JSX. The attributes have React's names. */
  tagList(name: string, attributes?: TagAttributes): JsxTag[] {
    return this.runtime.tagWriter.tagList(name, attributes);
  }

  /** `<link rel="preload">` or `modulepreload` tags. */
  preloadTags(name: string, attributes?: TagAttributes): string {
    return this.runtime.tagWriter.preloadTags(name, attributes);
  }

  /** The content in `<style>` or `<script>`; an SVG as it is. */
  inline(name: string, attributes?: TagAttributes): string {
    return this.runtime.tagWriter.inline(name, attributes);
  }

  /** The whole `<script type="importmap">` element. */
  importMapTag(attributes?: TagAttributes): string {
    return this.runtime.tagWriter.importMapTag(attributes);
  }

  /** `sha384-…` of the bytes served. */
  integrity(name: string): string {
    return this.runtime.tagWriter.integrity(name);
  }

  /** Gives `asset_url` and the other helpers to a Nunjucks environment, a Liquid engine or Handlebars. */
  registerHelpers(engine: object): void {
    this.engines.register(engine);
  }

  /** The helpers as plain functions, for a template that is not a response. `origin` makes their URLs absolute. */
  helpers({ origin: given }: { readonly origin?: string } = {}): HelperFunctions {
    if (given === undefined) return this.engines.functions();
    const origin = checkedOrigin(given);
    const { tagWriter, imageWriter } = this.runtime.writersAt(origin);
    const values: AssetValues = {
      url: (name, options) => atOrigin(origin, this.url(name, options)),
      urls: (bundle) => this.urls(bundle).map((url) => atOrigin(origin, url)),
      integrity: (name) => this.integrity(name),
      image: (name, attributes) => imageWriter.image(name, attributes),
    };
    return new EngineHelpers(this.runtime.settings.helpers.prefix, values, tagWriter).functions();
  }

  /** Stops background work. A Nest app does this when it closes. */
  close(): Promise<void> {
    return this.runtime.close();
  }
}

function checkedOrigin(given: string): string {
  const url = URL.parse(given);
  if (url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/`) return url.origin;
  throw new AssetConfigError(
    `"origin" must be a scheme and a host, such as "https://example.com", not ${JSON.stringify(given)}.`,
  );
}
