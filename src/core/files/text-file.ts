import { readFileSync, statSync } from 'node:fs';
import { AssetConfigError, codeOf, isGone, messageOf } from '../messages/errors.js';
import { displayPath } from '../messages/paths.js';

export const MAX_TEXT_BYTES = 32 * 1024 * 1024;
const NOT_UTF8 =
  'is not UTF-8. Save it as UTF-8 in your editor, or in PowerShell with "Out-File -Encoding utf8".';

export function readTextFile(path: string, what: string, fixIfMissing: () => string): string {
  const invalid = (cause: string): Error =>
    new AssetConfigError(`${displayPath(path)}: the ${what} ${cause}`);
  try {
    const stats = statSync(path);
    if (!stats.isFile()) throw invalid('is not a file. Give the path of the file itself.');
    if (stats.size > MAX_TEXT_BYTES)
      throw invalid('is larger than the limit of 32 MiB. Check that this is the right file.');
    const text = new TextDecoder('utf-8', { fatal: true }).decode(readFileSync(path));
    // UTF-16 without a byte-order mark can pass for UTF-8 that is full of zeros.
    if (text.includes('\0')) throw invalid(NOT_UTF8);
    return text;
  } catch (error) {
    if (error instanceof AssetConfigError) throw error;
    if (codeOf(error) === 'ERR_ENCODING_INVALID_ENCODED_DATA') throw invalid(NOT_UTF8);
    if (!isGone(error)) throw invalid(`cannot be read (${messageOf(error)}). Check its permissions.`);
    throw new AssetConfigError(
      `${path}: the ${what} does not exist. A relative path starts at the working directory, which is ${process.cwd()}. ${fixIfMissing()}`,
    );
  }
}
