import { normaliseName } from '../core/build/manifests/manifest.js';
import type { SitePolicy } from '../features/site/page-composer.js';
import { markupOf } from '../features/site/page-parts.js';
import type { SiteRules } from '../features/site/site-pages.js';
import type { AssetsOptions, SiteOptions } from './assets-options.js';
import { badOption } from './option-rules.js';

export type SiteSettings = SiteRules & SitePolicy;

export function siteSettingsOf({ site, baseUrl, optional = false }: AssetsOptions): SiteSettings | undefined {
  if (!site) return undefined;
  const options: SiteOptions = site === true ? {} : site;
  const { fallback, cleanUrls, exclude = [], page, allowInlineScripts = false, transform } = options;
  const [fixedParts, partsFor] = typeof page === 'function' ? [undefined, page] : [page, undefined];
  const fallbacks = typeof fallback === 'object' ? fallbacksByFolder(fallback) : undefined;
  return {
    fallback: typeof fallback === 'object' ? undefined : fallback && normaliseName(fallback),
    fallbacks,
    cleanUrls,
    mayLackPages: optional,
    exclude: exclude.map((item) =>
      typeof item === 'string' ? `/${item}/`.replace(/\/+/g, '/').slice(0, -1) : item,
    ),
    page: markupOf(fixedParts, 'The assets option "site.page"'),
    partsFor,
    allowInlineScripts,
    transform,
    changedBy: transform ? 'site.transform' : page && 'site.page',
    pageBase: partsFor ? 'for-each-request' : (fixedParts?.base ?? undefined),
    mayBeMoved: baseUrl === undefined,
  };
}

function fallbacksByFolder(pages: readonly string[]): Map<string, string> {
  const byFolder = new Map<string, string>();
  for (const page of pages.map(normaliseName)) {
    const folder = page.slice(0, page.lastIndexOf('/') + 1).normalize();
    const other = byFolder.get(folder);
    if (other !== undefined)
      throw badOption(
        'site.fallback',
        `lists "${other}" and "${page}", which lie in one folder. A folder can have one fallback, so remove one of the two.`,
      );
    byFolder.set(folder, page);
  }
  return byFolder;
}
