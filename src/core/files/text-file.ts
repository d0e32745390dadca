import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { AssetConfigError, isGone, messageOf } from '../messages/errors.js';
import { displayPath } from '../messages/paths.js';

export const MAX_TEXT_BYTES = 32 * 1024 * 1024;

/** Reads a manifest or bundle file in whichever encoding an editor or a shell saved it. */
export function readTextFile(path: string, what: string, fixIfMissing: () => string): string {
  let cause: string;
  try {
    const stats = statSync(path);
    if (stats.isFile() && stats.size <= MAX_TEXT_BYTES) return decodeText(readFileSync(path));
    cause = stats.isFile()
      ? `is larger than the limit of 32 MiB. Check that this is the right file.`
      : `is not a file. Give the path of the file itself.`;
  } catch (error) {
    if (isGone(error)) {
      throw new AssetConfigError(
        `${path}: the ${what} does not exist. A relative path starts at the working directory, which is ${process.cwd()}. ${fixIfMissing()}`,
      );
    }
    cause = `cannot be read (${messageOf(error)}). Check its permissions and its encoding.`;
  }
  throw new AssetConfigError(`${displayPath(path)}: the ${what} ${cause}`);
}

function decodeText(bytes: Buffer): string {
  // JSON and INI both begin with an ASCII character, so a zero byte reveals UTF-16 even without a byte order mark.
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return decode('utf-16le', bytes);
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return decode('utf-16be', bytes);
  return decode(isUtf8(bytes) || bytes.toString('hex', 0, 3) === 'efbbbf' ? 'utf-8' : 'windows-1252', bytes);
}

function decode(encoding: string, bytes: Buffer): string {
  // Without `stream`, some releases of Node read Windows-1252 as Latin-1.
  return new TextDecoder(encoding).decode(bytes, { stream: true });
}
