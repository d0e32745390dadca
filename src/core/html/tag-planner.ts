import type { AssetNames } from '../build/asset-names.js';
import type { LazyBundle } from '../build/lazy-bundle.js';
import { type Asset, findAsset, findBundle, findEntry, type Snapshot } from '../build/snapshot.js';
import type { BuildFile } from '../files/build-file.js';
import { AssetConfigError } from '../messages/errors.js';
import {
  isScript,
  isScriptSource,
  isStylesheet,
  isStylesheetSource,
  mediaTypeOf,
} from '../text/media-type.js';
import { originOf } from '../text/url-text.js';
import type { Role } from './tag-options.js';
import type { Attributes, Tag } from './tag.js';

/** A tag before the caller's attributes are added. */
export interface PlannedTag extends Tag {
  readonly role: Role;
  /** The value of `only` that keeps this tag. */
  readonly side: 'css' | 'js' | 'other';
  /** Identifies the tag in a `PageMemory`. */
  readonly key: string;
}

/** The files that the name of an asset or a bundle stands for, without repeats. */
export interface Members {
  readonly assets: readonly Asset[];
  /** The chunks that the assets import, according to the manifest. */
  readonly imports: readonly Asset[];
  /** The modules that the assets import statically, found by reading the scripts of a folder with no manifest. */
  readonly scannedImports: readonly Asset[];
  /** The URLs of the stylesheets that the bundler's code fetches with CORS. It uses no preload in another mode. */
  readonly corsUrls: ReadonlySet<string>;
}

/** Decides which tags a name needs. */
export class TagPlanner {
  constructor(
    private readonly names: AssetNames,
    private readonly integrityOf: ((file: BuildFile) => string) | undefined,
  ) {}

  members(snapshot: Snapshot, name: string): Members {
    const looksLikeFile = typeof name !== 'string' || /\.\w+$/.test(name);
    const isFile = !findBundle(snapshot, name) && (looksLikeFile || findAsset(snapshot, name) !== undefined);
    const bundle: LazyBundle = isFile ? { names: [name], imports: [] } : this.names.bundle(snapshot, name);
    // A bundle may list a bundler's entry, which brings its own stylesheets and imports.
    const parts = bundle.names.map(
      (member): LazyBundle =>
        (isFile ? undefined : findEntry(snapshot, member)) ?? {
          names: [member],
          imports: [],
        },
    );
    const distinct = (names: readonly string[]): Asset[] => {
      const assets = names.map((member) => this.names.asset(snapshot, member));
      return [...new Map(assets.map((asset) => [asset.url, asset])).values()];
    };
    const { modules } = snapshot;
    const assets = distinct(parts.flatMap((part) => part.names)).map((asset) =>
      modules?.isModule(asset) ? { ...asset, module: true } : asset,
    );
    const urls = new Set(assets.map(({ url }) => url));
    const others = (names: readonly string[]): Asset[] => distinct(names).filter(({ url }) => !urls.has(url));
    const corsStylesheets = distinct([bundle, ...parts].flatMap((part) => part.corsStylesheets ?? []));
    return {
      assets,
      corsUrls: new Set(corsStylesheets.map(({ url }) => url)),
      imports: others([bundle, ...parts].flatMap((part) => part.imports)),
      scannedImports: others(modules?.withStaticImports(assets) ?? []).map((asset) => ({
        ...asset,
        module: true,
      })),
    };
  }

  tags(snapshot: Snapshot, { assets, imports, scannedImports, corsUrls }: Members): PlannedTag[] {
    const untaggable = assets.find((asset) => this.sideOf(asset) === 'other');
    if (untaggable) {
      const hint = untaggable.file ? '' : this.names.hintFor(snapshot, untaggable.path);
      const fix = hint || ' Use its URL in your own tag, or preload it.';
      throw new AssetConfigError(
        `${untaggable.path} is neither a stylesheet nor a script, so it has no tag.${fix}`,
      );
    }
    const stylesheets = assets.filter((asset) => this.sideOf(asset) === 'css');
    const scripts = assets.filter((asset) => this.sideOf(asset) === 'js');
    return [
      ...stylesheets.map((asset) =>
        this.plan('stylesheet', asset, {
          rel: 'stylesheet',
          href: asset.url,
          crossorigin: corsUrls.has(asset.url) && 'anonymous',
        }),
      ),
      ...[...imports, ...scannedImports].map((asset) =>
        this.plan('import', asset, { rel: 'modulepreload', href: asset.url }),
      ),
      ...scripts.map((asset) =>
        asset.legacy
          ? this.plan('legacy', asset, { nomodule: asset.legacy === 'fallback', src: asset.url })
          : this.plan('script', asset, { type: isModule(asset) && 'module', src: asset.url }),
      ),
    ];
  }

  preloads({ assets, imports, scannedImports, corsUrls }: Members, asModules: boolean): PlannedTag[] {
    return [...assets, ...imports, ...scannedImports].map((asset) => {
      const side = this.sideOf(asset);
      const href = asset.url;
      if (side === 'js' && (asModules || isModule(asset)))
        return this.plan('preload', asset, { rel: 'modulepreload', href });
      if (side === 'js') return this.plan('preload', asset, { rel: 'preload', href, as: 'script' });
      if (side === 'css') {
        const crossorigin = corsUrls.has(href) && 'anonymous';
        return this.plan('preload', asset, { rel: 'preload', href, as: 'style', crossorigin });
      }
      const type = mediaTypeOf(asset.path);
      const as = destinationOf(type);
      // Browsers preload no media, and warn of the attempt. A prefetch fills the cache that the player reads.
      if (as === 'audio' || as === 'video') return this.plan('preload', asset, { rel: 'prefetch', href });
      // Fonts and `fetch()` always use CORS, and a preload in another mode is fetched again.
      const crossorigin = (as === 'font' || as === 'fetch') && 'anonymous';
      return this.plan('preload', asset, {
        rel: 'preload',
        href,
        as,
        type: as !== 'fetch' && type,
        crossorigin,
      });
    });
  }

  sideOf({ path, isSource }: Asset): PlannedTag['side'] {
    if (isSource ? isStylesheetSource(path) : isStylesheet(path)) return 'css';
    return (isSource ? isScriptSource(path) : isScript(path)) ? 'js' : 'other';
  }

  private plan(role: Role, asset: Asset, attributes: Attributes): PlannedTag {
    const side = this.sideOf(asset);
    // Browsers do not check the integrity of images or media, and warn about a preload that asks them to.
    const isChecked = side !== 'other' || attributes.as === 'font';
    const integrity = isChecked && asset.file ? this.integrityOf?.(asset.file) : undefined;
    // A browser can check the integrity of a file from another origin only with CORS.
    const needsCors = integrity !== undefined && originOf(asset.url) !== '';
    const crossorigin = needsCors ? 'anonymous' : (attributes.crossorigin ?? false);
    const isHint = role === 'import' || role === 'preload';
    return {
      role,
      side,
      key: isHint ? `preload ${asset.url}` : asset.url,
      element: role === 'script' || role === 'legacy' ? 'script' : 'link',
      attributes: { ...attributes, integrity, crossorigin },
    };
  }
}

export function isModule({ module, path }: Asset): boolean {
  return module === true || /\.mjs$/i.test(path);
}

function destinationOf(type: string): string {
  if (type === 'application/vnd.ms-fontobject') return 'font';
  if (type === 'text/vtt') return 'track';
  return /^(font|image|audio|video)\//.exec(type)?.[1] ?? 'fetch';
}
