// Every app loads this file, since any build may be Vite's. It must not import the rest of this folder.

import { type BuildFile, readServedBytesSync } from '../../core/files/build-file.js';
import type { Members, PlannedTag } from '../../core/html/tag-planner.js';
import { memoize } from '../../core/tasks/memoize.js';

const NONCE_PROPERTY = 'csp-nonce';

/** Vite's code takes the nonce for the styles and preloads that it adds from this element. */
export const NONCE_META: PlannedTag = {
  element: 'meta',
  attributes: { property: NONCE_PROPERTY },
  role: 'nonce',
  side: 'js',
  key: NONCE_PROPERTY,
};

/**
 * Whether a module looks for `NONCE_META`. If we cannot read the file, we say yes: a needless tag is better
 * than a blocked stylesheet.
 */
function mayReadNonceMeta(file: BuildFile): boolean {
  try {
    return readServedBytesSync(file).includes(NONCE_PROPERTY);
  } catch {
    return true;
  }
}

const readsNonceMeta = memoize(mayReadNonceMeta);

export function nonceMetaFor({ assets, imports }: Members): PlannedTag[] {
  const isRead = [...assets, ...imports].some(
    ({ module, file }) => module && (!file || readsNonceMeta(file)),
  );
  return isRead ? [NONCE_META] : [];
}
