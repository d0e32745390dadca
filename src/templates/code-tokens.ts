import { findJsLiterals, type JsLiteral } from '../core/text/js-literals.js';

/** Where a piece of code starts and ends in a template. */
export type Span = readonly [start: number, end: number];

export interface Token {
  readonly kind: 'string' | 'word' | 'mark';
  /** For a string, its value. */
  readonly text: string;
  readonly at: number;
}

const STRING = /(?<!\w)(?:"(?:[^"\\\n]|\\[^])*"|'(?:[^'\\\n]|\\[^])*')/g;
const WORD_OR_MARK = /(?<word>[\w$]+)|\S/g;
const ESCAPE = /\\(?:u\{([\da-f]{1,5})\}|u([\da-f]{4})|x([\da-f]{2})|([^]))/gi;

/**
 * The code alone, each character in its place. It stays one text, since a JavaScript comment may
 * run over several tags. A line break and a semicolon end each piece, where there is room.
 */
export function codeIn(source: string, spans: readonly Span[]): string {
  let code = '';
  for (const [start, end] of spans) {
    const gap = start - code.length;
    code += '\n;'.padEnd(gap).slice(0, gap) + source.slice(start, end);
  }
  return code;
}

/** Splits a template's code. The languages that are not JavaScript have no literals but strings. */
export function tokensOf(code: string, syntax: string): Token[] {
  const isJavaScript = ['ejs', 'pug', 'jsx'].includes(syntax);
  const tokens: Token[] = [];
  let at = 0;
  const readCodeUpTo = (end: number): void => {
    for (const { 0: text, index, groups } of code.slice(at, end).matchAll(WORD_OR_MARK))
      tokens.push({ kind: groups!.word ? 'word' : 'mark', text, at: at + index });
  };
  for (const { kind, start, end } of isJavaScript
    ? findJsLiterals(code, syntax === 'jsx')
    : stringsIn(code)) {
    readCodeUpTo(start);
    const text = code.slice(start, end);
    const isWholeTemplate = text.startsWith('`') && text.endsWith('`');
    if (kind === 'string' || isWholeTemplate) tokens.push(stringToken(text, start));
    else if (kind === 'regex') tokens.push({ kind: 'mark', text, at: start });
    else if (kind !== 'comment') {
      // What a template literal holds in `${…}` is only a part of its text, so it counts as inside brackets.
      if (text.startsWith('}')) tokens.push({ kind: 'mark', text: '}', at: start });
      if (text.endsWith('${')) tokens.push({ kind: 'mark', text: '{', at: end - 1 });
    }
    at = end;
  }
  readCodeUpTo(code.length);
  return tokens;
}

function stringsIn(code: string): JsLiteral[] {
  return [...code.matchAll(STRING)].map(({ 0: text, index }) => ({
    kind: 'string',
    start: index,
    end: index + text.length,
  }));
}

/** Whether a token is one of these words or marks, and no string. */
export function is(token: Token | undefined, ...texts: string[]): boolean {
  return token !== undefined && token.kind !== 'string' && texts.includes(token.text);
}

function stringToken(quoted: string, at: number): Token {
  const text = quoted
    .slice(1, -1)
    .replace(ESCAPE, (_escape, point?: string, unit?: string, byte?: string, other?: string) => {
      return other ?? String.fromCodePoint(parseInt((point ?? unit ?? byte)!, 16));
    });
  return { kind: 'string', text, at };
}
