import { outlineOf } from './html-outline.js';
import { type BaseUrl, decodePath, withComposedAccents } from '../../core/text/url-text.js';

export interface SiteRules {
  /** The option `optional`, under which a missing page does not stop startup. */
  readonly mayLackPages: boolean;
  /** The `site.fallback` option. If neither this nor `fallbacks` is set, the fallback is chosen from the build's files. */
  readonly fallback?: string | false;
  /** The same option as a list: for each folder, such as `admin/`, its page. */
  readonly fallbacks?: ReadonlyMap<string, string>;
  /** The `site.cleanUrls` option. If it is not set, each page decides. */
  readonly cleanUrls?: boolean;
  /** The `<base>` that `site.page` gives the pages. */
  readonly pageBase?: string;
  /** Set if there is no `baseUrl`, so that a proxy may be serving the site under a path that the app does not know. */
  readonly mayBeMoved: boolean;
  /** The option that changes pages as they are sent, if one does. */
  readonly changedBy?: string;
}

/** A site's HTML files: in a build, or in the source that Vite serves. A folder is `''` or ends in a slash. */
export interface PageFiles {
  /** False where no page has a name such as `[id].html`, which spares most sites the search. */
  readonly mayHaveBrackets: boolean;
  has(path: string): boolean;
  /** Nothing for a file that has left the disk. */
  read(path: string): string | undefined;
  /** The files and folders in a folder whose names begin with a bracket. Nothing if no page can lie in or below it. */
  bracketsIn(folder: string): readonly string[] | undefined;
}

/**
 * A shell is the page that starts the app at any path. These are its names in most tools, React Router, Angular and
 * TanStack Start.
 */
const SHELLS = ['200.html', '__spa-fallback.html', 'index.csr.html', '_shell.html'];
/** The page that says "not found", as most tools and as Expo name it. A build that has one at its top needs no fallback. */
const NOT_FOUND_PAGES = ['404.html', '+not-found.html'];
/** Astro writes a language's 404 page as it writes any other. It may be a route of a single-page app too. */
const NOT_FOUND_FOLDER_PAGE = '404/index.html';
const PARAMETER = /^\[[^.[\]][^[\]]*\]$/;
const REST = /^\[\.{3}[^[\]]+\]$/;
const OPTIONAL_REST = /^\[\[\.{3}[^[\]]+\]\]$/;

/**
 * Finds the pages that have a special role: the shell, the shells of apps in subfolders, and pages such as
 * `post/[id].html`.
 */
export class SitePages {
  /** The page for a path that has none. */
  readonly shell?: string;
  private isRelative?: boolean;
  private readonly frameworkPages = new Map<string, boolean>();
  private readonly appShells = new Map<string, string | undefined>();

  constructor(
    readonly files: PageFiles,
    private readonly rules: SiteRules,
    private readonly base: BaseUrl,
  ) {
    const chosen =
      (rules.fallbacks && (rules.fallbacks.get('') ?? false)) ??
      rules.fallback ??
      SHELLS.find((name) => files.has(name)) ??
      (NOT_FOUND_PAGES.every((name) => this.isIndexShellDespite(name)) && this.present('index.html'));
    this.shell = chosen || undefined;
  }

  /** The pages that `site.fallback` names, or else the one that was chosen. */
  get fallbacks(): string[] {
    return [...(this.rules.fallbacks?.values() ?? (this.shell === undefined ? [] : [this.shell]))];
  }

  /** Whether the URLs that we write must be relative, as the build's are, so that the site works under any path. */
  get needsRelativeUrls(): boolean {
    const front = this.rules.mayBeMoved ? (this.shell ?? this.present('index.html')) : undefined;
    const html = front !== undefined && this.isRelative === undefined ? this.files.read(front) : undefined;
    if (html !== undefined) this.isRelative = outlineOf(html).isRelative;
    return this.isRelative ?? false;
  }

  /**
   * Where `page` is sent, for a request for `about` or `about.html`. A page has one URL, so that whatever guards the URL
   * guards the page. Nothing if the page cannot be read.
   */
  urlOf(page: string, asked: string): string | undefined {
    // A fallback is sent at any URL, so a redirect would protect nothing.
    if (!page.endsWith('.html') || this.fallbacks.includes(page)) return asked;
    if (`/${page}`.endsWith('/index.html'))
      return asked === page ? page : page.slice(0, -'index.html'.length);
    // A framework's router knows the page as `/about`, and would not find `/about.html`.
    const isClean = this.rules.cleanUrls ?? this.isFromFramework(page);
    if (isClean === undefined) return undefined;
    const short = page.slice(0, -'.html'.length);
    return isClean && !this.files.has(short) ? short : page;
  }

