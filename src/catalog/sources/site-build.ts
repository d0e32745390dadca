import { posix } from 'node:path';
import { type BuildFile, readServedBytesSync } from '../../files/build-file.js';
import { displayPath } from '../../messages/paths.js';
import { didYouMean } from '../../messages/suggest.js';
import type { Work } from '../../tasks/work.js';
import { outlineOf } from '../../text/html-outline.js';
import { isPage } from '../../text/media-type.js';
import { type BaseUrl, below, decodePath, encodePath } from '../../text/url-text.js';
import { judgeNames } from '../fingerprints/judge-names.js';
import { type PageFiles, SitePages, type SiteSource } from '../site-pages.js';
import { type Asset, type Build, findSpelt, type Problem, type Route } from '../snapshot.js';

type Files = ReadonlyMap<string, BuildFile>;

const HERE = 'http://site';
const LARGEST_WORKER = 2 * 1024 * 1024;

/** Each file under its own name, which `named` may know by others too. All are `plain` until judged. */
export function buildSite(files: Files, base: BaseUrl, named?: Build): Build {
  const routes = new Map<string, Route>(named?.routes);
  const assets = new Map<string, Asset>(named?.assets);
  for (const [path, file] of files) {
    if (!routes.has(path)) routes.set(path, { file, naming: 'plain' });
    // Vite's manifest has `index.html` as the name of a script.
    if (assets.get(path)?.path !== path) assets.set(path, { url: base.urlOf(path), path, file });
  }
  const topNames = new Set([...files.keys()].map((path) => path.split('/', 1)[0]!));
  return { ...named, routes, assets, entries: named?.entries ?? new Map(), topNames };
}

export function findPages(
  files: Files,
  root: string,
  site: SiteSource,
  base: BaseUrl,
  problems: Problem[],
): SitePages {
  const paths = [...files.keys()].filter(isPage);
  const pages = new SitePages(pageFilesOf(files, paths), site, base);
  const { shell } = pages;

  const report = (cause: string): void =>
    void problems.push({ kind: 'missing-file', message: `${displayPath(root)}: ${cause}` });
  const isEntrance = (path: string): boolean =>
    site.fallback === false || pages.shellOfApp(`${posix.dirname(path)}/`) !== undefined;
  if (shell !== undefined && !paths.includes(shell)) {
    const fix = didYouMean(shell, paths) || ' Give the path of an HTML file under the root, or false.';
    report(`the site has no page "${shell}", which "site.fallback" names.${fix}`);
  } else if (shell === undefined && paths.every((path) => path.includes('/')) && !paths.some(isEntrance)) {
    report(`the site has no page such as index.html. ${whereToLook(paths, root)}`);
  }
  const front = files.get(shell ?? 'index.html');
  if (front) checkSiteBase(front, files, base, problems);
  if (site.changedBy) checkServiceWorkers(files, site.changedBy, problems);
  return pages;
}

function pageFilesOf(files: Files, pages: readonly string[]): PageFiles {
  const brackets = new Map<string, string[]>([['', []]]);
  for (const path of pages) {
    let folder = '';
    for (const name of path.split('/')) {
      const names = brackets.get(folder) ?? [];
      brackets.set(folder, names);
      if (name[0] === '[' && !names.includes(name)) names.push(name);
      folder += `${name}/`;
    }
  }
  return {
    has: (path) => findSpelt(files, path) !== undefined,
    read: (path) => textOf(findSpelt(files, path)),
    bracketsIn: (folder) => findSpelt(brackets, folder),
  };
}

function textOf(file: BuildFile | undefined): string | undefined {
  try {
    return file && readServedBytesSync(file).toString();
  } catch {
    return undefined;
  }
}

/** A worker fetches a page again only when the build gives it a new revision, which a change of settings does not. */
function checkServiceWorkers(files: Files, option: string, problems: Problem[]): void {
  for (const [path, file] of files) {
    const mayBeWorker = /^[^/]+\.m?js$|(?:^|\/)(?:ngsw\.json|sw\.js|[\w.-]*service.?worker\.js)$/i.test(path);
    const text = (mayBeWorker && file.size < LARGEST_WORKER && textOf(file)) || '';
    const listed = [...text.matchAll(/["'`](?:[\w./-]{0,100}\/)?([\w.-]{1,40}\.html)["'`]/g)].map(
      (match) => match[1]!,
    );
    const page = listed.find(
      (name) => name !== 'offline.html' && files.has(posix.join(posix.dirname(path), name)),
    );
    if (!page || !(path.endsWith('.json') || /precache|\bcaches\.open\(/i.test(text))) continue;
    const message =
      `${displayPath(file.diskPath)} has a service worker precache ${page}, so visitors keep what "${option}" put there ` +
      'until the next build. Take the page out of the precache and fetch it network-first, or have the front end fetch its settings from a route.';
    return void problems.push({ kind: 'misconfigured', message });
  }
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
function checkSiteBase(
  page: BuildFile,
  files: ReadonlyMap<string, BuildFile>,
  base: BaseUrl,
  problems: Problem[],
): void {
  const outline = outlineOf(textOf(page) ?? '');
  const own = `${HERE}${base.path}/${encodePath(page.path)}`;
  const from = URL.canParse(outline.base ?? '', own) ? new URL(outline.base ?? '', own).href : own;
  for (const { url: written } of outline.loads) {
    if (!URL.canParse(written, from)) continue;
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
