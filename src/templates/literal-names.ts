import { extname } from 'node:path';
import { lineAt } from '../core/messages/paths.js';
import { codeIn, is, tokensOf } from './code-tokens.js';
import {
  callInHandlebars,
  callInLiquid,
  callInParentheses,
  type HelperCall,
  type Near,
} from './helper-call.js';
import { CODE_OF } from './template-code.js';

type Syntax = keyof typeof CODE_OF;

/** What a call does with its name, as the method of `AssetEnvironment`. */
export type Use = 'url' | 'urls' | 'integrity' | 'tags' | 'preloadTags' | 'inline' | 'image' | 'has';

export interface LiteralName {
  readonly name: string;
  readonly use: Use;
  /** As the template spells it. */
  readonly helper: string;
  readonly line: number;
  /** Set for a call of `inline` that writes the scripts too, since it certainly does not pass `only`. */
  readonly inlinesScripts?: true;
  /** Set if the call has a `fallback` for this name, which may therefore be missing. */
  readonly hasFallback?: true;
}

/** A name with its place in the template's text. */
type NameAt = Omit<LiteralName, 'line'> & { readonly at: number };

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
  image: 'image',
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

/** The names that a template gives to helpers as whole string literals, also as a choice or a fallback, in order. */
export function literalNames(path: string, source: string, prefix: string): LiteralName[] {
  const helpers = new Map(Object.entries(HELPERS).map(([suffix, use]) => [`${prefix}_${suffix}`, use]));
  const receiver = withoutCase(`${prefix}s`);
  const found: NameAt[] = [];
  for (const syntax of syntaxesOf(path)) {
    const tokens = tokensOf(codeIn(source, CODE_OF[syntax](source)), syntax);
    for (const [position, { kind, text: helper }] of tokens.entries()) {
      if (kind !== 'word') continue;
      const near: Near = (distance) => tokens[position + distance];
      const owner = near(is(near(-2), '?', '!') ? -3 : -2);
      const isMethod = is(near(-1), '.') && withoutCase(owner?.text ?? '') === receiver;
      const use = (isMethod ? METHODS : helpers).get(helper);
      const call = use && callOf(syntax, near);
      if (call) found.push(...namesOf(call, use, helper));
    }
  }
  return withLines(found, source);
}

/** Leaves out the names that a template asks `has()` about, since it is ready for those to be missing. */
export function requiredAmong<Name extends LiteralName>(names: readonly Name[]): Name[] {
  const optional = new Set(names.filter(({ use }) => use === 'has').map(({ name }) => name));
  return names.filter(({ name }) => !optional.has(name));
}

function callOf(syntax: Syntax, near: Near): HelperCall | undefined {
  if (syntax === 'handlebars') return callInHandlebars(near);
  return syntax === 'liquid' ? callInLiquid(near) : callInParentheses(near);
}

function namesOf({ names, attributes, hidesAttributes }: HelperCall, use: Use, helper: string): NameAt[] {
  const fallbacks = use === 'url' || use === 'image' ? attributes.get('fallback') : undefined;
  const inlinesScripts = use === 'inline' && !attributes.has('only') && !hidesAttributes;
  const marks = {
    ...(inlinesScripts && { inlinesScripts }),
    ...(fallbacks && { hasFallback: true as const }),
  };
  return [
    ...names.map(({ text: name, at }) => ({ name, use, helper, at, ...marks })),
    ...(fallbacks ?? []).map(({ text: name, at }) => ({ name, use, helper, at })),
  ];
}

/** Counts on from one name to the next, since counting from the start for each would take quadratic time. */
function withLines(names: NameAt[], source: string): LiteralName[] {
  let line = 1;
  let counted = 0;
  return names
    .sort((a, b) => a.at - b.at)
    .map(({ at, ...name }) => {
      line += lineAt(source.slice(counted), at - counted) - 1;
      counted = at;
      return { ...name, line };
    });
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
