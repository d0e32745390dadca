import { resultOf } from './app-function.js';
import { markupOf, type PageMarkup } from './page-parts.js';
import { notUtf8Error, type ParsedPage, writePage } from './page-writer.js';
import { AssetConfigError, messageOf } from '../../core/messages/errors.js';
import type { Log } from '../../core/messages/log.js';
import { type HtmlOutline, outlineOf } from './html-outline.js';
import { encodePath, wayUpFrom } from '../../core/text/url-text.js';
import type { HeaderRecord } from '../../core/http/reply.js';
import { InlineScripts } from './inline-scripts.js';
import { enforcedPoliciesOf, hasPolicy } from './policy.js';
import { PolicyWarnings } from './policy-warnings.js';
import { type Exchange, isHttpException, type PageMatch } from '../../core/http/source.js';

export interface SitePolicy {
  readonly exclude: readonly (string | RegExp)[];
  /** `site.page` as an object. It is empty if the option is a function. */
  readonly page: PageMarkup;
  /** `site.page` as a function. */
  readonly partsFor?: (request: unknown, response: unknown) => unknown;
  readonly allowInlineScripts: boolean;
  readonly transform?: (html: string, request: unknown, response: unknown) => unknown;
  readonly mayBeMoved: boolean;
}

/** What to make of a page, for one request. */
export interface PageOrder {
  readonly exchange: Exchange;
  readonly match: PageMatch;
  /** The headers that the `headers` option gives the page. */
  readonly custom: HeaderRecord;
  /** A route's parts, added to those of `site.page`. Without it the page gets `site.page` alone. */
  readonly markup?: PageMarkup;
}

export interface ComposedPage {
  readonly html: string;
  /** Whether `html` has one character for each byte of a page that is not UTF-8. */
  readonly isUndecoded?: boolean;
  /** The headers of the `headers` option, and any Content-Security-Policy that now allows the page's scripts. */
  readonly headers?: HeaderRecord;
  readonly nonce?: string;
}

const NO_MARKUP: PageMarkup = new Map();
/** Where `AssetEnvironment.page()` is given no response, the app's functions get this one, which keeps no header. */
const NO_RESPONSE = Object.freeze({
  header: () => NO_RESPONSE,
  setHeader: () => NO_RESPONSE,
  getHeader: () => undefined,
  locals: Object.freeze({}),
}) as object;

/** Whether the app has a function that makes each page anew for its request. */
export function isRenderedPerRequest({ partsFor, transform }: SitePolicy): boolean {
  return partsFor !== undefined || transform !== undefined;
}

/** Whether a page's relative URLs would break if it were sent for a path in another folder. */
export function needsBaseWhenMoved({ isRelative }: HtmlOutline, markup: PageMarkup): boolean {
  return isRelative && !markup.has('base');
}

/**
 * Makes the HTML to send. It starts from the build's page, adds `site.page` and a route's parts, and runs `transform`.
 * Last it adds a `<base>` if the URL needs one, and a nonce if the app's Content-Security-Policy does.
 */
export class PageComposer {
  readonly scripts: InlineScripts;
  private readonly warnings: PolicyWarnings;

  constructor(
    readonly site: SitePolicy,
    /** Where browsers find the site. */
    private readonly sitePath: string,
    log: Log,
  ) {
    this.warnings = new PolicyWarnings(log);
    this.scripts = new InlineScripts(site.allowInlineScripts, this.warnings);
  }

  /** Adds the `<base>` that a page with relative URLs needs when it is sent for another folder. */
  markupFor(outline: HtmlOutline, match: PageMatch, markup: PageMarkup = this.site.page): PageMarkup {
    if (!match.isMoved || !needsBaseWhenMoved(outline, markup)) return markup;
    const own = `http://site${this.sitePath}/${encodePath(match.path)}`;
    const base = new URL('.', new URL(outline.base ?? '', own)).pathname;
    return markupOf({ base: this.basePrefixFor(match) + base }, 'The page', markup);
  }

  /** Makes an added `<base>` relative, as in `../..`, so that it stays under a proxy's prefix. Empty for an absolute one. */
  basePrefixFor({ depth }: PageMatch): string {
    return (this.site.mayBeMoved && depth !== undefined && wayUpFrom(depth)) || '';
  }

