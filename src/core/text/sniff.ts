import { isUtf8 } from 'node:buffer';
import { posix } from 'node:path';
import { contentTypeOf, isPage, isStylesheet, mediaTypeOf, packingOf } from './media-type.js';

/**
 * The first bytes of each type of image, read as Latin-1. HTML, SVG and scripts are never guessed, since they
 * could run.
 */
const SIGNATURES: Readonly<Record<string, RegExp>> = {
  'image/png': /^\x89PNG\r\n/,
  'image/jpeg': /^\xff\xd8\xff/,
  'image/gif': /^GIF8[79]a/,
  'image/webp': /^RIFF.{4}WEBP/s,
  'image/avif': /^.{4}ftypavi[fs]/s,
  'image/x-icon': /^\0\0\cA\0[^\0]\0/,
};
const GZIP_SIGNATURE = '\x1f\x8b';

/** The `Content-Type` of a file whose name gives none, or the wrong charset. `bytes` may be its start only. */
export function sniffType(path: string, bytes: Buffer, isWhole: boolean): string | undefined {
  if (isPage(path) || isStylesheet(path)) {
    // The start of a file may end inside a character, so check only up to its last ASCII byte.
    const end = isWhole ? bytes.length : bytes.findLastIndex((byte) => byte < 0x80) + 1;
    // With no charset in the header, a browser reads the file's own declaration.
    return isUtf8Document(bytes.subarray(0, end)) ? undefined : mediaTypeOf(path);
  }
  // Some tools write plain SVG under the name `.svgz`, and some downloads unpack a `.gz` and keep its name.
  const packing = packingOf(path);
  if (packing?.encoding === 'gzip' && bytes.toString('latin1', 0, 2) !== GZIP_SIGNATURE)
    return contentTypeOf(packing.inner);
  if (posix.extname(path) !== '') return undefined;
  const start = bytes.toString('latin1', 0, 64);
  const image = Object.keys(SIGNATURES).find((type) => SIGNATURES[type]!.test(start));
  if (image) return image;
  const mayBeJson = isWhole && /^(?:\xef\xbb\xbf)?\s*[[{]/.test(start);
  return mayBeJson && isJson(bytes) ? 'application/json; charset=utf-8' : undefined;
}

/** Valid UTF-8 counts as UTF-8, even if an old template declares Latin-1. ISO-2022-JP, with its escapes, does not. */
export function isUtf8Document(bytes: Buffer): boolean {
  return bytes.toString('utf8', 0, 3) === '\uFEFF' || (isUtf8(bytes) && !bytes.includes('\x1b$'));
}

function isJson(bytes: Buffer): boolean {
  try {
    JSON.parse(new TextDecoder().decode(bytes));
    return true;
  } catch {
    return false;
  }
}
