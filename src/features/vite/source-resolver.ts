import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import type { IgnoredFiles } from '../../core/build/ignored-files.js';
import { type PageFiles, SitePages, type SiteSource } from '../site/site-pages.js';
import { unlessGone } from '../../core/files/scan-folder.js';
import type { PageMatch } from '../site/page-table.js';
import type { Request } from '../../core/http/reply.js';
import type { Target } from '../../core/http/request.js';
import { type Resolution, Resolver, type ResolverOptions } from '../../core/http/resolve/resolver.js';
import { isInside } from '../../core/messages/paths.js';
import { isPage } from '../../core/text/media-type.js';
import { splitSuffix } from '../../core/text/url-text.js';
import type { EmbeddedVite, SourceFile } from './embedded-vite.js';
import { isMountedAt } from './plugin-middleware.js';

export interface SourceResolverOptions extends ResolverOptions {
  readonly site?: SiteSource & ResolverOptions['site'];
  readonly ignore?: IgnoredFiles;
}

const VITES_OWN = /^@(?:vite|fs|id)\/|^@react-refresh$/;
/** Plugins name their modules so, and apps their profile pages. */
const MAYBE_VIRTUAL = /^(?:@|__)/;
const AS_MODULE = /(?:^|&)(?:html-proxy|import)(?:&|=|$)/;

/** The disk takes `a//b` and `x/../a/b` for `a/b`, and middleware does not. A module's id may hold a URL. */
export function isPlainPath(path: string): boolean {
  return !/\0|(?:^|\/)\.\.?(?:\/|$)|^\/|^(?!@id\/).*\/\//s.test(path);
}

/** Resolves a request in the source that Vite serves. It asks the disk each time. */
export class SourceResolver extends Resolver<SourceResolverOptions> {
  constructor(
    private readonly vite: EmbeddedVite,
    options: SourceResolverOptions,
  ) {
    super(options);
  }

  override resolve(request: Request): Resolution {
    const resolution = super.resolve(request);
    const isOpen = ['page', 'redirect', 'miss'].includes(resolution.kind);
    return isOpen && this.mountsOver(resolution.target).length > 0
      ? { ...resolution, isForPlugin: true }
      : resolution;
  }

  mayHaveTopName(): boolean {
    return this.options.site !== undefined;
  }

  sitePages(): SitePages | undefined {
    const { site, base } = this.options;
    const config = this.vite.server?.config;
    if (!site || !config) return undefined;
    const files: PageFiles = {
      mayHaveBrackets: true,
      has: (path) => this.pageFile(path) !== undefined,
      read: (path) => {
        const page = this.pageFile(path);
        return page && unlessGone(() => readFileSync(page.file, 'utf8'));
      },
      bracketsIn(folder) {
        const roots = isPlainPath(folder) ? [config.root, config.publicDir].filter(Boolean) : [];
        const listings = roots
          .map((root) => namesIn(join(root, folder)))
          .filter((names) => names !== undefined);
        return listings.length > 0 ? listings.flat().filter((name) => name[0] === '[') : undefined;
      },
    };
    return new SitePages(files, site, base);
  }

  pageFile(path: string): SourceFile | undefined {
    return isPage(path) && isPlainPath(path) ? this.vite.find(path) : undefined;
  }

  override async namesOf(resolution: Resolution): Promise<string[]> {
    // A plugin's middleware also answers to other spellings of its path.
    const mounted = this.mountsOver(resolution.target).flatMap((at) => [
      at,
      at + resolution.target.path.slice(at.length),
    ]);
    const names = [...(await super.namesOf(resolution)), ...mounted];
    for (const path of await this.sourcesOf(resolution.target))
      names.push(...(await super.namesOf({ kind: 'file', target: { path, query: '' } })));
    return names;
  }

  /** The file that `ignore` leaves out, if Vite would take the request for one. */
  async ignoredFileOf(target: Target): Promise<string | undefined> {
    const { ignore } = this.options;
    if (!ignore || !isPlainPath(target.path)) return undefined;
    const asked = this.vite.findAny(target.path) ? [target.path] : [];
    return [...asked, ...(await this.sourcesOf(target))].find((path) => ignore.has(path));
  }

  protected resolveFile(target: Target, { headers }: Request): Resolution | undefined {
    const { path, query } = target;
    const config = this.vite.server?.config;
    if (!config || !isPlainPath(path)) return undefined;
    const isOnDisk = this.vite.find(path) !== undefined;
    const isKnown =
      isOnDisk ||
      VITES_OWN.test(path) ||
      (MAYBE_VIRTUAL.test(path) && ['script', 'style'].includes(String(headers['sec-fetch-dest']))) ||
      // A dependency is asked for before Vite has written it.
      isInside(config.cacheDir, join(config.root, path));
    const page = isOnDisk && !AS_MODULE.test(query) ? this.asPage(target) : undefined;
    return isKnown ? { kind: 'file', target, page } : undefined;
  }

  protected resolvePage(target: Target, page: PageMatch): Resolution | undefined {
    return AS_MODULE.test(target.query) ? undefined : { kind: 'page', target, page };
  }

  protected otherBuildsFor(): undefined {
    return undefined;
  }

  /**
   * The paths under `public/` or the root of what a request may lead to. Vite also serves a file by its absolute path,
   * with no extension, and inside its source map.
   */
  private async sourcesOf({ path }: Target): Promise<string[]> {
    const { server, workingDirectory } = this.vite;
    if (!server) return [];
    const { config, environments } = server;
    const sources: string[] = [];
    for (const name of new Set([path, path.replace(/\.map$|\/$/, '')])) {
      const url = `/${name}`.replace(/^\/@id\//, '');
      const resolved = await workingDirectory
        .run(() => environments.client.pluginContainer.resolveId(url))
        .catch(() => null);
      const [file] = splitSuffix(resolved?.id ?? '');
      const folder = [config.publicDir, config.root].find((at) => at && file && isInside(at, file));
      if (folder) sources.push(relative(folder, file).replaceAll('\\', '/'));
    }
    return sources;
  }

  /** The paths of the plugins' middleware that a request would reach. */
  private mountsOver({ path }: Target): string[] {
    const mounts = this.vite.pluginLayers.flatMap((layer) => layer.path?.slice(1) ?? []);
    return mounts.filter((at) => isMountedAt(at, path) && isPlainPath(path));
  }
}

function namesIn(folder: string): string[] | undefined {
  try {
    return readdirSync(folder);
  } catch {
    return undefined;
  }
}
