import type { Span } from './code-tokens.js';
import { pugCode } from './pug-code.js';

const INSIDE = String.raw`(?:"(?:[^"\\]|\\[^])*"|'(?:[^'\\]|\\[^])*'|[^"'])*?`;

/** Each pattern matches comments and literal text first, to skip them, and captures code in a named group. */
const HANDLEBARS = anyOf(
  String.raw`(?<!\\)\\\{\{`,
  String.raw`\{\{~?!--[^]*?--~?\}\}`,
  String.raw`\{\{~?![^]*?\}\}`,
  String.raw`\{\{\{\{[^/][^]*?\{\{\{\{/[^}]*\}\}\}\}`,
  String.raw`\{\{[~{&#]*(?<code>${INSIDE})\}\}`,
);
const EJS = anyOf('<%%', '<%#[^]*?%>', '<%[-_=~]*(?<code>[^]*?)[-_]?%>');
const NUNJUCKS = anyOf(
  String.raw`\{#[^]*?#\}`,
  block('raw|verbatim'),
  String.raw`\{%-?(?<statement>${INSIDE})-?%\}`,
  String.raw`\{\{-?(?<code>${INSIDE})-?\}\}`,
);
const LIQUID = anyOf(
  String.raw`\{%-?\s*#[^]*?%\}`,
  block('raw|comment|doc'),
  String.raw`\{%-?\s*liquid\b(?<lines>[^]*?)-?%\}`,
  String.raw`\{[{%]-?(?<code>${INSIDE})-?[%}]\}`,
);
const LIQUID_LINES = /^[ \t]*(?:#.*|comment\b[^]*?^[ \t]*endcomment\b|(?<code>\S.*))/dgm;

/** For each engine, a function that finds the spans of a template that hold code. */
export const CODE_OF = {
  handlebars: (source: string): Span[] => spansOf(source, HANDLEBARS),
  ejs: (source: string): Span[] => spansOf(source, EJS),
  nunjucks: (source: string): Span[] => spansOf(source, NUNJUCKS),
  liquid: (source: string): Span[] => spansOf(source, LIQUID),
  pug: pugCode,
  jsx: (source: string): Span[] => [[0, source.length]],
};

function spansOf(source: string, pattern: RegExp, offset: number = 0): Span[] {
  return [...source.matchAll(pattern)].flatMap(({ groups, indices }): Span[] => {
    const { statement, code = statement, lines } = indices!.groups!;
    if (lines) return spansOf(groups!.lines!, LIQUID_LINES, lines[0]);
    return code ? [[offset + code[0], offset + code[1]]] : [];
  });
}

function anyOf(...patterns: string[]): RegExp {
  return new RegExp(patterns.join('|'), 'dg');
}

function block(names: string): string {
  return String.raw`\{%-?\s*(?<block>${names})\s*-?%\}[^]*?\{%-?\s*end\k<block>\s*-?%\}`;
}
