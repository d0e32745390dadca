// This folder turns the user's options into `Settings`. `option-table.ts` says what each option accepts, and this file
// checks the options against each other and fills in the defaults.

import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { ArchivePolicy } from '../features/archive/archive.js';
import { DEFAULT_RETENTION } from '../features/archive/prune/retention.js';
import { type BundleDefinition, MAX_BUNDLE_NAMES } from '../core/build/bundles/bundle-file.js';
import { ImmutableOption } from '../core/build/fingerprints/immutable-option.js';
import { IgnoredFiles } from '../core/build/ignored-files.js';
import { defaultRootOf } from '../core/build/manifests/manifest-file.js';
import type { PackageSource } from '../features/packages/package-walk.js';
import { unlistedPackageHint } from '../features/packages/unlisted-package.js';
import type { BuildSettings } from '../core/build/snapshot-loader.js';
import { handlebarsIn } from '../features/view-helpers/handlebars.js';
import type { DevServer } from '../features/vite/dev-server-tags.js';
import type { RoutePaths } from '../core/http/asset-server.js';
import type { Privacy } from '../core/http/privacy.js';
import type { FilePolicy } from '../core/http/respond/served-file-factory.js';
import { checkHeaders } from '../core/http/respond/custom-headers.js';
import { AssetConfigError } from '../core/messages/errors.js';
import { displayPath, isInside } from '../core/messages/paths.js';
import { BaseUrl, withoutEndSlashes } from '../core/text/url-text.js';
import type { ViteSettings } from '../features/vite/embedded-vite.js';
import type {
  AssetsOptions,
  EmbeddedViteOptions,
  HelperOptions,
  HelperRegistry,
  ViteDevServerOptions,
} from './assets-options.js';
import { explainForeignOption } from './foreign-options.js';
import { badOption, checkOptions } from './option-rules.js';
import { OPTION_RULES } from './option-table.js';
import { type SiteSettings, siteSettingsOf } from './site-settings.js';
import { checkUploadOptions } from './upload-options.js';

/** The options, checked, with their defaults filled in. */
export interface Settings extends BuildSettings, FilePolicy, RoutePaths {
  readonly site?: SiteSettings;
  /** Set if `servedFolder` holds uploads. There is then no build to read, and so no `root`. */
  readonly uploads: boolean;
  readonly packages?: PackageSource;
  /** Set for a plain folder, where an unknown name may be of a package that `packages` does not list. */
  readonly hintForUnknown?: (name: string) => string;
  readonly hashLength: number;
  readonly servedFolder: string;
  readonly autoReload: boolean;
  readonly cacheSize: number;
  readonly private: Privacy;
  readonly onMissing: 'throw' | 'passthrough';
  readonly helpers: {
    readonly handlebars?: HelperRegistry;
    readonly locals: boolean;
    readonly prefix: string;
  };
  readonly skipGuards: boolean;
  readonly bypassFramework: boolean;
  readonly rewriteHtml: boolean;
  readonly devServer?: DevServer;
  /** Set if Vite's development server runs inside the app. */
  readonly vite?: ViteSettings;
  readonly archive?: ArchivePolicy & { readonly deltas: boolean };
}

export interface Context {
  /** Whether the `decorators` option puts a guard on the assets' route. */
  readonly guarded?: boolean;
  /** Whether a Nest app serves the files. */
  readonly served?: boolean;
  readonly misplaced?: (name: string) => string | undefined;
}

export function settingsOf(
  options: AssetsOptions,
  { guarded = false, served = false, misplaced }: Context = {},
): Settings {
  checkOptions(options, OPTION_RULES, (name) => misplaced?.(name) ?? explainForeignOption(name));
  const { headers = {}, viteDevServer, archive, autoReload = false, bypassFramework = false } = options;
  const { uploads = false, skipGuards = false } = options;
  if (uploads) checkUploadOptions(options);
  if (bypassFramework && (guarded || options.private)) {
    const other = guarded ? 'the guard in "decorators"' : '"private"';
    throw badOption(
      'bypassFramework',
      `skips every guard, so it cannot go with ${other}. Remove one of the two.`,
    );
  }

  if (skipGuards && guarded)
    throw badOption('skipGuards', 'cannot go with the guard in "decorators". Remove one of the two.');

  const site = siteSettingsOf(options);
  if (options.immutable && !site && !options.manifestPath)
    throw badOption(
      'immutable',
      'needs "site" or "manifestPath". In a plain folder, each file gets a hash already.',
    );

  if (options.packages?.length && (site || options.manifestPath || viteDevServer))
    throw badOption(
      'packages',
      'is for a plain folder. With a bundler, import the packages in your source instead.',
    );

  const base = new BaseUrl(options.baseUrl ?? (site ? '/' : '/assets'));
  const manifestPath = options.manifestPath && resolve(options.manifestPath);
  const servedFolder = rootOf(options, manifestPath);
  const isDevelopment = autoReload || Boolean(viteDevServer);
  const routePath = withoutEndSlashes(options.routePath ?? base.path);
  const from = process.cwd();
  const isPlainFolder = !site && !manifestPath && !viteDevServer && !uploads;
  return {
    servedFolder,
    root: viteDevServer || uploads ? undefined : servedFolder,
    uploads,
    manifestPath,
    site,
    packages: options.packages?.length ? { specifiers: [...options.packages], from } : undefined,
    hintForUnknown: isPlainFolder ? (name) => unlistedPackageHint(name, from) : undefined,
    immutable: options.immutable && new ImmutableOption(options.immutable),
    ignore: options.ignore?.length ? new IgnoredFiles(options.ignore) : undefined,
    bundleConfigPath: options.bundleConfigPath && resolve(options.bundleConfigPath),
    bundles: bundlesOf(options.bundles ?? {}),
    base,
    routePath,
    // Pages and redirects stay on the app's own origin, even where a CDN has the files.
    publicPath: base.origin ? routePath : base.path,
    crossOrigin: base.origin !== '',
    autoReload,
    optional: options.optional ?? false,
    onMissing: options.onMissing ?? (manifestPath || site ? 'throw' : 'passthrough'),
    helpers: helpersOf(options.helpers ?? {}),
    private: privacyOf(options, base, guarded),
    headers: typeof headers === 'function' ? headers : checkHeaders(headers, 'The assets option "headers"'),
    cacheSize: options.cacheSize ?? 64 * 1024 * 1024,
    compress: options.compress ?? site !== undefined,
    skipGuards,
    bypassFramework,
    hashLength: options.hashLength ?? 8,
    rewriteHtml: options.rewriteHtml ?? false,
    // In development the files come from the app, even if `baseUrl` names a CDN, which has none of the source.
    ...developmentOf(viteDevServer, base.origin ? new BaseUrl(routePath) : base, served),
    integrity: options.integrity ?? false,
    // A development build hands out no lasting URL, and must not push real releases out of the store.
    archive:
      archive && !isDevelopment
        ? {
            store: archive.store,
            keepBuilds: archive.keepBuilds ?? DEFAULT_RETENTION.keepBuilds,
            keepDays: archive.keepDays ?? DEFAULT_RETENTION.keepDays,
            deltas: archive.deltas ?? false,
          }
        : undefined,
  };
}

