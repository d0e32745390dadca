import { extname } from 'node:path';
import { lineAt } from '../core/messages/paths.js';
import { codeIn, is, type Token, tokensOf } from './code-tokens.js';
import {
  argumentInHandlebars,
  argumentInLiquid,
  argumentInParentheses,
  type FirstArgument,
  type Near,
} from './first-argument.js';
import { CODE_OF } from './template-code.js';

type Syntax = keyof typeof CODE_OF;

/** What a call does with its name, as the method of `AssetEnvironment`. */
export type Use = 'url' | 'urls' | 'integrity' | 'tags' | 'preloadTags' | 'inline' | 'has';

export interface LiteralName {
  readonly name: string;
  readonly use: Use;
  /** As the template spells it. */
  readonly helper: string;
  readonly line: number;
  /** Set for a call of `inline` that writes the scripts too, since it certainly does not pass `only`. */
  readonly inlinesScripts?: true;
}

const SYNTAXES: readonly (readonly [RegExp, ...Syntax[]])[] = [
  [/^\.(?:hbs|handlebars)$/, 'handlebars'],
  [/^\.(?:ejs|eta)$/, 'ejs'],
  [/^\.(?:pug|jade)$/, 'pug'],
  [/^\.(?:njk|nunjucks|nunj)$/, 'nunjucks'],
  [/^\.liquid$/, 'liquid'],
  [/^\.[jt]sx$/, 'jsx'],
  // Every form of call is tried for every engine, since the call of one engine never looks like that of another.
  [/^\.html?$/, 'handlebars', 'ejs', 'nunjucks', 'liquid'],
];

const HELPERS: Readonly<Record<string, Use>> = {
  url: 'url',
  urls: 'urls',
  integrity: 'integrity',
  tags: 'tags',
  preload: 'preloadTags',
  inline: 'inline',
};
const METHODS = new Map<string, Use>([
  ...Object.values(HELPERS).map((use) => [use, use] as const),
  ['files', 'urls'],
  ['tagList', 'tags'],
  ['has', 'has'],
]);

export function isTemplate(path: string): boolean {
  return syntaxesOf(path).length > 0;
}

/** The names that a template gives to helpers as whole string literals, also as one of several choices, in order. */
export function literalNames(path: string, source: string, prefix: string): LiteralName[] {
  const helpers = new Map(Object.entries(HELPERS).map(([suffix, use]) => [`${prefix}_${suffix}`, use]));
  const receiver = withoutCase(`${prefix}s`);
  const found: LiteralName[] = [];
  for (const syntax of syntaxesOf(path)) {
    const tokens = tokensOf(codeIn(source, CODE_OF[syntax](source)), syntax);
    for (const [position, { kind, text: helper }] of tokens.entries()) {
      if (kind !== 'word') continue;
      const near: Near = (distance) => tokens[position + distance];
      const isMethod = is(near(-1), '.') && withoutCase(near(-2)?.text ?? '') === receiver;
      const use = (isMethod ? METHODS : helpers).get(helper);
      if (!use) continue;
      const { names, end } = argumentOf(syntax, near);
      const inlinesScripts = use === 'inline' && names.length > 0 && !mayPassOnly(attributesOf(near, end));
      for (const { text: name, at } of names) {
        const call = { name, use, helper, line: lineAt(source, at) };
        found.push(inlinesScripts ? { ...call, inlinesScripts } : call);
      }
    }
  }
  return found.sort((a, b) => a.line - b.line);
}

/** Leaves out the names that a template asks `has()` about, since it is ready for those to be missing. */
export function requiredAmong<Name extends LiteralName>(names: readonly Name[]): Name[] {
  const optional = new Set(names.filter(({ use }) => use === 'has').map(({ name }) => name));
  return names.filter(({ name }) => !optional.has(name));
}

function argumentOf(syntax: Syntax, near: Near): FirstArgument {
  if (syntax === 'handlebars') return argumentInHandlebars(near);
  return syntax === 'liquid' ? argumentInLiquid(near) : argumentInParentheses(near);
}

/** The tokens of a call that follow its name, such as `nonce`, `=` and `nonce` in `{{asset_inline "a.js" nonce=nonce}}`. */
function attributesOf(near: Near, start: number): Token[] {
  const tokens: Token[] = [];
  for (let depth = 0, token; (token = near(start + tokens.length)); tokens.push(token)) {
    if (depth === 0 && is(token, ')', ';', '|', '~', '}')) break;
    if (is(token, '(', '{')) depth++;
    if (is(token, ')', '}')) depth--;
  }
  return is(tokens[0], ',', ':') ? tokens.slice(1) : tokens;
}

/** True if the attributes have the key `only`, or come from a variable, which may have it. */
function mayPassOnly(attributes: readonly Token[]): boolean {
  const areSpeltOut = attributes.length === 0 || is(attributes[0], '{') || is(attributes[1], '=', ':');
  const spreads = attributes.some((token, at) => is(token, '.') && is(attributes[at + 1], '.'));
  return !areSpeltOut || spreads || attributes.some(({ text }) => text === 'only');
}

function syntaxesOf(path: string): Syntax[] {
  const extension = extname(path).toLowerCase();
  const [, ...syntaxes] = SYNTAXES.find(([pattern]) => pattern.test(extension)) ?? [];
  return syntaxes;
}

/** Normalizes a name, so that the prefix `admin_asset` fits the variable `adminAssets`. */
function withoutCase(name: string): string {
  return name.replaceAll('_', '').toLowerCase();
}