  notFoundPageIn(folder: string): string | undefined {
    return [...NOT_FOUND_PAGES, NOT_FOUND_FOLDER_PAGE]
      .map((name) => folder + name)
      .find((path) => this.files.has(path));
  }

  present(path: string): string | undefined {
    return this.files.has(path) ? path : undefined;
  }

  /**
   * Tries `find` on each folder above `path`, and gives the deepest result. For `a/b/c`, `a/b/` beats `a/`, which
   * beats the root.
   */
  nearest(path: string, find: (folder: string) => string | undefined): string | undefined {
    let found = find('');
    for (let end = path.indexOf('/'); end >= 0; end = path.indexOf('/', end + 1)) {
      const folder = path.slice(0, end + 1);
      if (!this.files.bracketsIn(folder)) break;
      found = find(folder) ?? found;
    }
    return found;
  }

  /**
   * The shell of a separate app in `folder`. `fr/index.html` is one if `site.fallback` lists it, or if it has
   * `<base href="/fr/">`, as in Angular's build for each language.
   */
  shellOfSubApp(folder: string): string | undefined {
    if (folder === '' || this.rules.fallback === false) return undefined;
    const listed = this.rules.fallbacks?.get(folder.normalize());
    if (listed !== undefined) return listed;
    if (!this.appShells.has(folder)) {
      const shell = [...SHELLS, 'index.html']
        .map((name) => folder + name)
        .find((path) => this.files.has(path));
      const html = shell && this.files.read(shell);
      // A failure to read may pass, so it is not remembered.
      if (shell && html === undefined) return undefined;
      const href = shell && outlineOf(html!).base;
      const named = href && decodePath(this.base.resolve(href, shell) ?? '')?.normalize();
      this.appShells.set(folder, named === `${this.base.path}/${folder}`.normalize() ? shell : undefined);
    }
    return this.appShells.get(folder);
  }

  /**
   * Finds a page with parameters in its name. If several match, `post/new.html` is tried first, then
   * `post/[id].html`, then `post/[...path].html`.
   */
  findDynamicPage(path: string, folder: string = ''): string | undefined {
    const brackets = this.files.mayHaveBrackets && this.files.bracketsIn(folder);
    if (!brackets) return undefined;
    const slash = path.indexOf('/');
    const [segment, rest] = slash < 0 ? [path, ''] : [path.slice(0, slash), path.slice(slash + 1)];
    const named = (form: RegExp): string[] =>
      brackets.map((name) => name.replace(/\.html$/, '')).filter((name) => form.test(name));
    const pageOf = (name: string): string | undefined =>
      this.present(`${folder}${name}.html`) ?? this.present(`${folder}${name}/index.html`);
    for (const name of segment === '' ? [] : [segment, ...named(PARAMETER)]) {
      const page =
        (rest === '' ? pageOf(name) : undefined) ?? this.findDynamicPage(rest, `${folder}${name}/`);
      if (page) return page;
    }
    return [...(path === '' ? [] : named(REST)), ...named(OPTIONAL_REST)].map(pageOf).find(Boolean);
  }

  /** Each page is read once. A failure to read may pass, so it is not remembered. */
  private isFromFramework(page: string): boolean | undefined {
    const key = withComposedAccents(page);
    const html = this.frameworkPages.has(key) ? undefined : this.files.read(page);
    if (html !== undefined) this.frameworkPages.set(key, outlineOf(html).isFromFramework);
    return this.frameworkPages.get(key);
  }

  /** A page that says "not found" usually means that every page was prerendered, so that the site needs no shell. */
  private isIndexShellDespite(notFoundPage: string): boolean {
    if (!this.files.has(notFoundPage)) return true;
    const [index, notFound] = [this.files.read('index.html'), this.files.read(notFoundPage)];
    // GitHub Pages has no fallback but its 404 page, so builds for it make that a copy of the index.
    if (index === notFound) return true;
    // A single-page app's index is blank until its script runs. Next's may be too, but its 404 page is no left-over.
    return !outlineOf(index ?? '').hasText && !this.isFromFramework(notFoundPage);
  }
}
