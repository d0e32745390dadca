import { isUtf8 } from 'node:buffer';
import { posix } from 'node:path';
import { declaredCharsetOf } from './html-charset.js';
import { contentTypeOf, isPage, isStylesheet, packingOf } from './media-type.js';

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
const CHARSET_SEARCH_BYTES = 4096;

/** The `Content-Type` of a file whose name gives none, or the wrong charset. `bytes` may be its start only. */
export function sniffType(path: string, bytes: Buffer, isWhole: boolean): string | undefined {
  if (isPage(path) || isStylesheet(path)) {
    const charset = legacyCharsetOf(path, bytes, isWhole);
    return charset && `text/${isPage(path) ? 'html' : 'css'}; charset=${charset}`;
  }
  // Some tools write plain SVG under the name `.svgz`, and some downloads unpack a `.gz` and keep its name.
  const packing = packingOf(path);
  if (packing?.encoding === 'gzip' && !(bytes[0] === 0x1f && bytes[1] === 0x8b))
    return contentTypeOf(packing.inner);
  if (posix.extname(path) !== '') return undefined;
  const start = bytes.toString('latin1', 0, 64);
  const image = Object.keys(SIGNATURES).find((type) => SIGNATURES[type]!.test(start));
  return (
    image ??
    (isWhole && /^(?:\xef\xbb\xbf)?\s*[[{]/.test(start) && isJson(bytes)
      ? 'application/json; charset=utf-8'
      : undefined)
  );
}

/** Decodes a page or a stylesheet by the charset that it declares. A UTF-8 byte-order mark is kept. */
export function decodeDocument(path: string, bytes: Buffer): string {
  const charset = legacyCharsetOf(path, bytes, true);
  // Without `stream`, some releases of Node read Windows-1252 as Latin-1.
  return charset ? new TextDecoder(charset).decode(bytes, { stream: true }) : bytes.toString();
}

/** A document's charset, unless it is UTF-8. Valid UTF-8 counts as UTF-8, even if an old template declares Latin-1. */
function legacyCharsetOf(path: string, bytes: Buffer, isWhole: boolean): string | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  // The start of a file may end inside a character, so check only up to its last ASCII byte.
  const end = isWhole ? bytes.length : bytes.findLastIndex((byte) => byte < 0x80) + 1;
  // ISO-2022-JP is valid UTF-8 too, and is recognized by its escape sequence.
  if (bytes[0] === 0xef || (isUtf8(bytes.subarray(0, end)) && !bytes.includes('\x1b$'))) return undefined;
  const start = bytes.toString('latin1', 0, CHARSET_SEARCH_BYTES);
  const label = isPage(path) ? declaredCharsetOf(start) : /^@charset "([^"]*)";/.exec(start)?.[1];
  try {
    const { encoding } = new TextDecoder(label);
    return encoding.startsWith('utf-') ? undefined : encoding;
  } catch {
    return undefined;
  }
}

function isJson(bytes: Buffer): boolean {
  try {
    JSON.parse(new TextDecoder().decode(bytes));
    return true;
  } catch {
    return false;
  }
}
