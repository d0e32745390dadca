/* eslint-disable @typescript-eslint/no-require-imports */
// Other people's parsers, each loaded when it is first needed. Their callers are synchronous, and a plain
// `require` is the only way to load then that bundlers and Jest both follow. So this file is CommonJS.
import type * as CssTokenizer from '@csstools/css-tokenizer' with { 'resolution-mode': 'import' };
import type * as Entities from 'entities/decode';
import type * as ModuleLexer from 'es-module-lexer';
import type * as HtmlParser from 'htmlparser2' with { 'resolution-mode': 'import' };
import type * as ImageSize from 'image-size';
import type * as Ini from 'ini';
import type * as MimeTypes from 'mime-types';
import type Picomatch from 'picomatch';

/** Even from its cache, `require` is too slow to call for each attribute of a page. */
function once<T>(load: () => T): () => T {
  let loaded: T | undefined;
  return () => (loaded ??= load());
}

export const cssTokenizer = once(() => require('@csstools/css-tokenizer') as typeof CssTokenizer);
export const entities = once(() => require('entities/decode') as typeof Entities);
export const htmlParser = once(() => require('htmlparser2') as typeof HtmlParser);
export const imageSize = once(() => require('image-size') as typeof ImageSize);
export const ini = once(() => require('ini') as typeof Ini);
export const mimeTypes = once(() => require('mime-types') as typeof MimeTypes);
export const moduleLexer = once(() => require('es-module-lexer') as typeof ModuleLexer);
export const picomatch = once(() => require('picomatch') as typeof Picomatch);
