// Attaches to the core each feature that an option turns on. What a feature needs from Nest is attached in `nest/`.

import { AssetNames } from './core/build/asset-names.js';
import { LiveCatalog } from './core/build/live/live-catalog.js';
import { FolderReader } from './core/build/readers/folder-reader.js';
import { manifestReader } from './core/build/readers/manifest-reader.js';
import { type Progress, SnapshotLoader } from './core/build/snapshot-loader.js';
import { DiskContent } from './core/files/disk-content.js';
import { ImageWriter } from './core/html/image-writer.js';
import { type TagPolicy, TagWriter, withoutContent } from './core/html/tag-writer.js';
import { AssetServer } from './core/http/asset-server.js';
import { BuildSource } from './core/http/build-source.js';
import { Encoder, type ExtraEncoding } from './core/http/encoding/encoder.js';
import { ContentCache } from './core/http/respond/content-cache.js';
import { customHeadersOf } from './core/http/respond/custom-headers.js';
import { FileResponder } from './core/http/respond/file-responder.js';
import { ServedFileFactory } from './core/http/respond/served-file-factory.js';
import type { Exchange, FileSource } from './core/http/source.js';
import { AssetConfigError } from './core/messages/errors.js';
import { type AppLog, withoutRepeats } from './core/messages/log.js';
import type * as ArchiveParts from './features/archive/archive-parts.js';
import type * as DeltaParts from './features/deltas/deltas.js';
import { withPackages } from './features/packages/package-build.js';
import { UrlRewriter } from './features/rewrite-html/url-rewriter.js';
import type { ComposedPage } from './features/site/page-composer.js';
import { markupOf } from './features/site/page-parts.js';
import { PageResponder } from './features/site/page-responder.js';
import { siteReader, withSiteWarning } from './features/site/site-build.js';
import { filesOfBuild, filesOfSourceCode } from './features/site/site-files.js';
import { SiteSource } from './features/site/site-source.js';
import { UploadFolder } from './features/uploads/upload-folder.js';
import { UploadNames } from './features/uploads/upload-names.js';
import { UploadSource } from './features/uploads/upload-source.js';
import { devServerTags } from './features/vite/dev-server-tags.js';
import { nonceMetaFor } from './features/vite/nonce-meta.js';
import type * as ViteParts from './features/vite/vite-parts.js';
import type { Settings } from './options/settings.js';

/** The features whose code is loaded only for an app that uses them. */
interface LoadedFeatures {
  readonly vite?: typeof ViteParts & { readonly embedded: ViteParts.EmbeddedVite };
  readonly archive?: typeof ArchiveParts & { readonly started: ArchiveParts.Archive };
  readonly deltas?: typeof DeltaParts;
}

/** The parts that answer requests. */
export interface Serving {
  readonly server: AssetServer;
  readonly site?: SiteSource;
  readonly viteSource?: ViteParts.ViteSource;
  close(): Promise<void>;
}

/** The working parts of one registration. `AssetEnvironment` is its public face. */
export class AssetRuntime {
  readonly names: AssetNames;
  readonly tagWriter: TagWriter;
  readonly imageWriter: ImageWriter;
  readonly uploads?: UploadFolder;
  private readonly tagPolicy: TagPolicy;
  private startedServing?: Serving;
  private rewriter?: UrlRewriter;
  private closing?: Promise<unknown>;

  private constructor(
    readonly settings: Settings,
    readonly loader: SnapshotLoader,
    readonly catalog: LiveCatalog,
    public features: LoadedFeatures,
    readonly log: AppLog,
    /** The registration's name. */
    readonly registration: string | undefined,
  ) {
    const { vite } = features;
    const sources = vite && new vite.ViteSourceNames(vite.embedded, log);
    if (settings.uploads) this.uploads = new UploadFolder(settings);
    this.names = this.uploads
      ? new UploadNames(this.uploads, { ...settings, devServer: undefined }, log)
      : new AssetNames({ ...settings, devServer: settings.devServer?.base, sources }, log);
    const devServer = vite?.embedded ?? settings.devServer;
    this.tagPolicy = {
      ...settings,
      devServer: devServer && devServerTags(devServer),
      nonceTagsFor: nonceMetaFor,
    };
    this.tagWriter = new TagWriter(catalog, this.names, this.tagPolicy);
    this.imageWriter = new ImageWriter(catalog, this.names, this.tagPolicy);
  }

