import type { SitePages } from './site-pages.js';
import { parseTarget, type Target } from '../../core/http/request.js';
import type { PageMatch } from '../../core/http/source.js';
import { isPage } from '../../core/text/media-type.js';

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
  if (path.endsWith('/') && files.has(`${path.slice(0, -1)}.html`)) return path.slice(0, -1);

  const fallback =
    site.findDynamicPage(path) ??
    site.nearest(`${path}/`, (folder) => site.shellOfSubApp(folder)) ??
    site.shell;
  if (fallback !== undefined) return sentFor(path, 'fallback', fallback);
  return sentFor(
    path,
    'not-found',
    site.nearest(`${path}/`, (folder) => site.present(`${folder}404.html`)),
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

/** A page that is sent for another path than its own. */
function sentFor(path: string, role: PageMatch['role'], page: string | undefined): PageMatch | undefined {
  if (page === undefined) return undefined;
  if (!page.includes('/')) return { role, path: page, isMoved: path.includes('/') };
  const [from, to] = [page.split('/').slice(0, -1), path.split('/').slice(0, -1)];
  return {
    role,
    path: page,
    isMoved: from.length !== to.length || from.some((name, at) => name !== to[at] && name[0] !== '['),
  };
}
