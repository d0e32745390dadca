import { posix } from 'node:path';
import { mimeTypes } from './parsers.cjs';

const COMPRESSIBLE =
  /^text\/|[+/](?:json|xml)$|^application\/(?:wasm|toml|vnd\.ms-fontobject)$|^font\/(?:ttf|otf|collection)$|^image\/(?:bmp|x-icon|vnd\.microsoft\.icon)$/;

/** Unity's builds and `.svgz`. Others, such as `source.tar.gz` or `words.json.gz`, are downloads or are unpacked by scripts. */
const PACKED =
  /^(.+\.(?:wasm|m?js|css|svg|data|mem|symbols\.json))(?:\.[\da-f]{6,64})?\.(br|gz)$|^(.+\.svg)(z)$/i;

export function isScript(path: string): boolean {
  return /\.[cm]?js$/i.test(path);
}

export function isStylesheet(path: string): boolean {
  return /\.css$/i.test(path);
}

/** A script, or a file that a bundler compiles to one, such as `main.tsx`. */
export function isScriptSource(path: string): boolean {
  return /\.(?:[cm]?[jt]s|[jt]sx|vue|svelte)$/i.test(path);
}

/** A stylesheet, or a file that a bundler compiles to one, such as `theme.scss`. */
export function isStylesheetSource(path: string): boolean {
  return /\.(?:css|less|sass|scss|styl|stylus|pcss|postcss|sss)$/i.test(path);
}

export function canImport(path: string): boolean {
  return isScript(path) || isStylesheet(path);
}

/** The type without parameters. */
export function mediaTypeOf(path: string): string {
  if (isScript(path)) return 'text/javascript';
  return mimeTypes().lookup(posix.extname(path)) || 'application/octet-stream';
}

export function contentTypeOf(path: string): string {
  const type = mediaTypeOf(path);
  return mimeTypes().contentType(type) || type;
}

export function isCompressible(path: string): boolean {
  return COMPRESSIBLE.test(mediaTypeOf(path));
}

export function isPage(path: string): boolean {
  return /\.html?$/i.test(path);
}

export function isCode(path: string): boolean {
  return canImport(path) || /\.wasm$/i.test(path);
}

export function isFont(path: string): boolean {
  return /^font\/|fontobject$/.test(mediaTypeOf(path));
}

export function isImageOrFont(path: string): boolean {
  return mediaTypeOf(path).startsWith('image/') || isFont(path);
}

/** A script, a stylesheet, a font, an image or wasm. */
export function isLoadedByPages(path: string): boolean {
  return isCode(path) || isImageOrFont(path);
}

/** For a file that is compressed by nature: its name without that, and the `Content-Encoding` that it needs. */
export function packingOf(
  path: string,
): { readonly inner: string; readonly encoding: 'br' | 'gzip' } | undefined {
  const [, inner, suffix, svg] = PACKED.exec(path) ?? [];
  if (svg) return { inner: svg, encoding: 'gzip' };
  return inner ? { inner, encoding: suffix!.toLowerCase() === 'br' ? 'br' : 'gzip' } : undefined;
}
