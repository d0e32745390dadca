import type { CSSToken } from '@csstools/css-tokenizer';
import { type Edit, fromByteString } from './edits.js';
import { cssTokenizer } from './parsers.cjs';
import { percentEncode } from './url-text.js';

/** A URL in a stylesheet. The span lies inside any quotes; `url` has its escapes resolved. */
export interface CssReference {
  readonly start: number;
  readonly end: number;
  readonly url: string;
  /** The position of the `@font-face` rule that holds the URL, if any. A browser needs only one of a rule's URLs. */
  readonly fontFace?: number;
}

const MAY_REFER = /url\(|src\(|@import|image-set\(/gi;
const TAKES_URL_STRINGS = /^(?:url|src|(?:-webkit-)?image-set)$/i;

export function findCssReferences(css: string): CssReference[] {
  // Many stylesheets refer to nothing, and most others only near their start: tokenize no further.
  let lastCandidate = -1;
  for (const match of css.matchAll(MAY_REFER)) lastCandidate = match.index;
  if (lastCandidate < 0) return [];

  const { tokenizer, TokenType } = cssTokenizer();
  const references: CssReference[] = [];
  const tokens = tokenizer({ css });
  const openFunctions: string[] = [];
  let atRule = '';
  let awaitsImport = false;
  let fontFace: number | undefined;
  for (let token = tokens.nextToken(); token[0] !== TokenType.EOF; token = tokens.nextToken()) {
    if (token[0] === TokenType.Whitespace || token[0] === TokenType.Comment) continue;
    if (token[2] > lastCandidate && openFunctions.length === 0 && !awaitsImport) break;
    switch (token[0]) {
      case TokenType.AtKeyword:
        atRule = token[4].value.toLowerCase();
        fontFace = atRule === 'font-face' ? token[2] : undefined;
        break;
      case TokenType.CloseCurly:
        fontFace = undefined;
        break;
      case TokenType.Semicolon:
      case TokenType.OpenCurly:
        atRule = '';
        break;
      case TokenType.Function:
        openFunctions.push(token[4].value);
        break;
      case TokenType.OpenParen:
        openFunctions.push('');
        break;
      case TokenType.CloseParen:
        openFunctions.pop();
        break;
      case TokenType.URL:
      case TokenType.String: {
        const isUrl =
          token[0] === TokenType.URL || awaitsImport || TAKES_URL_STRINGS.test(openFunctions.at(-1) ?? '');
        if (isUrl && atRule !== 'namespace')
          references.push({ ...referenceIn(token, token[4].value), fontFace });
        break;
      }
      default:
    }
    awaitsImport = token[0] === TokenType.AtKeyword && atRule === 'import';
  }
  return references;
}

/** Writes a URL in ASCII that is safe with or without quotes, whatever the stylesheet's encoding. */
export function replaceCssReference({ start, end }: CssReference, url: string): Edit {
  return { start, end, text: url.replace(/[^\x21-\x7e]+|["<>]/g, percentEncode).replace(/['()\\]/g, '\\$&') };
}

function referenceIn([type, raw, position]: CSSToken, value: string): CssReference {
  const url = fromByteString(value).trim();
  if (type === cssTokenizer().TokenType.String) {
    return { start: position + 1, end: position + raw.length - (raw.at(-1) === raw[0] ? 1 : 0), url };
  }
  const opening = /^[^(]*\([ \t\r\n\f]*/.exec(raw)![0].length;
  let end = raw.endsWith(')') ? raw.length - 1 : raw.length;
  while (end > opening && ' \t\r\n\f'.includes(raw[end - 1]!)) end--;
  return { start: position + opening, end: position + end, url };
}
