import { relative, sep } from 'node:path';
import type { Manifest } from 'vite';
import type { ProjectFile } from '../features/vite/project-files.js';

/**
 * Vite lists an entry under its real path, which differs from the view's name where a link is on the way. Under pnpm,
 * `node_modules/lit/index.js` is listed as `node_modules/.pnpm/lit@3/node_modules/lit/index.js`. This adds the view's name.
 */
export function addMissingNames(
  source: string | Uint8Array,
  root: string,
  files: ReadonlyMap<string, ProjectFile>,
): string {
  const manifest = JSON.parse(Buffer.from(source).toString()) as Manifest;
  for (const [name, { realPath }] of files) {
    const listed = manifest[relative(root, realPath).replaceAll(sep, '/')];
    // The copy has no `name`, since two entries that claim one short name would both lose it.
    if (listed && !Object.hasOwn(manifest, name)) manifest[name] = { ...listed, src: name, name: undefined };
  }
  return JSON.stringify(manifest, undefined, 2);
}
