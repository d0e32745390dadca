import { join } from 'node:path';
import { choosePages, type SiteSource } from '../catalog/sources/site-build.js';
import type { Holdings } from '../http/claims.js';
import { locatePage, type PageMatch } from '../http/pages/page-table.js';
import type { Request } from '../http/reply.js';
import { parseTarget, type Target } from '../http/resolve/request-target.js';
import { isInside } from '../messages/paths.js';
import { isPage } from '../text/media-type.js';
import type { EmbeddedVite, SourceFile } from './embedded-vite.js';

const VITES_OWN = /^@(?:vite|fs|id)\/|^@react-refresh$/;
/** Plugins name their modules so, and apps their profile pages. */
const MAYBE_VIRTUAL = /^(?:@|__)/;
const AS_MODULE = /(?:^|&)(?:html-proxy|import)(?:&|=|$)/;

/** What Vite has, in place of a build: asked of the disk each time. */
export class SourceFiles implements Holdings {
  constructor(
    private readonly vite: EmbeddedVite,
    private readonly routePath: string,
    private readonly site: SiteSource | undefined,
  ) {}

  targetOf({ url = '' }: Request): Target | undefined {
    return parseTarget(url, this.routePath);
  }

  hasFile({ path }: Target, { headers }: Request): boolean {
    const config = this.vite.server?.config;
    if (!config) return false;
    return (
      VITES_OWN.test(path) ||
      (MAYBE_VIRTUAL.test(path) && ['script', 'style'].includes(String(headers['sec-fetch-dest']))) ||
      // A dependency is asked for before Vite has written it.
      isInside(config.cacheDir, join(config.root, path)) ||
      this.vite.find(path) !== undefined
    );
  }

  pageFor(target: Target, request: Request): PageMatch | undefined {
    if (!this.site || AS_MODULE.test(target.query)) return undefined;
    const has = (path: string): boolean => this.page(path) !== undefined;
    if (has(target.path)) return { kind: 'own', path: target.path };
    if (this.hasFile(target, request)) return undefined;
    return locatePage(choosePages(has, this.site), has, target, request);
  }

  page(path: string): SourceFile | undefined {
    return isPage(path) ? this.vite.find(path) : undefined;
  }

  mayHaveTopName(): boolean {
    return true;
  }

  search(): undefined {
    return undefined;
  }
}
