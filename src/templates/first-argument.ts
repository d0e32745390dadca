import { is, type Token } from './code-tokens.js';

/** Gives the token at a distance from a helper's name: 1 for the next, and -1 for the one before. */
export type Near = (distance: number) => Token | undefined;

/** The first argument of a call of a helper. */
export interface FirstArgument {
  /** The strings that it can come to: `a` for `'a'`, both for `dark ? 'a' : 'b'`, and none for `'img/' + name`. */
  readonly names: readonly Token[];
  /** How far from the helper's name the rest of the call starts. */
  readonly end: number;
}

const NONE: FirstArgument = { names: [], end: 1 };
/** In tokens. The bound keeps a template full of unclosed calls from taking quadratic time. */
const LONGEST_ARGUMENT = 200;
/** What stands around a whole choice, in `x ? 'a' : 'b'`, `x || 'a'`, `x ?? 'a'` and Nunjucks' `'a' if x else 'b'`. */
const BEFORE_CHOICE = ['(', '?', ':', '|', 'else', 'or'];
const AFTER_CHOICE = [')', ',', ':', 'if'];
/** The usual names of Handlebars helpers that give one of their arguments, as `(or avatar "a.png")` does. */
const CHOOSING_HELPERS = ['if', 'unless', 'or', 'default', 'ternary'];

/** For `asset_url('a')`, in JavaScript and in Nunjucks. */
export function argumentInParentheses(near: Near): FirstArgument {
  if (!is(near(1), '(')) return NONE;
  const { strings, end } = stringsUpTo([')', ','], 2, near);
  const choices = strings.filter(
    (at) => is(near(at - 1), ...BEFORE_CHOICE) && is(near(at + 1), ...AFTER_CHOICE),
  );
  return { names: choices.map((at) => near(at)!), end };
}

/** For `{{asset_url "a"}}`. */
export function argumentInHandlebars(near: Near): FirstArgument {
  if (!is(near(-1), ';', '(')) return NONE;
  if (near(1)?.kind === 'string') return { names: [near(1)!], end: 2 };
  if (!is(near(1), '(') || !is(near(2), ...CHOOSING_HELPERS)) return NONE;
  const { strings, end } = stringsUpTo([')'], 3, near);
  return { names: strings.map((at) => near(at)!), end: end + 1 };
}

/** For `{{ 'a' | asset_url }}` and `{{ avatar | default: 'a' | asset_url }}`. */
export function argumentInLiquid(near: Near): FirstArgument {
  const isWhole = is(near(-3), ';', '=', '(', 'echo') || (is(near(-3), ':') && is(near(-4), 'default'));
  return is(near(-1), '|') && near(-2)?.kind === 'string' && isWhole ? { names: [near(-2)!], end: 1 } : NONE;
}

/** The distances of the strings from `start` up to the first of `ends`, leaving out those inside further brackets. */
function stringsUpTo(ends: readonly string[], start: number, near: Near): { strings: number[]; end: number } {
  const strings: number[] = [];
  let depth = 0;
  for (let at = start; at < LONGEST_ARGUMENT; at++) {
    const token = near(at);
    // A string inside a template literal is only a part of the name.
    if (!token || is(token, '`')) break;
    if (depth === 0 && is(token, ...ends)) return { strings, end: at };
    if (is(token, '(', '[', '{')) depth++;
    else if (is(token, ')', ']', '}')) depth--;
    else if (depth === 0 && token.kind === 'string') strings.push(at);
  }
  return { strings: [], end: start };
}
