import { posix } from 'node:path';
import { Parser } from 'htmlparser2';
import { type BuildFile, readServedBytesSync } from '../../files/build-file.js';
import { displayPath } from '../../messages/paths.js';
import { didYouMean } from '../../messages/suggest.js';
import type { Work } from '../../tasks/work.js';
import { isPage } from '../../text/media-type.js';
import { type BaseUrl, below, decodePath, encodePath } from '../../text/url-text.js';
import { judgeNames } from '../fingerprints/judge-names.js';
import type { Asset, Build, Pages, Problem, Route } from '../snapshot.js';

type Files = ReadonlyMap<string, BuildFile>;

const HERE = 'http://site';

export interface SiteSource {
  /** Unset where the build's own files decide. */
  readonly fallback?: string | false;
}

/** Each file under its own name, which `named` may know by others too. All are `plain` until judged. */
export function buildSite(files: Files, base: BaseUrl, named?: Build): Build {
  const routes = new Map<string, Route>(named?.routes);
  const assets = new Map<string, Asset>(named?.assets);
  for (const [path, file] of files) {
    if (!routes.has(path)) routes.set(path, { file, naming: 'plain' });
    // Vite's manifest has `index.html` as the name of a script.
    if (assets.get(path)?.path !== path) assets.set(path, { url: base.urlOf(path), path, file });
  }
  return { ...named, routes, assets, entries: named?.entries ?? new Map() };
}

export function choosePages(has: (path: string) => boolean, site: SiteSource): Omit<Pages, 'topNames'> {
  const present = (path: string): string | undefined => (has(path) ? path : undefined);
  const notFound = present('404.html');
  const usual = present('200.html') ?? (notFound ? undefined : present('index.html'));
  return { fallback: site.fallback === false ? undefined : (site.fallback ?? usual), notFound };
}

export function findPages(files: Files, root: string, site: SiteSource, problems: Problem[]): Pages {
  const paths = [...files.keys()];
  const pages = paths.filter(isPage);
  const { fallback, notFound } = choosePages((path) => files.has(path), site);

  const report = (cause: string): void =>
    void problems.push({ kind: 'missing-file', message: `${displayPath(root)}: ${cause}` });
  if (fallback !== undefined && !pages.includes(fallback)) {
    const fix = didYouMean(fallback, pages) || ' Give the path of an HTML file under the root, or false.';
    report(`the site has no page "${fallback}", which "site.fallback" names.${fix}`);
  } else if (
    fallback === undefined &&
    !pages.some((path) => site.fallback === false || !path.includes('/'))
  ) {
    report(`the site has no page such as index.html. ${whereToLook(pages, root)}`);
  }
  return { fallback, notFound, topNames: new Set(paths.map((path) => path.split('/', 1)[0]!)) };
}

/** Angular, for one, builds into a folder below its `dist`. */
function whereToLook(pages: readonly string[], root: string): string {
  const [nearest] = pages.filter((path) => path.endsWith('/index.html')).sort((a, b) => a.length - b.length);
  return nearest
    ? `There is one in ${displayPath(root)}/${posix.dirname(nearest)}: make that the root, or name it as "site.fallback".`
    : 'Run the front-end build, or correct "root".';
}

/** Hashed again as a plain folder, a bundler's names are neither immutable nor archived. */
export function* noteFinishedSite(files: Files, root: string, problems: Problem[]): Work<void> {
  if (!files.has('index.html') && !files.has('200.html')) return;
  const plain = new Map([...files].map(([path, file]): [string, Route] => [path, { file, naming: 'plain' }]));
  const routes = yield* judgeNames(plain, { files, listed: new Map(), isSite: true });
  const [hashed] = [...routes].find(([, { reason }]) => reason) ?? [];
  if (hashed === undefined) return;
  const message =
    `${displayPath(root)} looks like a finished site: it has pages, and hashed files such as ${hashed}. As a plain ` +
    'folder, those are not cached, and a deploy breaks open tabs. Set "site: true", or --site on the command line.';
  problems.push({ kind: 'misconfigured', message });
}

/** A site that was built for another path than its `baseUrl` is a blank page, and nothing else would say why. */
export function checkSiteBase(
  page: BuildFile,
  files: ReadonlyMap<string, BuildFile>,
  base: BaseUrl,
  problems: Problem[],
): void {
  let from = `${HERE}${base.path}/${encodePath(page.path)}`;
  const loaded: string[] = [];
  new Parser({
    onopentag(name, { href, src, rel }): void {
      if (name === 'base' && href && URL.canParse(href, from)) from = new URL(href, from).href;
      const url = name === 'script' ? src : name === 'link' && rel === 'stylesheet' ? href : undefined;
      if (url && URL.canParse(url, from)) loaded.push(url);
    },
  }).end(readServedBytesSync(page).toString());

  for (const written of loaded) {
    const { origin, pathname } = new URL(written, from);
    const path = decodePath(pathname) ?? pathname;
    if (origin !== HERE || files.has(below(base.path, path) ?? '')) continue;
    const segments = path.split('/');
    const depth = segments.findIndex((_, start) => files.has(segments.slice(start).join('/')));
    if (depth < 0) continue;
    const builtFor = `${segments.slice(0, depth).join('/')}/`;
    const message =
      `${displayPath(page.diskPath)} loads ${path}, so it was built for "${builtFor}", but the site is at "${base.path}/". ` +
      `Build it with "${base.path}/" as its base, or set "baseUrl" to "${builtFor}".`;
    problems.push({ kind: 'misconfigured', message });
    return;
  }
}
