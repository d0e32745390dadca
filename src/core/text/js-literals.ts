/** A stretch of a script that is not plain code. A template gives one for each piece of text around its `${…}`. */
export interface JsLiteral {
  readonly kind: 'comment' | 'string' | 'template' | 'tagged template' | 'regex';
  readonly start: number;
  readonly end: number;
}

/** What a closing bracket ends: a value, the head or body of a statement, or a `${` in a template. */
type Bracket = 'value' | 'statement' | 'template' | 'tagged template';

const SPACE = /\s+/y;
const COMMENT = /(?:\/\/|<!--|^#!).*|\/\*[^]*?(?:\*\/|$)/y;
/** A comment too, where it is the first thing on its line. */
const CLOSING_COMMENT = /-->.*/y;
const LINE_BREAK = /[\n\r\u2028\u2029]/;
const STRING = /"(?:[^"\\\r\n]+|\\\r?[^])*"?|'(?:[^'\\\r\n]+|\\\r?[^])*'?/y;
const TEMPLATE_TEXT = /[`}](?:[^`\\$]+|\\[^]|\$(?!\{))*(`|\$\{)?/y;
const REGEX = /\/(?:[^/\\[\r\n]|\\.|\[(?:[^\]\\\r\n]|\\.)*\])+\/\w*/y;
const WORD = /\d[\w.]*|(?:[#$\p{ID_Continue}\u200c\u200d]|\\u\{\w+\}|\\)+/uy;
const PUNCTUATOR = /\+\+|--|=>|\.\.\.|<<|[^]/y;

/** What is only text or markup in JSX: an apostrophe, a lone quote, the `//` of a URL, and the `/` of a tag. */
const JSX_TEXT = /(?<=\w)["']|'(?![^'\n]*')|"(?![^"\n]*")|(?<=\w:)\/\/|\/(?![/*])(?<![(,=:!&|?;]\s{0,9}\/)/y;

const BEFORE_VALUE =
  /^(?:await|case|default|delete|do|else|extends|in|instanceof|new|return|throw|typeof|void|yield)$/;
const BEFORE_HEAD = /^(?:if|for|while|with)$/;
const BEFORE_BLOCK = /^(?:|[;:{})]|=>|do|else)$/;

/**
 * Finds the literals and comments of a script. As in any lexer, the tokens before a `/` tell a regex from a
 * division.
 */
export function findJsLiterals(source: string, isJsx: boolean = false): JsLiteral[] {
  const literals: JsLiteral[] = [];
  const brackets: Bracket[] = [];
  let at = 0;
  let previous = '';
  let followsValue = false;
  let startsLine = true;
  let lineHasUnclosedRegex = false;

  const take = (pattern: RegExp, kind?: JsLiteral['kind']): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const match = pattern.exec(source);
    if (match && kind) literals.push({ kind, start: at, end: pattern.lastIndex });
    if (match) at = pattern.lastIndex;
    return match;
  };

  /**
   * A search that fails has read to the end of the line, so after one failure the rest of the line is not
   * searched again.
   */
  const takeRegex = (): boolean => {
    if (source[at] !== '/' || lineHasUnclosedRegex) return false;
    lineHasUnclosedRegex = !take(REGEX, 'regex');
    return !lineHasUnclosedRegex;
  };

  /** Takes one token, and gives its name and whether it ends a value. */
  const takeToken = (): [name: string, endsValue: boolean] => {
    if (take(STRING, 'string') || (!followsValue && takeRegex())) return ['literal', true];

    const open = brackets.at(-1);
    const resumes = source[at] === '}' && (open === 'template' || open === 'tagged template');
    if (resumes || source[at] === '`') {
      if (resumes) brackets.pop();
      // The `}` may end a function that is the tag.
      const kind = resumes ? open : followsValue || previous === '}' ? 'tagged template' : 'template';
      if (take(TEMPLATE_TEXT, kind)![1] !== '${') return ['literal', true];
      brackets.push(kind);
      return ['${', false];
    }

    const word = take(WORD)?.[0];
    if (word !== undefined) {
      if (previous === '.') return ['property', true];
      if (word === 'await' && previous === 'for') return ['for', false];
      return [word, !BEFORE_VALUE.test(word) && !(word === 'of' && followsValue)];
    }

    const mark = take(PUNCTUATOR)![0];
    if (mark === '(') brackets.push(BEFORE_HEAD.test(previous) ? 'statement' : 'value');
    if (mark === '{') brackets.push(followsValue || BEFORE_BLOCK.test(previous) ? 'statement' : 'value');
    if (mark === ')' || mark === '}') return [mark, brackets.pop() === 'value'];
    return [mark, mark === ']' || ((mark === '++' || mark === '--') && followsValue && !startsLine)];
  };

  while (at < source.length) {
    if (isJsx && take(JSX_TEXT)) continue;
    const gap: RegExpExecArray | null =
      take(SPACE) ?? take(COMMENT, 'comment') ?? (startsLine ? take(CLOSING_COMMENT, 'comment') : null);
    if (!gap) [previous, followsValue] = takeToken();
    startsLine = gap !== null && (startsLine || LINE_BREAK.test(gap[0]));
    if (startsLine) lineHasUnclosedRegex = false;
  }
  return literals;
}
