// A built file lies in the folder of its source, so that a guard for `frontend/admin/` holds in production too.

import { isAbsolute, posix, relative, resolve, sep } from 'node:path';
import type { Rollup } from 'vite';
import { inImportOrder } from '../core/build/manifests/manifest.js';

/** What the bundler takes for a placeholder, or a URL for something other than its path. */
const UNSAFE_SIGN = /[[\]#?%*:<>|"'`\\]/g;

export function safeName(name: string): string {
  return name.replace(UNSAFE_SIGN, '_');
}

/** It ends before `..`, a hidden folder or `node_modules`, which servers and deployment tools leave out. */
export function folderOfSource(root: string, path: string): string {
  const parts = relative(root, resolve(root, path.replace(/\?.*/s, '')))
    .split(sep)
    .slice(0, -1);
  const end = parts.findIndex((part) => /^\.|^node_modules$|[:\0]/.test(part));
  return safeName(parts.slice(0, end < 0 ? undefined : end).join('/')) || '.';
}

export function commonFolder(folders: readonly string[]): string {
  let common = folders[0] ?? '.';
  for (const folder of folders) while (!holds(common, folder)) common = posix.dirname(common);
  return common;
}

export function folderOfChunk(
  root: string,
  { facadeModuleId, moduleIds }: Pick<Rollup.PreRenderedChunk, 'facadeModuleId' | 'moduleIds'>,
  importersOf: (id: string) => readonly string[],
): string {
  const isOwn = (id: string): boolean =>
    id.startsWith(`${root}/`) && !id.includes('/node_modules/', root.length);
  const foldersOf = (ids: readonly string[]): string[] =>
    ids.filter(isOwn).map((id) => folderOfSource(root, id));
  if (facadeModuleId && isAbsolute(facadeModuleId)) return folderOfSource(root, facadeModuleId);
  const folders = foldersOf(moduleIds);
  const ofModules = commonFolder(folders);
  // What two of the admin's pages share stays in their folder, even if a helper from elsewhere is in the same chunk.
  const pages = inImportOrder(moduleIds.filter(isOwn), importersOf).filter(
    (id) => importersOf(id).length === 0,
  );
  const ofPages = commonFolder(foldersOf(pages));
  return holds(ofModules, ofPages) && folders.some((folder) => holds(ofPages, folder)) ? ofPages : ofModules;
}

function holds(outer: string, inner: string): boolean {
  return outer === '.' || `${inner}/`.startsWith(`${outer}/`);
}
