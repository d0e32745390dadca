import { getInAnyUnicodeForm, type Problem } from '../../core/build/snapshot.js';
import { type BuildFile, readTextIfPresent } from '../../core/files/build-file.js';
import { ONLY_SIBLINGS, siblingPathsOf } from '../../core/files/siblings.js';
import { displayPath } from '../../core/messages/paths.js';
import { type HtmlOutline, outlineOf } from './html-outline.js';
import { checkMetaPolicy } from './policy-warnings.js';
import { type BaseUrl, below, decodePath, encodePath } from '../../core/text/url-text.js';

// Finds mistakes in a site that can be served but would not work in a browser. Each is a warning, and fails the
// `check` command.

type Files = ReadonlyMap<string, BuildFile>;

export interface SiteFacts {
  readonly files: Files;
  /** The paths that are left out. A request for one is logged, so these checks pass over them. */
  readonly leftOut: ReadonlyMap<string, unknown>;
  readonly topNames: ReadonlySet<string>;
  readonly base: BaseUrl;
  readonly changedBy?: string;
  readonly pageBase?: string;
}

const DUMMY_ORIGIN = 'http://site';
/** No file has a name of over 255 characters, and the bound keeps a long URL cheap. */
const HOLDS_HASH = /[./-](?=[\w-]{0,255}[\dA-Z])[\w-]{8,255}\.\w+$/;
/**
 * A script such as `config.js` is often missing from the build, because the app writes it at run time or serves it
 * from a route.
 */
const SETTINGS_SCRIPT = /config|env|settings|runtime/i;
const PLACEHOLDER = /\{\{|<%|\$\{|%[A-Z_]{3,}%|__[A-Z_]+__/;

/** A script or a stylesheet that a page loads from its own origin. */
interface Load {
  /** From the server's root. */
  readonly path: string;
  /** From the site's root, if it lies below that. */
  readonly name: string | undefined;
  readonly isScript: boolean;
}

export function loadsOf(page: BuildFile, outline: HtmlOutline, site: SiteFacts): Load[] {
  const pageUrl = `${DUMMY_ORIGIN}${site.base.path}/${encodePath(page.path)}`;
  const href = baseOf(outline, site);
  const from = URL.canParse(href, pageUrl) ? new URL(href, pageUrl).href : pageUrl;
  return outline.loads.flatMap(({ url, isScript }) => {
    if (!URL.canParse(url, from) || (site.changedBy && PLACEHOLDER.test(`${outline.base} ${url}`))) return [];
    const { origin, pathname } = new URL(url, from);
    const path = decodePath(pathname) ?? pathname;
    return origin === DUMMY_ORIGIN ? { path, name: below(site.base.path, path), isScript } : [];
  });
}

/**
 * Warns of a page that is empty, was built for another base URL, or loads a missing file. Visitors would see a blank
 * page with no hint why.
 */
export function checkFrontPage(page: BuildFile, site: SiteFacts): Problem | undefined {
  const { files, leftOut, topNames, base } = site;
  const label = displayPath(page.diskPath);
  const html = readTextIfPresent(page);
  if (!html?.trim()) {
    const message = `${label} is empty, so visitors get a blank page. Run the front-end build again.`;
    return { kind: 'incomplete', message };
  }

  const outline = outlineOf(html);
  for (const { path, name, isScript } of loadsOf(page, outline, site)) {
    if (name !== undefined && (getInAnyUnicodeForm(files, name) || leftOut.has(name))) continue;

    const segments = path.split('/');
    const depth = segments.findIndex((_, start) => files.has(segments.slice(start).join('/')));
    if (depth >= 0) {
      const builtFor = `${segments.slice(0, depth).join('/')}/`;
      const message =
        `${label} loads ${path}, so it was built for "${builtFor}", but the site is at "${base.path}/". ` +
        `Build it with "${base.path}/" as its base, or set "baseUrl" to "${builtFor}".`;
      return { kind: 'misconfigured', message };
    }
    if (name === undefined) continue;
    if (siblingPathsOf(name).some((sibling) => files.has(sibling)))
      return { kind: 'incomplete', message: `${label} loads ${path}, ${ONLY_SIBLINGS}` };

    const message = `${label} loads ${path}, which the build lacks, so the site may stay blank. Run the front-end build again, and deploy all of its output.`;
    if (HOLDS_HASH.test(`/${name}`)) return { kind: 'incomplete', message };
    // `/socket.io/socket.io.js` and `/config.js` are the app's to serve.
    const mayBeServedByApp =
      SETTINGS_SCRIPT.test(name) || (name.includes('/') && !topNames.has(name.split('/', 1)[0]!));
    const isSource = /\.(?:[jt]sx|ts)$/.test(name);
    if (isSource || (isScript && /\.m?js$/.test(name) && !mayBeServedByApp))
      return { kind: 'misconfigured', message };
  }
  const message = site.changedBy === 'site.transform' ? undefined : checkMetaPolicy(label, outline);
  return message ? { kind: 'misconfigured', message } : undefined;
}

/** The `<base>` with which a page is sent. We trust that a function in `site.page` gives a fitting one. */
function baseOf(outline: HtmlOutline, { pageBase, base }: SiteFacts): string {
  if (pageBase !== 'for-each-request') return pageBase ?? outline.base ?? '';
  return outline.base?.startsWith('/') ? `${base.path}/` : (outline.base ?? '');
}
