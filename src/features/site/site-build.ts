import { posix } from 'node:path';
import { type BuildFile, readTextIfPresent } from '../../core/files/build-file.js';
import { displayPath } from '../../core/messages/paths.js';
import { didYouMean } from '../../core/messages/suggest.js';
import { filterInSteps, mapInSteps } from '../../core/tasks/steps.js';
import type { Work } from '../../core/tasks/work.js';
import { isPage } from '../../core/text/media-type.js';
import type { BaseUrl } from '../../core/text/url-text.js';
import { howToBuild } from '../../core/build/project-folder.js';
import { markHashedRoutes, markHashedNames } from '../../core/build/fingerprints/hashed-names.js';
import type { BuildInput, BuildReader } from '../../core/build/readers/build-reader.js';
import { buildFromManifest } from '../../core/build/readers/manifest-reader.js';
import { type PageFiles, SitePages, type SiteRules } from './site-pages.js';
import {
  type Asset,
  type Build,
  getInAnyUnicodeForm,
  type Problem,
  type Route,
} from '../../core/build/snapshot.js';
import { entrancesOf, holdInMemory } from './entrances.js';
import { checkFrontPage, type SiteFacts } from './site-checks.js';

type Files = ReadonlyMap<string, BuildFile>;

/** What reading a site adds to a build. */
interface SiteBuild extends Build {
  readonly pages: SitePages;
  /** The names of the files and folders at the top of the site. */
  readonly topNames: ReadonlySet<string>;
}

/** What `siteReader` added to a snapshot. Both are missing while the build cannot be read. */
export function siteOf(build: Build): Partial<SiteBuild> {
  return build;
}

/** Reads a finished site, with or without a manifest. No file is renamed, and the HTML files become pages. */
export function siteReader(rules: SiteRules): BuildReader {
  let hasHadFrontPage = false;
  return {
    *read(input: BuildInput, problems: Problem[]): Work<SiteBuild> {
      const { files, root, base, manifest, leftOut } = input;
      const fromManifest = manifest && (yield* buildFromManifest({ ...input, manifest }, problems));
      const build = yield* withEveryFile(files, base, fromManifest);
      const pages = yield* findPages(files, root, rules, base, problems);
      const topNames = new Set(yield* mapInSteps(files.keys(), (path) => path.split('/', 1)[0]!));
      const site = { files, leftOut, topNames, base, changedBy: rules.changedBy, pageBase: rules.pageBase };
      const entrances = entrancesOf(pages, site);
      problems.push(...oneWarningFor(entrances, site));
      hasHadFrontPage ||= files.has('index.html');
      if (hasHadFrontPage && !files.has('index.html')) {
        const message = `${displayPath(root)} has lost its index.html. If it is to have none, restart the app.`;
        problems.push({ kind: 'incomplete', message });
      }

      const listed = fromManifest?.listed ?? new Map();
      const facts = { listed, pages: yield* pagesAndTemplatesIn(files) };
      const routes = yield* markHashedRoutes(build.routes, input, facts, problems);
      yield* holdInMemory(entrances, routes, site);
      return { ...build, routes, pages, topNames };
    },
  };
}

/** Wraps the reader of a plain folder, to warn if the folder looks like a site and `site: true` was forgotten. */
export function withSiteWarning(folderReader: BuildReader): BuildReader {
  return {
    *read(input: BuildInput, problems: Problem[]): Work<Build> {
      yield* warnIfFinishedSite(input.files, input.root, problems);
      return yield* folderReader.read(input, problems);
    },
  };
}

/** A build's page may be a template that a server fills in. */
function* pagesAndTemplatesIn(files: Files): Work<Set<string>> {
  return new Set(yield* filterInSteps(files.keys(), (path) => isPage(path) || /\.(?:ejs|hbs)$/.test(path)));
}

/** Lets views ask for each file by its path, as well as by the names that a manifest gives it. */
function* withEveryFile(files: Files, base: BaseUrl, fromManifest?: Build): Work<Build> {
  const routes = new Map<string, Route>(fromManifest?.routes);
  const assets = new Map<string, Asset>(fromManifest?.assets);
  for (const [path, file] of files) {
    if (!routes.has(path)) routes.set(path, { file, naming: 'plain' });
    // Vite's manifest has `index.html` as the name of a script.
    if (assets.get(path)?.path !== path) assets.set(path, { url: base.urlOf(path), path, file });
    yield;
  }
  return { ...fromManifest, routes, assets, entries: fromManifest?.entries ?? new Map() };
}

