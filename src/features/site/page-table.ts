import type { SitePages } from './site-pages.js';
import type { Target } from '../../core/http/request.js';

export interface PageMatch {
  /** `own` is the path's own page. The other two depend on what the client accepts. */
  readonly role: 'own' | 'fallback' | 'not-found';
  readonly path: string;
  /** Whether it is sent for a path from which its relative URLs lead elsewhere. */
  readonly isMoved?: boolean;
}

/** A page, the path to redirect to, `null` for no page at all, or `undefined` to try the next row. */
type Choice = PageMatch | string | null | undefined;
type Row = (path: string, site: SitePages) => Choice;

const ACCEPTS_HTML = /(?:^|,)\s*text\/html\s*(?:$|,|;(?![^,]*\bq=0(?:\.0*)?\s*(?:$|[,;])))/i;
const ACCEPTS_ALL = /^\s*(?:\*\/\*\s*(?:;[^,]*)?)?$/;

// The manual's table "What a request gets", in its order.

const FOR_ANY_REQUEST: readonly Row[] = [
  (path, { files }) => {
    const own = path + (isFolder(path) ? 'index.html' : '.html');
    return files.has(own) ? { role: 'own', path: own } : undefined;
  },
  (path, { files }) => (!isFolder(path) && files.has(`${path}/index.html`) ? `${path}/` : undefined),
];

const FOR_A_PAGE: readonly Row[] = [
  // Clients probe such paths, and take a 200 for an answer.
  (path) => (path[0] === '.' || path.includes('/.') ? null : undefined),
  (path, { files }) =>
    path.endsWith('/') && files.has(`${path.slice(0, -1)}.html`) ? path.slice(0, -1) : undefined,
  (path, site) => sentFor(path, 'fallback', site.withParameters(path)),
  (path, site) =>
    sentFor(
      path,
      'fallback',
      site.nearest(`${path}/`, (folder) => site.shellOfApp(folder)),
    ),
  (path, site) => sentFor(path, 'fallback', site.shell),
  (path, site) =>
    sentFor(
      path,
      'not-found',
      site.nearest(`${path}/`, (folder) => site.present(`${folder}404.html`)),
    ),
];

/** The page of a site for a path that names no file, or the path to redirect to. */
export function choosePage(
  site: SitePages,
  { path, isBare }: Target,
  accept: string | undefined,
): PageMatch | string | undefined {
  if (isBare) return '';
  const own = firstChoice(FOR_ANY_REQUEST, path, site);
  return own ?? (asksForPage(accept, path) ? firstChoice(FOR_A_PAGE, path, site) : undefined);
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
export function sentFor(
  path: string,
  role: PageMatch['role'],
  page: string | undefined,
): PageMatch | undefined {
  if (page === undefined) return undefined;
  if (!page.includes('/')) return { role, path: page, isMoved: path.includes('/') };
  const [from, to] = [page.split('/').slice(0, -1), path.split('/').slice(0, -1)];
  return {
    role,
    path: page,
    isMoved: from.length !== to.length || from.some((name, at) => name !== to[at] && name[0] !== '['),
  };
}

function firstChoice(rows: readonly Row[], path: string, site: SitePages): PageMatch | string | undefined {
  for (const row of rows) {
    const choice = row(path, site);
    if (choice !== undefined) return choice ?? undefined;
  }
  return undefined;
}

function isFolder(path: string): boolean {
  return path === '' || path.endsWith('/');
}
