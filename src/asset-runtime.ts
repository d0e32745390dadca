import type { Archive } from './features/archive/archive.js';
import { AssetNames } from './core/build/asset-names.js';
import { type Catalog, openFixedCatalog } from './core/build/catalog.js';
import { ReloadingCatalog } from './core/build/reloading-catalog.js';
import { SnapshotLoader } from './core/build/snapshot-loader.js';
import { TagWriter } from './core/html/tag-writer.js';
import { markupOf } from './features/site/page-parts.js';
import { UrlRewriter } from './features/rewrite-html/url-rewriter.js';
import { AssetServer } from './core/http/asset-server.js';
import type { ComposedPage, Exchange } from './features/site/page-composer.js';
import { PageEncoder } from './features/site/page-encoder.js';
import { AssetConfigError } from './core/messages/errors.js';
import type { AppLog } from './core/messages/log.js';
import type { Settings } from './options/settings.js';
import type * as ViteParts from './features/vite/vite-parts.js';

/** The working parts of one registration. `AssetEnvironment` is its public face. */
export class AssetRuntime {
  readonly names: AssetNames;
  readonly tagWriter: TagWriter;
  readonly pageEncoder: PageEncoder;
  /** With Vite inside the app, `sources` answers in place of `server`. */
  readonly vite?: ViteParts.EmbeddedVite;
  readonly sources?: ViteParts.SourceServer;
  private startedServer?: AssetServer;
  private rewriter?: UrlRewriter;
  private closing?: Promise<unknown>;

  private constructor(
    readonly settings: Settings,
    readonly catalog: Catalog,
    private readonly archive: Archive | undefined,
    viteParts: typeof ViteParts | undefined,
    readonly log: AppLog,
  ) {
    this.names = new AssetNames({ ...settings, devServer: settings.devServer?.base }, log);
    this.pageEncoder = new PageEncoder(settings.compress);
    if (settings.vite && viteParts) {
      this.vite = new viteParts.EmbeddedVite(settings.vite, settings, log);
      this.sources = new viteParts.SourceServer(this.vite, settings, log);
    }
    this.tagWriter = new TagWriter(catalog, this.names, {
      ...settings,
      devServer: this.vite ?? settings.devServer,
    });
  }

  static async open(settings: Settings, log: AppLog, registration?: string): Promise<AssetRuntime> {
    const loader = new SnapshotLoader(settings);
    const catalog = settings.autoReload
      ? await ReloadingCatalog.open(loader, log)
      : await openFixedCatalog(loader, settings.onMissing === 'passthrough', log);
    // Each loads only for an app that uses it. `eager` keeps a webpack bundle in one file.
    const viteParts =
      settings.vite && (await import(/* webpackMode: 'eager' */ './features/vite/vite-parts.js'));
    let archive: Archive | undefined;
    if (settings.archive) {
      const { startArchive } = await import(/* webpackMode: 'eager' */ './features/archive/start-archive.js');
      const scope = { name: registration, routePath: settings.routePath };
      archive = await startArchive(settings.archive, scope, catalog.current(), log);
    }
    return new AssetRuntime(settings, catalog, archive, viteParts, log);
  }

  /** Made on first use, so that a worker with no route reads no other build. */
  get server(): AssetServer {
    if (!this.startedServer) this.archive?.prepareToServe();
    return (this.startedServer ??= new AssetServer(
      this.catalog,
      this.archive?.reader,
      this.settings,
      this.log,
    ));
  }

  /** The site's page for a URL, with `parts` in it. `where` names them in an error. */
  renderPage(
    url: string | undefined,
    parts: unknown,
    where: string,
    exchange: Exchange,
  ): ComposedPage | Promise<ComposedPage> {
    const { site, devServer } = this.settings;
    if (!site || (devServer && !this.sources)) {
      throw new AssetConfigError(
        site
          ? 'With "viteDevServer.url" the app has none of the site\'s pages. Set "viteDevServer" to true.'
          : 'Only a site has pages. Set the assets option "site" to true.',
      );
    }
    return (this.sources ?? this.server).renderPage(url, markupOf(parts, where, site.page), exchange);
  }

  urlRewriter(): UrlRewriter {
    const snapshot = this.catalog.current();
    if (this.rewriter?.snapshot !== snapshot)
      this.rewriter = new UrlRewriter(snapshot, this.settings.base, this.settings.routePath);
    return this.rewriter;
  }

  async close(): Promise<void> {
    await (this.closing ??= Promise.all([this.startedServer?.close(), this.archive?.close()]));
  }
}
