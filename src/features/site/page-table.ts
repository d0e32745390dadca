import type { SitePages } from './site-pages.js';
import { parseTarget, type Request, type Target } from '../../core/http/request.js';
import type { PageMatch } from '../../core/http/source.js';
import { isLoadedByPages, isPage } from '../../core/text/media-type.js';
import { depthOf } from '../../core/text/url-text.js';

/** A page, the path to redirect to, or nothing. */
type Choice = PageMatch | string | undefined;

const ACCEPTS_HTML = /(?:^|,)\s*text\/html\s*(?:$|,|;(?![^,]*\bq=0(?:\.0*)?\s*(?:$|[,;])))/i;
const ACCEPTS_ALL = /^\s*(?:\*\/\*\s*(?:;[^,]*)?)?$/;

/** The page of a site for a path that names no file. This is the manual's table "What a request gets", in its order. */
export function choosePage(site: SitePages, { path, isBare }: Target, accept: string | undefined): Choice {
  const { files } = site;
  if (isBare) return '';
  const isFolder = path === '' || path.endsWith('/');
  const own = path + (isFolder ? 'index.html' : '.html');
  if (files.has(own)) return { role: 'own', path: own };
  if (!isFolder && files.has(`${path}/index.html`)) return `${path}/`;

  if (!asksForPage(accept, path)) return undefined;
  // Clients probe paths such as `/.well-known/…`, and take any 200 for an answer.
  if (path[0] === '.' || path.includes('/.')) return undefined;
  const short = path.slice(0, -1);
  if (isFolder && files.has(`${short}.html`)) return site.urlOf(`${short}.html`, short);

  const fallback =
    site.findDynamicPage(path) ??
    site.nearest(`${path}/`, (folder) => site.shellOfSubApp(folder)) ??
    site.shell;
  if (fallback !== undefined) return sentFor(path, 'fallback', fallback);
  return sentFor(
    path,
    'not-found',
    site.nearest(`${path}/`, (folder) => site.notFoundPageIn(folder)),
  );
}

/** The page for one of the app's own routes: the one that a browser would get at its URL, or else the fallback. */
export function pageForRoute(
  site: SitePages,
  url: string | undefined,
  routePath: string,
): PageMatch | undefined {
  const fallback = site.shell ?? site.present('index.html');
  const target = url === undefined ? undefined : parseTarget(url, routePath);
  if (typeof target !== 'object' || target.isBare)
    return fallback === undefined ? undefined : { role: 'own', path: fallback, isMoved: url !== undefined };

  const choose = (path: string): Choice =>
    isPage(path) && site.files.has(path)
      ? { role: 'own', path }
      : choosePage(site, { path, query: '' }, 'text/html');
  const first = choose(target.path);
  // A route cannot redirect, so it gets the page that the redirect leads to.
  const page = typeof first === 'string' ? choose(first) : first;
  return sentFor(
    target.path,
    'own',
    typeof page === 'object' && page.role !== 'not-found' ? page.path : fallback,
  );
}

export function namesHtml(accept: string | undefined): boolean {
  return ACCEPTS_HTML.test(accept ?? '');
}

/** A browser asks for a script with the same `Accept` that curl sends for a page. */
export function asksForPage(header: string | undefined, path: string): boolean {
  const accept = header ?? '';
  return (
    ACCEPTS_HTML.test(accept) || (ACCEPTS_ALL.test(accept) && !path.includes('.', path.lastIndexOf('/') + 1))
  );
}

/**
 * Whether a request to one of the app's page routes is really for a file, as `/de/chunk-47S74VJK.js` is for `de/*path`.
 * An id such as `vue.js` in `package/:name` looks the same, so there the browser must have said that it wants no page.
 */
export function asksForFile({ headers }: Request, path: string, isWildcardRoute: boolean): boolean {
  if (namesHtml(headers.accept) || !(isLoadedByPages(path) || /\.(?:json|map)$/i.test(path))) return false;
  return isWildcardRoute || /^(?:script|style|font|image|\w*worker)$/.test(String(headers['sec-fetch-dest']));
}

/** A page that is sent for another path than its own. */
function sentFor(path: string, role: PageMatch['role'], page: string | undefined): PageMatch | undefined {
  if (page === undefined) return undefined;
  const depth = depthOf(path);
  if (!page.includes('/')) return { role, path: page, isMoved: depth > 0, depth };
  const [from, to] = [page.split('/').slice(0, -1), path.split('/').slice(0, -1)];
  return {
    role,
    path: page,
    depth,
    isMoved: from.length !== to.length || from.some((name, at) => name !== to[at] && name[0] !== '['),
  };
}
