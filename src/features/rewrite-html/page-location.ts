import { type BaseUrl, below, isRelativePath } from '../../core/text/url-text.js';

// The app and the browser may know one page by different paths, as behind a proxy that strips a prefix. Two made-up
// origins keep them apart: a page's URL is as the app got it, and a `<base>` such as `/static/` is as the browser sees it.
const AS_APP_SEES = 'http://app.invalid';
const AS_BROWSER_SEES = 'http://browser.invalid';

/** Where the relative URLs of a page start. */
export class PageLocation {
  private constructor(
    /** The URL of a folder, with a slash at its end. */
    readonly folder: string,
  ) {}

  /** Takes a request's URL. */
  static ofPage(url: string): PageLocation | undefined {
    return url[0] === '/' ? PageLocation.of(AS_APP_SEES + url, AS_APP_SEES) : undefined;
  }

  /** Takes the `href` of a page's `<base>`. */
  static ofBase(href: string, page: PageLocation | undefined): PageLocation | undefined {
    if (href === '' || isRelativePath(href)) return page && PageLocation.of(href, page.folder);
    return PageLocation.of(href, AS_BROWSER_SEES);
  }

  private static of(url: string, from: string): PageLocation | undefined {
    const whole = URL.canParse(url, from) ? new URL(url, from).href : '';
    return whole.startsWith('http') ? new PageLocation(new URL('.', whole).href) : undefined;
  }

  /** The still encoded path under the root to which a relative path leads, if it leads there. */
  below(base: BaseUrl, routePath: string, relative: string): string | undefined {
    if (!URL.canParse(relative, this.folder)) return undefined;
    const { origin, pathname } = new URL(relative, this.folder);
    if (origin === AS_APP_SEES) return below(routePath, pathname);
    return base.strip(origin === AS_BROWSER_SEES ? pathname : origin + pathname);
  }
}
