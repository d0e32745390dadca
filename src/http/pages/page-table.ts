import type { Pages } from '../../catalog/snapshot.js';
import type { Request } from '../reply.js';
import type { Target } from '../resolve/request-target.js';

export interface PageMatch {
  /** `own` is the path's own page. The other two depend on what the client accepts. */
  readonly role: 'own' | 'fallback' | 'not-found';
  readonly path: string;
}

const ACCEPTS_HTML = /(?:^|,)\s*text\/html\s*(?:$|,|;(?![^,]*\bq=0(?:\.0*)?\s*(?:$|[,;])))/i;
const ACCEPTS_ALL = /^\s*(?:\*\/\*\s*(?:;[^,]*)?)?$/;

/** The page of a site for a path that names no file, or the path to redirect to. */
export function choosePage(
  pages: Omit<Pages, 'topNames'>,
  has: (path: string) => boolean,
  { path, isBare }: Target,
  request: Request,
): PageMatch | string | undefined {
  if (isBare) return '';
  const isFolder = path === '' || path.endsWith('/');
  const own = path + (isFolder ? 'index.html' : '.html');
  if (has(own)) return { role: 'own', path: own };
  if (!isFolder && has(`${path}/index.html`)) return `${path}/`;

  if (!asksForPage(request.headers.accept, path)) return undefined;
  if (pages.fallback !== undefined) return { role: 'fallback', path: pages.fallback };
  return pages.notFound === undefined ? undefined : { role: 'not-found', path: pages.notFound };
}

/** A browser asks for a script with the same `Accept` that curl sends for a page. */
export function asksForPage(header: string | undefined, path: string): boolean {
  const accept = header ?? '';
  return (
    ACCEPTS_HTML.test(accept) || (ACCEPTS_ALL.test(accept) && !path.includes('.', path.lastIndexOf('/') + 1))
  );
}