function* findPages(
  files: Files,
  root: string,
  site: SiteRules,
  base: BaseUrl,
  problems: Problem[],
): Work<SitePages> {
  const paths = yield* filterInSteps(files.keys(), isPage);
  const pages = new SitePages(yield* pageFilesOf(files, paths), site, base);

  const report = (cause: string, fix: string): void => {
    const message = `${displayPath(root)}: ${cause}.`;
    // A later build with the same message counts as no worse, so this one leaves out the fix, which may vary.
    if (site.mayLackPages)
      problems.push({ kind: 'incomplete', message: `${message} "optional" allows that.` });
    else problems.push({ kind: 'missing-file', message: message + fix });
  };
  const isEntrance = (path: string): boolean => pages.shellOfSubApp(`${posix.dirname(path)}/`) !== undefined;
  const missing = pages.fallbacks.filter((page) => !isPage(page) || !pages.files.has(page));
  for (const page of missing) {
    const fix = didYouMean(page, paths) || ' Give the path of an HTML file under the root, or false.';
    report(`the site has no page "${page}", which "site.fallback" names`, fix);
  }
  if (missing.length > 0) return pages;
  if (
    pages.fallbacks.length === 0 &&
    site.fallback !== false &&
    paths.every((path) => path.includes('/')) &&
    !paths.some(isEntrance)
  ) {
    report('the site has no page such as index.html', ` ${whereToLook(paths, root)}`);
  } else if (files.size === 0) report('the site has no files', ` ${howToBuild(root)}, or correct "root".`);
  return pages;
}

/** The pages of one build mostly share their faults. */
function oneWarningFor(entrances: readonly BuildFile[], site: SiteFacts): Problem[] {
  const problems = entrances.flatMap((page) => checkFrontPage(page, site) ?? []);
  const incomplete = problems.find(({ kind }) => kind === 'incomplete');
  return incomplete ? [incomplete] : problems.slice(0, 1);
}

function* pageFilesOf(files: Files, pages: readonly string[]): Work<PageFiles> {
  const brackets = new Map<string, string[]>([['', []]]);
  const seen = new Set<string>();
  for (const path of pages) {
    let folder = '';
    for (const name of path.split('/')) {
      const names = brackets.get(folder) ?? [];
      brackets.set(folder, names);
      folder += `${name}/`;
      if (name[0] !== '[' || seen.has(folder)) continue;
      seen.add(folder);
      names.push(name);
    }
    yield;
  }
  return {
    mayHaveBrackets: pages.some((path) => path.includes('[')),
    has: (path) => getInAnyUnicodeForm(files, path) !== undefined,
    read(path) {
      const file = getInAnyUnicodeForm(files, path);
      return file && readTextIfPresent(file);
    },
    bracketsIn: (folder) => getInAnyUnicodeForm(brackets, folder),
  };
}

/** Angular, for one, builds into a folder below its `dist`. */
function whereToLook(pages: readonly string[], root: string): string {
  const [nearest] = pages.filter((path) => path.endsWith('/index.html')).sort((a, b) => a.length - b.length);
  return nearest
    ? `There is one in ${displayPath(root)}/${posix.dirname(nearest)}: make that the root, or name it as "site.fallback".`
    : `${howToBuild(root)}, or correct "root". For files with no page, set "site.fallback" to false.`;
}

/**
 * In a plain folder, pages still ask for the bundler's names and not for ours, and those names are neither immutable
 * nor archived.
 */
function* warnIfFinishedSite(files: Files, root: string, problems: Problem[]): Work<void> {
  if (!files.has('index.html') && !files.has('200.html')) return;
  const plain = new Map(
    yield* mapInSteps(files, ([path, file]): [string, Route] => [path, { file, naming: 'plain' }]),
  );
  const routes = yield* markHashedNames(plain, {
    files,
    listed: new Map(),
    pages: yield* pagesAndTemplatesIn(files),
  });
  const [hashed] = [...routes].find(([, { reason }]) => reason) ?? [];
  if (hashed === undefined) return;
  const message =
    `${displayPath(root)} looks like a finished site: it has pages, and hashed files such as ${hashed}. As a plain ` +
    'folder, those are not cached, and a deploy breaks open tabs. Set "site: true", or --site on the command line.';
  problems.push({ kind: 'misconfigured', message });
}
