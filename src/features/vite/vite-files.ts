import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { unlessGone } from '../../core/files/scan-folder.js';
import { isInside } from '../../core/messages/paths.js';
import { isPage } from '../../core/text/media-type.js';
import { splitSuffix } from '../../core/text/url-text.js';
import { type EmbeddedVite, fileIn, type SourceFile } from './embedded-vite.js';

// Which files on disk a URL path leads to under Vite. Each function asks the disk anew, since the source keeps changing.

/** The HTML files in Vite's root and in its `public/`, in the form that a site asks about them. */
export interface VitePages {
  readonly mayHaveBrackets: boolean;
  has(path: string): boolean;
  read(path: string): string | undefined;
  bracketsIn(folder: string): readonly string[] | undefined;
}

/**
 * False for `a//b` and `x/../a/b`, which would open the file `a/b` without running the middleware for `a/b`.
 * A module's id after `@id/` may hold a URL, so `//` is allowed there.
 */
export function isPlainPath(path: string): boolean {
  return !/\0|(?:^|\/)\.\.?(?:\/|$)|^\/|^(?!@id\/).*\/\//s.test(path);
}

export function isInPublic({ server }: EmbeddedVite, path: string): boolean {
  const publicDir = server?.config.publicDir;
  return fileIn(publicDir ?? '', path) !== undefined;
}

export function pageFileOf(vite: EmbeddedVite, path: string): SourceFile | undefined {
  return isPage(path) && isPlainPath(path) ? vite.find(path) : undefined;
}

/** Nothing until Vite runs. */
export function pagesOf(vite: EmbeddedVite): VitePages | undefined {
  const config = vite.server?.config;
  if (!config) return undefined;
  return {
    mayHaveBrackets: true,
    has: (path) => pageFileOf(vite, path) !== undefined,
    read(path) {
      const page = pageFileOf(vite, path);
      return page && unlessGone(() => readFileSync(page.file, 'utf8'));
    },
    bracketsIn(folder) {
      const roots = isPlainPath(folder) ? [config.root, config.publicDir].filter(Boolean) : [];
      const listings = roots
        .map((root) => namesIn(join(root, folder)))
        .filter((names) => names !== undefined);
      return listings.length > 0 ? listings.flat().filter((name) => name[0] === '[') : undefined;
    },
  };
}

/**
 * The paths, under `public/` or the root, of the files that a request may lead to. Vite also serves `src/a.ts` by its
 * absolute path, as `src/a`, and inside its source map.
 */
export async function sourcePathsOf(
  { server, workingDirectory }: EmbeddedVite,
  path: string,
): Promise<string[]> {
  if (!server) return [];
  const { config, environments } = server;
  const sources: string[] = [];
  for (const name of new Set([path, path.replace(/\.map$|\/$/, '')])) {
    const url = `/${name}`.replace(/^\/@id\//, '');
    const resolved = await workingDirectory
      .run(() => environments.client.pluginContainer.resolveId(url))
      .catch(() => null);
    const [file] = splitSuffix(resolved?.id ?? '');
    const folder = [config.publicDir, config.root].find((at) => at && file && isInside(at, file));
    if (folder) sources.push(relative(folder, file).replaceAll('\\', '/'));
  }
  return sources;
}

function namesIn(folder: string): string[] | undefined {
  try {
    return readdirSync(folder);
  } catch {
    return undefined;
  }
}
