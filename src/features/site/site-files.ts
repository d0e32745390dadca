import { type Catalog, makesBuildUnusable } from '../../core/build/catalog.js';
import type { BaseUrl } from '../../core/text/url-text.js';
import { siteOf } from './site-build.js';
import { type PageFiles, SitePages, type SiteRules } from './site-pages.js';

/** What a site needs to know about the files under it. */
export interface SiteFiles {
  /** Nothing until there is a build. */
  pages(): SitePages | undefined;
  /** Whether there are files at or below `name`, or may be after an edit. */
  mayHaveTopName(name: string): boolean;
  /** In development, why there is no build yet. */
  whyNotBuilt?(): string | undefined;
}

export function filesOfBuild(catalog: Catalog, autoReload: boolean): SiteFiles {
  return {
    pages: () => siteOf(catalog.current()).pages,
    mayHaveTopName: (name) => autoReload || (siteOf(catalog.current()).topNames?.has(name) ?? true),
    whyNotBuilt: autoReload ? () => catalog.current().problems.find(makesBuildUnusable)?.message : undefined,
  };
}

/** For a development server, whose files may change between any two requests. */
export function filesOfSourceCode(
  currentFiles: () => PageFiles | undefined,
  rules: SiteRules,
  base: BaseUrl,
): SiteFiles {
  return {
    pages(): SitePages | undefined {
      const files = currentFiles();
      return files && new SitePages(files, rules, base);
    },
    mayHaveTopName: () => true,
  };
}
