import { is, type Token } from './code-tokens.js';

/** Gives the token at a distance from a helper's name: 1 for the next, and -1 for the one before. */
export type Near = (distance: number) => Token | undefined;

/** The strings that a value can come to: `a` for `'a'`, both for `dark ? 'a' : 'b'`, and none for `'img/' + name`. */
type Choices = readonly Token[];

/** The arguments of a call of a helper. */
export interface HelperCall {
  readonly names: Choices;
  readonly attributes: ReadonlyMap<string, Choices>;
  /** Whether some attributes come from a variable, so that `attributes` may lack them. */
  readonly hidesAttributes: boolean;
}

/** The distances of a stretch's tokens, and of the one that ends it. Of a pair of brackets, only the first counts. */
interface Stretch {
  readonly parts: readonly number[];
  readonly end: number;
}

/** In tokens. The bound keeps a template full of unclosed calls from taking quadratic time. */
const LONGEST_CALL = 500;
/** What stands around a whole choice, in `x ? 'a' : 'b'`, `x || 'a'`, `x ?? 'a'` and Nunjucks' `'a' if x else 'b'`. */
const BEFORE_CHOICE = ['?', ':', '|', '&', 'else', 'or', 'and'];
const AFTER_CHOICE = [':', 'if'];
/** The usual names of Handlebars helpers that give one of their arguments, as `(or avatar "a.png")` does. */
const CHOOSING_HELPERS = ['if', 'unless', 'or', 'default', 'ternary'];

/** For `asset_url('a', { key: 'b' })`, in JavaScript and in Nunjucks, which also has `key='b'`. */
export function callInParentheses(near: Near): HelperCall | undefined {
  const open = is(near(1), '?') && is(near(2), '.') ? 3 : 1;
  if (!is(near(open), '(')) return undefined;
  const first = stretchUpTo([','], open + 1, near);
  const start = first.end + (is(near(first.end + 1), '{') ? 2 : 1);
  const list = is(near(first.end), ',') ? stretchUpTo([], start, near).parts : [];
  return { names: choicesIn(first, near), ...attributesIn(list, near) };
}

/** For `{{asset_url "a" key="b"}}`. */
export function callInHandlebars(near: Near): HelperCall | undefined {
  if (!is(near(-1), ';', '(')) return undefined;
  const attributes = new Map<string, Choices>();
  // The dash is that of a longer key, such as `data-only`.
  for (const at of stretchUpTo([], 1, near).parts)
    if (is(near(at + 1), '=') && !is(near(at - 1), '-'))
      attributes.set(near(at)!.text, choicesInHandlebars(at + 2, near));
  return { names: choicesInHandlebars(1, near), attributes, hidesAttributes: false };
}

/** For `{{ 'a' | asset_url: key: 'b' }}` and `{{ avatar | default: 'a' | asset_url }}`. */
export function callInLiquid(near: Near): HelperCall | undefined {
  if (!is(near(-1), '|')) return undefined;
  const isWhole = is(near(-3), ';', '=', '(', 'echo') || (is(near(-3), ':') && is(near(-4), 'default'));
  const list = is(near(1), ':') ? stretchUpTo(['|'], 2, near).parts : [];
  return { names: isWhole && near(-2)?.kind === 'string' ? [near(-2)!] : [], ...attributesIn(list, near) };
}

/** Reads a list with commas, of `key: value`, `key=value` and JavaScript's lone `key`. */
function attributesIn(list: readonly number[], near: Near): Omit<HelperCall, 'names'> {
  const attributes = new Map<string, Choices>();
  let hidesAttributes = false;
  const isObject = list.length > 0 && is(near(list[0]! - 1), '{');
  // Only in Liquid does a filter end a value.
  const ends = list.length > 0 && is(near(list[0]! - 1), ':') ? [',', '|'] : [','];
  for (const at of list.filter((at) => at === list[0] || is(near(at - 1), ','))) {
    const { text: key } = near(at)!;
    if (is(near(at + 1), ':', '=')) attributes.set(key, choicesIn(stretchUpTo(ends, at + 2, near), near));
    else if (isObject && is(near(at + 1), ',', '}')) attributes.set(key, []);
    // A key such as Liquid's `data-id` is none that the helpers read.
    else if (!is(near(at + 1), '-')) hidesAttributes = true;
  }
  return { attributes, hidesAttributes };
}

function choicesIn({ parts }: Stretch, near: Near): Choices {
  return parts.flatMap((at, index) => {
    const next = parts[index + 1];
    if (next !== undefined && !is(near(next), ...AFTER_CHOICE) && !isDefaultFilter(next + 1, near)) return [];
    const isWhole = index === 0 || is(near(at - 1), ...BEFORE_CHOICE);
    if (is(near(at), '(') && (isWhole || isDefaultFilter(at - 1, near)))
      return choicesIn(stretchUpTo([','], at + 1, near), near);
    return isWhole && near(at)!.kind === 'string' ? [near(at)!] : [];
  });
}

/** For Nunjucks' `avatar | default('a')`. */
function isDefaultFilter(at: number, near: Near): boolean {
  return is(near(at - 1), '|') && is(near(at), 'default', 'd');
}

function choicesInHandlebars(at: number, near: Near): Choices {
  if (near(at)?.kind === 'string') return [near(at)!];
  if (!is(near(at), '(') || !is(near(at + 1), ...CHOOSING_HELPERS)) return [];
  const { parts } = stretchUpTo([], at + 2, near);
  // The first argument of these is only a condition.
  const values = is(near(at + 1), 'or', 'default') ? parts : parts.slice(1);
  return values.flatMap((value) => choicesInHandlebars(value, near));
}

/** Runs from `start` up to the first of `ends`, or to the end of the brackets or the tag that it lies in. */
function stretchUpTo(ends: readonly string[], start: number, near: Near): Stretch {
  const parts: number[] = [];
  for (let at = start, depth = 0; at < LONGEST_CALL; at++) {
    const token = near(at);
    const closes = is(token, ')', ']', '}');
    if (!token || (depth === 0 && (closes || is(token, ';', ...ends)))) return { parts, end: at };
    if (depth === 0) parts.push(at);
    if (is(token, '(', '[', '{')) depth++;
    if (closes) depth--;
  }
  return { parts: [], end: start };
}
