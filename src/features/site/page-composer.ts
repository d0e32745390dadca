import { markupOf, type PageMarkup, type ParsedPage, writePage } from './page-parts.js';
import { AssetConfigError, messageOf } from '../../core/messages/errors.js';
import type { Log } from '../../core/messages/log.js';
import { type HtmlOutline, outlineOf } from './html-outline.js';
import { encodePath } from '../../core/text/url-text.js';
import type { HeaderRecord } from '../../core/http/reply.js';
import { hasPolicy, InlineScripts } from './inline-scripts.js';
import type { Exchange, PageMatch } from '../../core/http/source.js';

export interface SitePolicy {
  readonly exclude: readonly (string | RegExp)[];
  readonly page: PageMarkup;
  readonly allowInlineScripts: boolean;
  readonly transform?: (html: string, request: unknown) => unknown;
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
  /** The headers of the `headers` option, and any Content-Security-Policy that now allows the page's scripts. */
  readonly headers?: HeaderRecord;
  readonly nonce?: string;
}

const NO_MARKUP: PageMarkup = new Map();

/**
 * Makes the HTML to send. It starts from the build's page, adds `site.page` and a route's parts, and runs `transform`.
 * Last it adds a `<base>` if the URL needs one, and a nonce if the app's Content-Security-Policy does.
 */
export class PageComposer {
  readonly scripts: InlineScripts;

  constructor(
    readonly site: SitePolicy,
    /** Where browsers find the site. */
    private readonly sitePath: string,
    log: Log,
  ) {
    this.scripts = new InlineScripts(site.allowInlineScripts, log);
  }

  /** Adds the `<base>` that a page with relative URLs needs when it is sent for another folder. */
  markupFor(
    outline: HtmlOutline,
    { path, isMoved }: PageMatch,
    markup: PageMarkup = this.site.page,
  ): PageMarkup {
    if (!isMoved || !outline.isRelative || markup.has('base')) return markup;
    const own = `http://site${this.sitePath}/${encodePath(path)}`;
    const base = new URL('.', new URL(outline.base ?? '', own)).pathname;
    return markupOf({ base }, 'The page', markup);
  }

  /** It rejects only if `transform` fails. */
  async compose(page: ParsedPage, order: PageOrder): Promise<ComposedPage> {
    const { exchange, match, custom, markup = this.site.page } = order;
    if (!this.site.transform) return this.write(page, this.markupFor(page.outline, match, markup), order);

    const html = await this.transform(writePage(page, markup), order);
    const { base, isRelative, scripts, hasEventHandlers } = page.outline;
    const mayNeedBase = match.isMoved && isRelative && !markup.has('base');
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
      headers: allowance ? { ...custom, ...allowance.headers } : custom,
      nonce: allowance?.nonce,
    };
  }

  private async transform(page: string, { exchange, match }: PageOrder): Promise<string> {
    try {
      const html = await this.site.transform!(page, exchange.appRequest);
      if (typeof html !== 'string') throw new TypeError(`it gave ${typeof html}, and must give the HTML`);
      return html;
    } catch (cause) {
      throw new AssetConfigError(
        `The option "site.transform" failed for ${match.path}: ${messageOf(cause)}`,
        { cause },
      );
    }
  }
}