function privacyOf(options: AssetsOptions, base: BaseUrl, guarded: boolean): Privacy {
  if (options.private !== undefined)
    return { files: options.private, pages: options.private, isByDefault: false };
  if (guarded) return { files: true, pages: true, isByDefault: false };
  // Whoever skips the guards, or links to a CDN, has said that the files are for anyone. Pages take neither way.
  const isForAnyone = options.bypassFramework === true || base.origin !== '';
  return { files: !isForAnyone, pages: true, isByDefault: !isForAnyone };
}

function developmentOf(
  option: AssetsOptions['viteDevServer'],
  base: BaseUrl,
  served: boolean,
): Pick<Settings, 'devServer' | 'vite'> {
  if (!option) return {};
  if (process.env.NODE_ENV === 'production')
    throw badOption(
      'viteDevServer',
      'is for development, and NODE_ENV is "production". Turn the option off and serve a build. If this is development, unset NODE_ENV.',
    );
  const { url, react, configFile }: Partial<ViteDevServerOptions & EmbeddedViteOptions> =
    option === true ? {} : option;
  if (url !== undefined) {
    if (configFile === undefined) return { devServer: { base: new BaseUrl(url), react: react ?? false } };
    throw badOption(
      'viteDevServer',
      'takes "url" for a Vite that you run, or "configFile" for one inside the app. Remove one of the two.',
    );
  }
  // `{ url: process.env.VITE_URL }` with the variable unset must not start Vite inside the app, which would expose
  // the source.
  if (option !== true && ('url' in option || react !== undefined))
    throw badOption(
      'viteDevServer.url',
      'must be a URL such as "http://localhost:5173", not undefined. To run Vite inside the app, set "viteDevServer" to true.',
    );
  if (!served)
    throw badOption(
      'viteDevServer',
      'runs Vite on the route of a Nest app, and here there is none. Run Vite yourself, and give its address as { url }.',
    );
  return { devServer: { base, react: false }, vite: { base, configFile: configFile && resolve(configFile) } };
}

function rootOf({ root, viteDevServer }: AssetsOptions, manifestPath: string | undefined): string {
  if (root !== undefined) return resolve(root);
  if (manifestPath === undefined) {
    if (viteDevServer) return process.cwd();
    throw new AssetConfigError(
      'The assets options name no files. Give "manifestPath" for a build, or "root" for a site or a plain folder.',
    );
  }
  const folder = defaultRootOf(manifestPath);
  if (isInside(folder, process.cwd()) && existsSync(join(folder, 'package.json'))) {
    throw new AssetConfigError(
      `${displayPath(manifestPath)} lies at the top of the project, so its folder would be served with all the source in it. ` +
        'Set "root" to the folder of the build.',
    );
  }
  return folder;
}

function bundlesOf(bundles: Readonly<Record<string, unknown>>): Map<string, BundleDefinition> {
  return new Map(
    Object.entries(bundles).map(([name, names]) => {
      if (
        !Array.isArray(names) ||
        names.length > MAX_BUNDLE_NAMES ||
        !names.every((member) => typeof member === 'string')
      ) {
        throw badOption(`bundles.${name}`, 'must be an array of at most 100,000 names, such as ["a.js"].');
      }
      return [name, { names: [...names], where: 'The bundles option' }];
    }),
  );
}

function helpersOf({ handlebars, locals, ejs, prefix = 'asset' }: HelperOptions): Settings['helpers'] {
  return { handlebars: handlebarsIn(handlebars), locals: locals === true || ejs === true, prefix };
}
