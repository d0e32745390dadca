import type { Span } from './code-tokens.js';

const CODE_LINE = /^(?:-|(?:if|else if|unless)\b|(?:each|for|while|case|when|mixin)\s)/;
/** The start of a line such as `when 'a': img`, where a tag follows. */
const WHEN = /^when (?:"[^"]*"|'[^']*'|[^"':(])+(?=: )/;
const TAG_PART = /^(?:\+ *[\w-]+ *(?=\()|\+ *|[\w#&-]|[.:](?=[\w-])|: +)+/;
const BRACKET = /"(?:[^"\\\n]|\\[^])*"|'(?:[^'\\\n]|\\[^])*'|`(?:[^`\\]|\\[^])*`|([([{])|([)\]}])/g;

/** Pug marks no code by delimiters. A line's start, and the line that it is indented under, say what it holds. */
export function pugCode(source: string): Span[] {
  const spans: Span[] = [];
  const lineEnd = (from: number): number => {
    const end = source.indexOf('\n', from);
    return end < 0 ? source.length : end;
  };

  const readBrackets = (open: number): number => {
    let depth = 0;
    for (const { 1: opens, 2: closes, index } of source.slice(open).matchAll(BRACKET)) {
      if (opens) depth++;
      if (!closes || --depth > 0) continue;
      spans.push([open + 1, open + index]);
      return open + index + 1;
    }
    // Pug refuses such a template. An empty span at the end stops the reading.
    spans.push([source.length, source.length]);
    return source.length;
  };

  const readTag = (start: number): number => {
    for (let at = start; ;) {
      at += TAG_PART.exec(source.slice(at))?.[0].length ?? 0;
      if (source[at] !== '(' && !(source[at] === '{' && source[at - 1] === '#')) return at;
      at = readBrackets(at);
    }
  };

  const readText = (start: number, end: number): void => {
    for (let at = start; at < end;) {
      const found = /(?<!\\)(?:[#!]\{|#\[)/.exec(source.slice(at, end));
      if (!found) return;
      at += found.index + 1;
      if (source[at] === '{') at = readBrackets(at);
      else {
        at = readTag(at + 1);
        const [output] = /^!?=[^\]]*/.exec(source.slice(at, end)) ?? [''];
        if (output) spans.push([at, (at += output.length)]);
      }
    }
  };

  let block: { readonly indent: number; readonly holds: 'code' | 'text' | 'nothing' } | undefined;
  for (let at = 0, end; at < source.length; at = Math.max(end, spans.at(-1)?.[1] ?? 0) + 1) {
    end = lineEnd(at);
    const indent = source.slice(at, end).search(/\S/);
    if (indent < 0) continue;
    const start = at + indent;
    const line = source.slice(start, end).trimEnd();
    const [when] = WHEN.exec(line) ?? [''];
    if (block && indent <= block.indent) block = undefined;

    if (block) {
      if (block.holds === 'code') spans.push([start, end]);
      if (block.holds === 'text') readText(start, end);
    } else if (/^(?:\/\/|:)/.test(line)) block = { indent, holds: 'nothing' };
    else if (line === '-') block = { indent, holds: 'code' };
    else if (!when && CODE_LINE.test(line)) spans.push([start, end]);
    else {
      const after = readTag(start + when.length);
      end = lineEnd(after);
      const rest = source.slice(after, end).trimEnd();
      if (rest === '.') block = { indent, holds: 'text' };
      else if (/^!?=/.test(rest)) spans.push([after, end]);
      else readText(after, end);
    }
  }
  return spans;
}
