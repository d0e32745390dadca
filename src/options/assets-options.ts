import type { AssetStore } from '../features/archive/stores/asset-store.js';
import type { PageParts } from '../features/site/page-parts.js';

/** `hbs`, `handlebars`, or an instance of express-handlebars. */
export type HandlebarsEngine = HelperRegistry | { handlebars: object };

export interface HelperRegistry {
  registerHelper(name: string, helper: (...args: unknown[]) => unknown): unknown;
}

export interface HelperOptions {
  /** The engine to register the helpers with. */
  handlebars?: HandlebarsEngine;
  /** Puts the helpers among the view locals, for EJS, Pug and Eta. */
  locals?: boolean;
  /** The same as `locals`. */
  ejs?: boolean;
  /** Replaces `asset` in the helpers' names, for a second registration. */
  prefix?: string;
}

export interface ArchiveOptions {
  /** Shared by all instances of the app. */
  store: AssetStore;
  /** How many of the builds that ran last are always kept. Default: 5. */
  keepBuilds?: number;
  /** How long any build is kept after it last ran. Default: 7. */
  keepDays?: number;
  /** Sends a returning browser only what changed since the release that it holds (RFC 9842). Needs Node 22. */
  deltas?: boolean;
}

export interface ViteDevServerOptions {
  /** The address that Vite prints, with its `base`: `http://localhost:5173/assets/`. */
  url: string;
  /** Adds the preamble that React's fast refresh needs. */
  react?: boolean;
}

export interface EmbeddedViteOptions {
  /** Vite's config. Default: the nearest above the build's folder, or the one in the working directory. */
  configFile?: string;
}

/** What `@Req()` or `@Res()` gives. It is `any`, so that a user can declare their adapter's type with no cast. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
type OfAdapter = any;

type MaybePromise<Value> = Value | Promise<Value>;

export interface SiteOptions {
  /**
   * The page for a path that has none. With a list, a path gets the listed page in the nearest folder above it.
   * Default: the tool's shell, such as `200.html`; else `index.html`, unless it has text and there is a `404.html`.
   */
  fallback?: string | readonly string[] | false;
  /**
   * `true` sends every `about.html` at `/about`, and `false` at `/about.html`. The other spelling redirects there.
   * Default: `true` for the pages of Next, SvelteKit, Nuxt and Expo, and `false` for any other page.
   */
  cleanUrls?: boolean;
  /** Paths that never get a page: prefixes of whole segments, such as `'/api'`, and regular expressions. */
  exclude?: readonly (string | RegExp)[];
  /**
   * What to add to every page, such as run-time settings: `{ data: { config } }`. A function runs for each request for a
   * page, which is then `private`. It may set headers, and an `HttpException` that it throws goes to your filters.
   */
  page?:
    | PageParts
    | ((request: OfAdapter, response: OfAdapter) => MaybePromise<PageParts | null | undefined | void>);
  /** Lets the build's own inline scripts through the app's Content-Security-Policy. Default: false. */
  allowInlineScripts?: boolean;
  /** Changes each page as it is sent. `request` and `response` are what `@Req()` and `@Res()` give on your adapter. */
  transform?: (html: string, request: OfAdapter, response: OfAdapter) => MaybePromise<string>;
}

/** Relative paths start at the working directory. */
export interface AssetsOptions {
  /** The build's manifest. Its format is recognised from its content. */
  manifestPath?: string;
  /** The folder served. Default: the manifest's folder. With no manifest, the folder is hashed at startup. */
  root?: string;
  /** `root` is a finished site, such as a single-page app: its pages are served, and no file is renamed. */
  site?: boolean | SiteOptions;
  /** `root` holds files that users upload. Each is served as soon as it is there, and none can run a script. */
  uploads?: boolean;
  /** With `site` or a manifest: exactly which file names hold a hash, as globs under the root or a function. */
  immutable?: readonly string[] | ((path: string) => boolean);
  /** Globs under the root, for source maps, say. Such a file is not served or archived, nor served from the archive. */
  ignore?: readonly string[];
  /** Import specifiers to serve from `node_modules`, beside a hashed folder: `['lit', 'bootstrap/dist/css/bootstrap.css']`. */
  packages?: readonly string[];
  /** An INI file with a `[bundles]` section. */
  bundleConfigPath?: string;
  /** Bundles by name, beside the file or instead of it. */
  bundles?: Record<string, readonly string[]>;
  /** The prefix of every URL: a path, `/`, or a CDN's absolute URL. Default: `/assets`, or `/` for a site. */
  baseUrl?: string;
  /** Where the route is mounted, if a proxy or CDN changes the path. Default: the path of `baseUrl`. */
  routePath?: string;
  /** For development: follows rebuilds, starts with no build, and sends nothing as immutable. */
  autoReload?: boolean;
  /** Lets the app start when `root`, the manifest or a site's fallback page does not exist, as in a test. */
  optional?: boolean;
  /** What `url()` does with an unknown name. Default: `throw` with a manifest or a site, else `passthrough`. */
  onMissing?: 'throw' | 'passthrough';
  /** The view engines that get `asset_url` and the other helpers. */
  helpers?: HelperOptions;
  /** `false` lets a CDN keep files and pages. By default all are private, except files under `bypassFramework` or a CDN's `baseUrl`. */
  private?: boolean;
  /** Extra headers on served files, or a function that gives them for a file's path under the root. */
  headers?: Record<string, string> | ((path: string) => Record<string, string | undefined> | undefined);
  /** The most bytes of file content held in memory; 0 holds none. Default: 64 MiB. */
  cacheSize?: number;
  /** Compresses a file when it is first asked for, where the build has no `.br` or `.gz` of it. Default: true for a site. */
  compress?: boolean;
  /** Keeps the app's global guards and interceptors off the files, as other static servers do. Middleware still runs. */
  skipGuards?: boolean;
  /** Answers hits at Node's HTTP server. **All middleware and guards are skipped, global ones too.** */
  bypassFramework?: boolean;
  /** Hex characters of SHA-256 in the names of a hashed folder, from 6 to 64. Default: 8. */
  hashLength?: number;
  /** Fingerprints asset URLs in the app's `text/html` responses. */
  rewriteHtml?: boolean;
  /** For development: runs Vite inside the app, or with `url` points at one that you run. No build is read. */
  viteDevServer?: boolean | EmbeddedViteOptions | ViteDevServerOptions;
  /** Puts Subresource Integrity on tags, preloads and the import map. */
  integrity?: boolean;
  /** Publishes each build to a shared store, so that any instance serves the files of any archived build. */
  archive?: ArchiveOptions;
}
