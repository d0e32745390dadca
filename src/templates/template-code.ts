import type { Span } from './code-tokens.js';
import { pugCode } from './pug-code.js';

const INSIDE = String.raw`(?:"(?:[^"\\]|\\[^])*"|'(?:[^'\\]|\\[^])*'|[^"'])*?`;

/**
 * Each pattern matches comments and literal text first, to skip them, and captures code in a named group. What is never
 * closed takes the rest of the template with it, since a new search from each later opening would take quadratic time.
 */
const HANDLEBARS = anyOf(
  String.raw`(?<!\\)\\\{\{`,
  String.raw`\{\{~?!--${upTo(String.raw`--~?\}\}`)}`,
  String.raw`\{\{~?![^]*?\}\}`,
  String.raw`\{\{\{\{[^/]${upTo(String.raw`\{\{\{\{/[^{}]*\}\}\}\}`)}`,
  String.raw`\{\{[~{&#]{0,3}(?<code>${INSIDE})\}\}`,
  String.raw`\{\{[^]*`,
);
const EJS = anyOf('<%%', '<%#[^]*?%>', '<%[-_=~]{0,2}(?<code>[^]*?)[-_]?%>', '<%[^]*');
const NUNJUCKS = anyOf(
  String.raw`\{#[^]*?#\}`,
  block('raw|verbatim'),
  String.raw`\{%-?(?<statement>${INSIDE})-?%\}`,
  String.raw`\{\{-?(?<code>${INSIDE})-?\}\}`,
  String.raw`\{[{%#][^]*`,
);
const LIQUID = anyOf(
  String.raw`\{%-?\s*#${upTo(String.raw`%\}`)}`,
  block('raw|comment|doc'),
  String.raw`\{%-?\s*liquid\b(?<lines>[^]*?)-?%\}`,
  String.raw`\{[{%]-?(?<code>${INSIDE})-?[%}]\}`,
  String.raw`\{[{%][^]*`,
);
const LIQUID_LINES = /^[ \t]*(?:#.*|comment\b[^]*?(?:^[ \t]*endcomment\b|(?![^]))|(?<code>\S.*))/gm;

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
  const spans: Span[] = [];
  for (const { 0: tag, index, groups } of source.matchAll(pattern)) {
    const { statement, lines, code = statement ?? lines } = groups!;
    if (code === undefined) continue;
    // The flag `d` would give this position too, but it makes a template take several times as long to read.
    const start = offset + index + tag.indexOf(code);
    if (lines === undefined) spans.push([start, start + code.length]);
    else for (const span of spansOf(lines, LIQUID_LINES, start)) spans.push(span);
  }
  return spans;
}

function anyOf(...patterns: string[]): RegExp {
  return new RegExp(patterns.join('|'), 'g');
}

function upTo(end: string): string {
  return `[^]*?(?:${end}|$)`;
}

/** Liquid allows any text after the name, in both tags. */
function block(names: string): string {
  const end = String.raw`\{%-?\s*end\k<block>\b${upTo(String.raw`%\}`)}`;
  return String.raw`\{%-?\s*(?<block>${names})(?=\s|-?%\})${upTo(end)}`;
}
