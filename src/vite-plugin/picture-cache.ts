import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import type { ResolvedConfig } from 'vite';
import { replaceFileWith } from '../core/files/replace-file.js';
import { codeOf } from '../core/messages/errors.js';
import { displayPath } from '../core/messages/paths.js';
import { type EncodedPhoto, RECIPE } from './picture-encoder.js';

/** Calls `encode` only for a photo that no earlier build has seen. It goes by the bytes, since a checkout changes dates. */
export async function cachedCopies(
  { cacheDir, logger }: ResolvedConfig,
  photo: Buffer,
  encode: () => Promise<EncodedPhoto>,
): Promise<EncodedPhoto> {
  const folder = join(cacheDir, 'nestjs-assets-pictures');
  const path = join(folder, createHash('sha256').update(RECIPE).update(photo).digest('hex'));
  try {
    return deserialize(readFileSync(path)) as EncodedPhoto;
  } catch {
    // The file is missing or damaged, or a later version of Node wrote it.
  }
  const encoded = await encode();
  try {
    mkdirSync(folder, { recursive: true });
    await replaceFileWith(path, serialize(encoded));
  } catch (error) {
    logger.warnOnce(
      `nestjs-assets cannot keep copies of photos in ${displayPath(folder)} (${codeOf(error)}), so each build ` +
        "makes them again. Set cacheDir in Vite's config to a folder that it may write to.",
    );
  }
  return encoded;
}
