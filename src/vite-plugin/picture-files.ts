import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type Sharp from 'sharp';
import type { ResolvedConfig } from 'vite';
import { possibleCopiesOf } from '../core/html/picture-copies.js';
import { AssetConfigError, messageOf } from '../core/messages/errors.js';
import { Globs } from '../core/text/globs.js';
import type { BuildPlan } from './build-plan.js';
import { cachedCopies } from './picture-cache.js';
import { type EncodedPhoto, encodePhoto } from './picture-encoder.js';

const PHOTO = /\.(?:jpe?g|png|webp)$/i;

/** The smaller copies of the photos that `asset_image` or `include` names, by the name that the manifest must give each. */
export async function copiesOfPhotos(
  config: ResolvedConfig,
  plan: BuildPlan,
  include: readonly string[],
): Promise<Map<string, Uint8Array>> {
  const files = new Map<string, Uint8Array>();
  const included = new Globs(include);
  const isShown = (name: string): boolean => plan.usesOf(name).has('image');
  const photos = [...plan.files].filter(
    ([name]) => PHOTO.test(name) && (isShown(name) || included.has(name)),
  );
  if (photos.length === 0) return files;
  const loadSharp = sharpLoaderOf(config);
  if (!loadSharp) {
    config.logger.info(
      'nestjs-assets made no smaller copies of your photos. To get them: npm install -D sharp',
    );
    return files;
  }

  for (const [name, { realPath }] of photos) {
    const photo = readFileSync(realPath);
    const encode = (): Promise<EncodedPhoto> =>
      encodePhoto(loadSharp(), photo).catch((error: unknown) => {
        throw new AssetConfigError(
          `The picture ${JSON.stringify(name)} is broken or too large (${messageOf(error).split('\n')[0]}). ` +
            'Save it again, with fewer pixels if it is huge.',
          { cause: error },
        );
      });
    try {
      const { ownWidth, copies } = await cachedCopies(config, photo, encode);
      for (const copy of possibleCopiesOf(name, ownWidth)) {
        const bytes = copies.get(copy.width);
        if (bytes) files.set(copy.name, bytes);
      }
    } catch (error) {
      if (isShown(name)) throw error;
      // A file that only `include` names may be a download, such as a huge map, which needs no copies.
      config.logger.warn(
        `nestjs-assets made no smaller copies of ${JSON.stringify(name)}: ${messageOf(error)}`,
      );
    }
  }
  return files;
}

/** Finds the project's sharp and does not load it yet, since a build whose copies are all cached has no use for it. */
function sharpLoaderOf({ root }: ResolvedConfig): (() => typeof Sharp) | undefined {
  const requireInProject = createRequire(join(root, 'package.json'));
  try {
    const path = requireInProject.resolve('sharp');
    return () => requireInProject(path) as typeof Sharp;
  } catch {
    return undefined;
  }
}
