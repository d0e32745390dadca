import { isUtf8 } from 'node:buffer';
import { posix } from 'node:path';
import { findRoute, type Snapshot } from '../build/snapshot.js';
import { type BuildFile, readServedBytesSync } from '../files/build-file.js';
import { AssetConfigError } from '../messages/errors.js';
import { findCssReferences, replaceCssReference } from '../text/css-references.js';
import { applyEdits, type Edit } from '../text/edits.js';
import { createTokenizer, type StartTag } from '../text/html-tokenizer.js';
import { readImports } from '../text/js-imports.js';
import { findJsLiterals } from '../text/js-literals.js';
import { isScript, isStylesheet } from '../text/media-type.js';
import { entities } from '../text/parsers.cjs';
import { decodePath, originOf, splitSuffix } from '../text/url-text.js';
import { escapeScript } from './script-text.js';
import { withoutDeclarations } from './svg-doctype.js';
import { type Attributes, renderAttributes } from './tag.js';

const MAX_INLINE_BYTES = 1024 * 1024;
const MAP_COMMENT = /(?<=\/[*/]# sourceMappingURL=)[^\s*]+(?=\s*(?:\*\/\s*)?$)/;
const PLACEHOLDER_ORIGIN = 'http://page.invalid';

/**
 * Reads the text of a file to inline it, and makes its relative URLs work in a page at any URL. Each file is
 * read once.
 */
export class InlineContent {
  private readonly known = new WeakMap<BuildFile, string>();

  of(snapshot: Snapshot, file: BuildFile, url: string): string {
    const known = this.known.get(file);
    if (known !== undefined) return known;
    const text = withAbsoluteUrls(readText(file), file.path, url);
    const breakingUrl = isScript(file.path) ? findBreakingUrl(snapshot, text, file.path, url) : undefined;
    if (breakingUrl) {
      throw new AssetConfigError(
        `${file.path} cannot be inlined: it loads "${breakingUrl}", which a browser would look for beside the page. Write its tags instead, or pass only: "css".`,
      );
    }
    const inlinable = isScript(file.path) ? escapeScript(text, (cause) => refusal(file, cause)) : text;
    this.known.set(file, inlinable);
    return inlinable;
  }
}

/** An added `class` joins the SVG's own. Any other attribute takes the place of the SVG's. */
export function addSvgAttributes(svg: string, attributes: Attributes): string {
  if (Object.keys(attributes).length === 0) return svg;
  let root: StartTag | undefined;
  const tokenizer = createTokenizer({
    onstarttag(tag) {
      if (svg.slice(tag.start + 1, tag.nameEnd).toLowerCase() !== 'svg') return;
      root = tag;
      tokenizer.pause();
    },
  });
  tokenizer.write(svg);
  if (!root) return svg;

  const added = { ...attributes };
  const removals = root.attributes.flatMap(({ start, nameEnd, valueStart, valueEnd, end }): Edit[] => {
    const name = svg.slice(start, nameEnd).toLowerCase();
    if (!Object.hasOwn(attributes, name)) return [];
    if (name === 'class' && typeof added.class === 'string')
      added.class =
        `${entities().decodeHTMLAttribute(svg.slice(valueStart, valueEnd))} ${added.class}`.trim();
    return [{ start: svg.slice(0, start).trimEnd().length, end, text: '' }];
  });
  const addition = { start: root.nameEnd, end: root.nameEnd, text: renderAttributes(added) };
  return applyEdits(svg, [addition, ...removals]);
}

function refusal({ path }: BuildFile, cause: string): Error {
  return new AssetConfigError(`${path} cannot be inlined: ${cause}. Link to it by its URL instead.`);
}

function readText(file: BuildFile): string {
  const refuse = (cause: string): Error => refusal(file, cause);
  if (!isScript(file.path) && !isStylesheet(file.path) && !/\.svg$/i.test(file.path)) {
    throw refuse('only CSS, JavaScript and SVG can be, not binary or other files');
  }
  if (file.size > MAX_INLINE_BYTES) throw refuse('it is larger than 1 MiB');
  const bytes = readServedBytesSync(file);
  if (!isUtf8(bytes) || bytes.includes(0)) throw refuse('it is binary, or text that is not UTF-8');
  const text = new TextDecoder().decode(bytes);
  const inlinable = /\.svg$/i.test(file.path) ? withoutDeclarations(text, MAX_INLINE_BYTES) : text;
  if (inlinable === undefined)
    throw refuse('its doctype declares more than plain entities, or entities that come to over 1 MiB');
  return inlinable;
}

/**
 * Finds a relative URL, such as `./chunk.js`, that would break if the script were inlined. Rewriting the URL would not
 * help: a bundler's chunk imports its entry by URL, which would run the entry a second time.
 */
function findBreakingUrl(snapshot: Snapshot, script: string, path: string, url: string): string | undefined {
  // A script at the top of the site shares its folder with the pages there.
  if (/^\/[^/]*$/.test(splitSuffix(url)[0])) return undefined;
  return relativeUrlsIn(script).find((reference) =>
    findRoute(snapshot, posix.join(posix.dirname(path), decodePath(splitSuffix(reference)[0]) ?? '')),
  );
}

function relativeUrlsIn(script: string): string[] {
  try {
    const { imports, urls } = readImports(script);
    const specifiers = imports
      .map(({ specifier }) => specifier)
      .filter((specifier) => /^\.\.?\//.test(specifier));
    return [...specifiers, ...urls.filter((url) => !/^\/|:/.test(url))];
  } catch {
    // The lexer is made for modules, and a classic script that it cannot read may run all the same.
    return [];
  }
}

/** Tells a real `sourceMappingURL` comment from a string on the last line that looks like one. */
function endsInComment(text: string, path: string, from: number): boolean {
  if (!isScript(path)) return text.trimEnd().endsWith('*/');
  const last = findJsLiterals(text).at(-1);
  return last?.kind === 'comment' && last.start < from;
}

function withAbsoluteUrls(text: string, path: string, url: string): string {
  const origin = originOf(url);
  const from = PLACEHOLDER_ORIGIN + url.slice(origin.length);
  const absolute = (reference: string): string | undefined => {
    if (/^(?:$|#|[a-z][a-z0-9+.-]*:|[/\\]{2})/i.test(reference) || !URL.canParse(reference, from))
      return undefined;
    return origin + new URL(reference, from).href.slice(PLACEHOLDER_ORIGIN.length);
  };

  const references = isStylesheet(path) ? findCssReferences(text) : [];
  const edits = references.flatMap((reference): Edit[] => {
    const target = absolute(reference.url);
    return target ? [replaceCssReference(reference, target)] : [];
  });
  const map = MAP_COMMENT.exec(text);
  const mapUrl = map && endsInComment(text, path, map.index) && absolute(map[0]);
  if (mapUrl)
    edits.push({ start: map.index, end: map.index + map[0].length, text: mapUrl.replaceAll('*', '%2A') });
  return applyEdits(text, edits);
}
