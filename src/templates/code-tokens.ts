/** Where a piece of code starts and ends in a template. */
export type Span = readonly [start: number, end: number];

export interface Token {
  readonly kind: 'string' | 'word' | 'mark';
  /** For a string, its value. */
  readonly text: string;
  readonly at: number;
}

/** A quote straight after a word is an apostrophe in JSX's text. */
const STRING = String.raw`(?<!\w)(?:"(?:[^"\\\n]|\\[^])*"|'(?:[^'\\\n]|\\[^])*')`;
const COMMENT = String.raw`(?<!\w:)//.*|/\*[^]*?(?:\*/|$)`;
const REGEX = String.raw`/(?<=[(,=:!&|?;]\s{0,9}/)(?:[^/\\\n[]|\\.|\[(?:[^\]\\\n]|\\.)*\])+/`;
const TOKEN = String.raw`(?<string>${STRING})|(?<word>[\w$]+)|\S`;
const TEMPLATE_TEXT = /^(?:[^`\\$]|\\[^]|\$(?!\{))*(`|\$\{)?/;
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

/** Splits a template's code. JavaScript also has comments, regular expressions and template literals. */
export function tokensOf(code: string, isJavaScript: boolean): Token[] {
  const pattern = new RegExp(isJavaScript ? `(?<comment>${COMMENT})|${REGEX}|${TOKEN}` : TOKEN, 'g');
  const tokens: Token[] = [];
  /** For each open brace, whether a template literal goes on after it. */
  const braces: boolean[] = [];
  for (let match; (match = pattern.exec(code));) {
    const { 0: text, index: at, groups = {} } = match;
    if (groups.comment) continue;
    if (text === '{') braces.push(false);
    if (isJavaScript && (text === '`' || (text === '}' && braces.pop()))) {
      const [piece, end] = TEMPLATE_TEXT.exec(code.slice(pattern.lastIndex))!;
      pattern.lastIndex += piece.length;
      if (end === '${') braces.push(true);
      const isWhole = text === '`' && end === '`';
      tokens.push(isWhole ? stringToken(text + piece, at) : { kind: 'mark', text: '`', at });
    } else
      tokens.push(groups.string ? stringToken(text, at) : { kind: groups.word ? 'word' : 'mark', text, at });
  }
  return tokens;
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
