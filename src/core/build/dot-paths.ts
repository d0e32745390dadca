// Dotfiles often hold secrets, so they are not served. But a bundler may name a chunk after a folder, and so write
// `assets/.pnpm-Dqc2SZZr.js`. This file has the exceptions.

import { posix } from 'node:path';
import { isHiddenPath, NEVER_SERVED } from '../files/scan-folder.js';
import { withoutSiblingSuffix } from '../files/siblings.js';
import type { Work } from '../tasks/work.js';
import { isLoadedByPages } from '../text/media-type.js';
import type { BaseUrl } from '../text/url-text.js';
import { tokensOf } from './fingerprints/hash-tokens.js';
import { MIN_RANDOMNESS, randomnessOf } from './fingerprints/randomness.js';
import { locateTarget } from './manifests/locate-target.js';
import type { ManifestFile } from './manifests/manifest-file.js';

/** Whether a path under the root may be served, going by its name alone. A manifest may list a few more. */
export function isPublicPath(path: string): boolean {
  if (!isHiddenPath(path)) return true;
  return isOfPublicKind(path) && tokensOf(withoutSiblingSuffix(path)).some(({ text }) => isHash(text));
}

/** A script, stylesheet, font, image or wasm file, or its compressed sibling. */
export function isOfPublicKind(path: string): boolean {
  if (path.split('/').some((name) => NEVER_SERVED.test(name))) return false;
  return isLoadedByPages(withoutSiblingSuffix(path));
}

/** Small letters alone are a word, however odd, as in `.pnpmfile.cjs`. */
function isHash(text: string): boolean {
  return /[A-Z\d]/.test(text) && randomnessOf(text) >= MIN_RANDOMNESS.likely;
}

/** The paths that a manifest lists. A file that a tool has only copied does not count: no page need load it. */
export function* builtPathsIn(
  manifest: ManifestFile,
  base: BaseUrl,
  exists: (path: string) => boolean,
): Work<Set<string>> {
  const paths = new Set<string>();
  const { outputs } = yield* manifest.read({ exists, textOf: () => '' });
  for (const { target, key, copied } of outputs.values()) {
    const isCopy = copied || posix.basename(key) === posix.basename(target);
    const location = locateTarget(target, base, exists);
    if (location && !isCopy) paths.add(location.path);
    yield;
  }
  return paths;
}
