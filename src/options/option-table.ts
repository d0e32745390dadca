import { types } from 'node:util';
import { handlebarsIn } from '../features/view-helpers/handlebars.js';
import { isObject } from '../core/text/json-text.js';
import type { AssetsOptions } from './assets-options.js';
import { BOOLEAN, FUNCTION, group, type Rule, text, wholeNumber } from './option-rules.js';

// Routers give other characters a meaning, and browsers resolve dot segments away.
const ROUTE = String.raw`(?:/(?!\.\.?(?:/|$))[\w.~@-]+)*/*`;
const ORIGIN = String.raw`//[\w.:[\]-]+`;
export const PATH: Rule = text('the path of a file or folder', /^[^\0]+$/);
const PREFIX = text('a path', /^(?!.*\/:)[^*{}()?#]+$/);
const SPECIFIER = text('a specifier', /^(?!.*(?:^|\/)\.\.?(?:\/|$))[\w@][^\\:\0]*$/);
export const GLOB: Rule = text('a glob', /[^!./]/);
export const HELPER_PREFIX: Rule = text('a name such as "admin_asset"', /^[A-Za-z_]\w*$/);

/** What each option accepts. */
export const OPTION_RULES: Readonly<Record<keyof AssetsOptions, Rule>> = {
  manifestPath: PATH,
  root: PATH,
  site: {
    expects:
      'true, false or an object with fallback, cleanUrls, exclude, page, allowInlineScripts, transform',
    accepts: (value) => typeof value === 'boolean' || isObject(value),
    fields: {
      fallback: {
        expects: 'the path of a page, such as "index.html", a list of such paths, or false',
        accepts: (value) =>
          value === false ||
          PATH.accepts(value) ||
          (Array.isArray(value) && value.length > 0 && value.every(PATH.accepts)),
      },
      cleanUrls: BOOLEAN,
      exclude: {
        expects: 'an array of path prefixes such as "/api", with no wildcard, and of regular expressions',
        accepts: (value) =>
          Array.isArray(value) && value.every((item) => types.isRegExp(item) || PREFIX.accepts(item)),
      },
      page: {
        expects: 'an object such as { data: { config } }, or a function that returns one',
        accepts: (value) => isObject(value) || FUNCTION.accepts(value),
      },
      allowInlineScripts: BOOLEAN,
      transform: FUNCTION,
    },
  },
  uploads: BOOLEAN,
  immutable: {
    expects: 'an array of globs such as ["assets/**"], or a function',
    accepts: (value) => FUNCTION.accepts(value) || (Array.isArray(value) && value.every(GLOB.accepts)),
  },
  ignore: {
    expects: 'an array of globs such as ["**/*.map"]',
    accepts: (value) => Array.isArray(value) && value.every(GLOB.accepts),
  },
  packages: {
    expects: 'an array of import specifiers, such as ["lit", "bootstrap/dist/css/bootstrap.css"]',
    accepts: (value) => Array.isArray(value) && value.every(SPECIFIER.accepts),
  },
  bundleConfigPath: PATH,
  bundles: { expects: 'an object of arrays, such as { app: ["a.js"] }', accepts: isObject },
  baseUrl: text(
    'a path such as "/assets" or a URL such as "https://cdn.example.com/assets", with letters, digits and "-._~@" in its path',
    new RegExp(`^(?=.)(?:(?:https?:)?${ORIGIN})?${ROUTE}$`, 'i'),
  ),
  routePath: text('a path such as "/assets", of letters, digits and "-._~@"', new RegExp(`^(?=/)${ROUTE}$`)),
  autoReload: BOOLEAN,
  optional: BOOLEAN,
  onMissing: text('"throw" or "passthrough"', /^(?:throw|passthrough)$/),
  helpers: group({
    handlebars: {
      expects: "hbs, handlebars, or the result of express-handlebars' create()",
      accepts: (value) => Boolean(handlebarsIn(value)),
    },
    locals: BOOLEAN,
    ejs: BOOLEAN,
    prefix: HELPER_PREFIX,
  }),
  private: BOOLEAN,
  headers: {
    expects: 'an object or a function',
    accepts: (value) => isObject(value) || typeof value === 'function',
  },
  cacheSize: wholeNumber(0),
  compress: BOOLEAN,
  skipGuards: BOOLEAN,
  bypassFramework: BOOLEAN,
  hashLength: wholeNumber(6, 64),
  rewriteHtml: BOOLEAN,
  viteDevServer: {
    expects: 'true, false, { configFile } or { url, react }',
    accepts: (value) => typeof value === 'boolean' || isObject(value),
    fields: {
      configFile: PATH,
      url: text('a URL such as "http://localhost:5173"', new RegExp(`^https?:${ORIGIN}${ROUTE}$`, 'i')),
      react: BOOLEAN,
    },
  },
  integrity: BOOLEAN,
  archive: group({
    store: {
      expects: 'a DirectoryStore, an S3Store, or an object with put, get, list and delete',
      accepts: isStore,
      required: true,
    },
    keepBuilds: wholeNumber(0),
    deltas: BOOLEAN,
    keepDays: {
      expects: 'a number of at least 0',
      accepts: (value) => typeof value === 'number' && value >= 0,
    },
  }),
};

function isStore(store: unknown): boolean {
  return (
    isObject(store) && ['put', 'get', 'list', 'delete'].every((method) => typeof store[method] === 'function')
  );
}