  static async open(settings: Settings, log: AppLog, registration?: string): Promise<AssetRuntime> {
    const runtime = await AssetRuntime.read(settings, log, registration);
    await runtime.publish([]);
    return runtime;
  }

  /** The first half of `open`. It can make URLs, but must not serve before `publish`. */
  static async read(settings: Settings, log: AppLog, registration?: string): Promise<AssetRuntime> {
    const loader = createLoader(settings);
    const policy = {
      autoReload: settings.autoReload,
      allowsUnknownNames: settings.onMissing === 'passthrough',
    };
    const catalog = new LiveCatalog(loader, policy, log);
    await catalog.follower.start();
    return new AssetRuntime(settings, loader, catalog, await loadVite(settings, log), log, registration);
  }

  /** Leaves out the folders that other registrations serve, and only then gives the build to the archive. */
  async publish(otherRoots: readonly string[]): Promise<void> {
    const { settings, loader, catalog, log, registration } = this;
    loader.leaveOut(otherRoots);
    this.uploads?.leaveOut(otherRoots);
    if (loader.withheld.hasOtherRoots) await catalog.follower.start();
    // A test may hand an app an environment that is open already.
    if (!this.features.archive)
      this.features = { ...this.features, ...(await loadArchive(settings, catalog, log, registration)) };
  }

  /** It is made on first use, so that a worker with no route reads no other build. */
  get serving(): Serving {
    return (this.startedServing ??= startServing(this));
  }

  /** The site's page for a URL, with `parts` in it. `where` names the parts in an error. */
  async renderPage(
    exchange: Exchange,
    url: string | undefined,
    parts: unknown,
    where: string,
  ): Promise<ComposedPage> {
    const { site, devServer } = this.settings;
    if (!site) throw new AssetConfigError('Only a site has pages. Set the assets option "site" to true.');
    if (devServer && !this.features.vite) {
      throw new AssetConfigError(
        'With "viteDevServer.url" the app has none of the site\'s pages. Set "viteDevServer" to true.',
      );
    }
    return this.serving.site!.renderPage(exchange, url, markupOf(parts, where, site.page));
  }

  /** For a page that is not served from `origin`. A browser could not check its files' integrity without CORS. */
  writersAt(origin: string): Pick<AssetRuntime, 'tagWriter' | 'imageWriter'> {
    const policy = { ...this.tagPolicy, origin, integrity: false };
    return {
      tagWriter: new TagWriter(this.catalog, this.names, policy),
      imageWriter: new ImageWriter(this.catalog, this.names, policy),
    };
  }

  /** The bytes that a browser would get for a name. */
  async bytesOf(name: string): Promise<Buffer> {
    const snapshot = this.catalog.currentFor(name);
    const asset = this.names.asset(snapshot, name);
    if (this.features.vite) return this.features.vite.embedded.read(asset.path);
    if (!asset.file) throw withoutContent(this.names, snapshot, asset);
    // A copy, since the caller may write to it.
    return asset.file.bytes ? Buffer.from(asset.file.bytes) : new DiskContent(asset.file).read();
  }

  urlRewriter(): UrlRewriter {
    const snapshot = this.catalog.current();
    if (this.rewriter?.snapshot !== snapshot)
      this.rewriter = new UrlRewriter(snapshot, this.settings.base, this.settings.routePath);
    return this.rewriter;
  }

  async close(): Promise<void> {
    this.catalog.follower.close();
    await (this.closing ??= Promise.all([
      this.startedServing?.close(),
      this.features.archive?.started.close(),
    ]));
  }
}