  /** It rejects if one of the app's functions fails, or if the page's encoding rules out a change. */
  async compose(page: ParsedPage, order: PageOrder): Promise<ComposedPage> {
    const { match } = order;
    const markup = this.site.partsFor ? await this.markupForRequest(order) : (order.markup ?? this.site.page);
    if (!this.site.transform) {
      this.warnOfPolicy(page.outline, order, markup);
      return this.write(page, this.markupFor(page.outline, match, markup), order);
    }

    if (page.undecodedPath)
      throw notUtf8Error(page.undecodedPath, '"site.transform" cannot be given its text');
    const html = await this.transform(writePage(page, markup), order);
    const composed = this.finishTransformed(html, page.outline, markup, order);
    if (this.warnings.isDue(page.outline, match)) {
      const headerPolicies = enforcedPoliciesOf(order.exchange.appResponse, composed.headers ?? {});
      this.warnings.checkTransformed(match.path, outlineOf(composed.html), headerPolicies);
    }
    return composed;
  }

  /** Warns if the reply's Content-Security-Policy would leave a page blank. Each page is checked once. */
  warnOfPolicy(outline: HtmlOutline, { exchange, match, custom }: PageOrder, markup?: PageMarkup): void {
    if (!hasPolicy(exchange.appResponse, custom) || !this.warnings.isDue(outline, match)) return;
    const hasBase = outline.base !== undefined || this.markupFor(outline, match, markup).has('base');
    this.warnings.check(match.path, outline, hasBase, enforcedPoliciesOf(exchange.appResponse, custom));
  }

  private finishTransformed(
    html: string,
    built: HtmlOutline,
    markup: PageMarkup,
    order: PageOrder,
  ): ComposedPage {
    const { exchange, match, custom } = order;
    const { base, scripts, hasEventHandlers } = built;
    const mayNeedBase = match.isMoved && needsBaseWhenMoved(built, markup);
    const mayNeedPolicy = (scripts.length > 0 || hasEventHandlers) && hasPolicy(exchange.appResponse, custom);
    if (!mayNeedBase && !mayNeedPolicy) return { html, headers: custom };
    // A `<base>` that `transform` has set is kept. A script that it has added or changed is not the build's, and stays blocked.
    const outline = outlineOf(html);
    const builtHashes = new Set(scripts.map(({ hash }) => hash));
    const own = outline.scripts.filter(({ hash }) => builtHashes.has(hash));
    const added =
      mayNeedBase && outline.base === base ? this.markupFor(outline, match, NO_MARKUP) : NO_MARKUP;
    return this.write({ html, outline: { ...outline, scripts: own } }, added, order);
  }

  private write(page: ParsedPage, markup: PageMarkup, { exchange, match, custom }: PageOrder): ComposedPage {
    const response = exchange.appResponse;
    const allowance =
      response && hasPolicy(response, custom)
        ? this.scripts.allow(match.path, page.outline, response, custom)
        : undefined;
    return {
      html: writePage(page, markup, allowance?.nonce),
      isUndecoded: page.undecodedPath !== undefined,
      headers: allowance ? { ...custom, ...allowance.headers } : custom,
      nonce: allowance?.nonce,
    };
  }

  /** The parts that `site.page` gives for this request, with those of the route over them. */
  private async markupForRequest({ exchange, match, markup }: PageOrder): Promise<PageMarkup> {
    try {
      const { appRequest, appResponse = NO_RESPONSE } = exchange;
      const { result } = await resultOf(() => this.site.partsFor!(appRequest, appResponse), appResponse);
      const ofSite = markupOf(result, 'Its result');
      return markup ? new Map([...ofSite, ...markup]) : ofSite;
    } catch (error) {
      throw failureOf('site.page', match, error);
    }
  }

  private async transform(page: string, { exchange, match }: PageOrder): Promise<string> {
    try {
      const { appRequest, appResponse = NO_RESPONSE } = exchange;
      const { result: html } = await resultOf(
        () => this.site.transform!(page, appRequest, appResponse),
        appResponse,
      );
      if (typeof html !== 'string') throw new TypeError(`it gave ${typeof html}, and must give the HTML`);
      return html;
    } catch (error) {
      throw failureOf('site.transform', match, error);
    }
  }
}

function failureOf(option: string, { path }: PageMatch, cause: unknown): unknown {
  if (isHttpException(cause)) return cause;
  return new AssetConfigError(`The option "${option}" failed for ${path}: ${messageOf(cause)}`, { cause });
}