/** Makes the loader of a build, with the reader that the options call for. */
export function createLoader(settings: Settings, progress?: Progress): SnapshotLoader {
  const { site, manifestPath, packages, base, hashLength } = settings;
  if (site) return new SnapshotLoader(settings, siteReader(site), progress);
  if (manifestPath !== undefined) return new SnapshotLoader(settings, manifestReader, progress);
  const folderReader = new FolderReader(base, hashLength);
  const reader = packages ? withPackages(folderReader, packages) : folderReader;
  return new SnapshotLoader(settings, withSiteWarning(reader), progress);
}

/** `webpackMode: 'eager'` keeps an app's webpack bundle in one file. */
async function loadVite(settings: Settings, log: AppLog): Promise<LoadedFeatures> {
  if (!settings.vite) return {};
  const parts = await import(/* webpackMode: 'eager' */ './features/vite/vite-parts.js');
  return { vite: { ...parts, embedded: new parts.EmbeddedVite(settings.vite, settings, log) } };
}

async function loadArchive(
  settings: Settings,
  catalog: LiveCatalog,
  log: AppLog,
  registration: string | undefined,
): Promise<LoadedFeatures> {
  if (!settings.archive) return {};
  const parts = await import(/* webpackMode: 'eager' */ './features/archive/archive-parts.js');
  const scope = { name: registration, routePath: settings.routePath };
  const { follower } = catalog;
  const first = follower.snapshot;
  const started = await parts.startArchive(settings.archive, scope, first, log);
  follower.onNewBuild = (snapshot) => started.follow(snapshot);
  // A call may have shown a new build while the first was being published.
  if (follower.snapshot !== first) follower.noticeChange();
  const deltas = settings.archive.deltas
    ? await import(/* webpackMode: 'eager' */ './features/deltas/deltas.js')
    : undefined;
  return { archive: { ...parts, started }, deltas };
}

/** Wraps the sources around each other: a site around the archive, and that around the build or Vite. */
function startServing({
  settings,
  loader,
  catalog,
  features,
  log,
  registration,
  uploads,
}: AssetRuntime): Serving {
  const { vite, archive } = features;
  // A function that gives a bad header should stop startup, and not fail a request.
  if (typeof settings.headers === 'function')
    for (const path of catalog.current().files.keys()) customHeadersOf(settings.headers, path);

  const quietLog = withoutRepeats(log);
  const cache = new ContentCache(settings.cacheSize);
  const encoder = new Encoder(cache);
  const deltas: ExtraEncoding | undefined =
    archive &&
    features.deltas?.startDeltas(
      { archive: archive.started.reader, catalog, encoder, cache, basePath: settings.base.path },
      log,
    );
  // Under Vite, pages change with each edit, and come from the app's own origin.
  const policy = vite ? { ...settings, compress: false, crossOrigin: false } : settings;
  const factory = new ServedFileFactory(policy, quietLog, deltas);
  const responder = new FileResponder(cache, encoder, settings.private, deltas);

  const viteSource = vite && new vite.ViteSource(vite.embedded, factory, settings, quietLog);
  let source: FileSource = viteSource ?? new BuildSource(catalog, factory, responder, settings, quietLog);

  if (archive) {
    archive.started.prepareToServe();
    const queriesNameVersions = !settings.site || settings.manifestPath !== undefined;
    const options = {
      ...settings,
      catalog,
      factory,
      responder,
      queriesNameVersions,
      withheld: loader.withheld,
    };
    source = new archive.ArchiveSource(source, archive.started.reader, options);
  }

  let site: SiteSource | undefined;
  if (settings.site) {
    const files = vite
      ? filesOfSourceCode(() => vite.pagesOf(vite.embedded), settings.site, settings.base)
      : filesOfBuild(catalog, settings.autoReload);
    const pages = new PageResponder({ ...policy, site: settings.site }, { responder, factory, cache }, log);
    site = new SiteSource(source, files, pages, {
      ...settings,
      registration,
      exclude: settings.site.exclude,
    });
  }

  const uploadSource = uploads && new UploadSource(uploads, factory, responder);

  const close = async (): Promise<void> => {
    encoder.close();
    await deltas?.close();
  };
  return {
    server: new AssetServer(uploadSource ?? site ?? source, settings, registration, log, quietLog),
    site,
    viteSource,
    close,
  };
}
