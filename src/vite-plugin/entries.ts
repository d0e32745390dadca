import { existsSync, realpathSync } from 'node:fs';
import { join, posix, resolve } from 'node:path';
import type { ResolvedConfig, UserConfig } from 'vite';
import { unlessGone } from '../core/files/scan-folder.js';

/** An entry that the project's config lists. */
export interface ConfiguredEntry {
  /** Its name in the manifest beside its path, such as `main` for `src/main.ts`. */
  readonly shortName: string;
  /** Unset for a virtual module. */
  readonly realPath?: string;
}

export function configuredEntries({ root, environments }: ResolvedConfig): ConfiguredEntry[] {
  const client = environments.client!;
  const page = existsSync(join(root, 'index.html')) ? 'index.html' : [];
  const input = inputOf(client.build) ?? client.input ?? page;
  const isNamed = typeof input === 'object' && !Array.isArray(input);
  const named = isNamed ? Object.entries(input) : [input].flat().map((path) => [stemOf(path), path] as const);
  return named.map(([shortName, path]) => {
    // Vite reads `/src/main.ts` as a path from its root too.
    const spellings = [resolve(root, path), join(root, path), resolve(path)];
    const realPaths = path.includes('\0')
      ? []
      : spellings.map((at) => unlessGone(() => realpathSync.native(at)));
    return { shortName, realPath: realPaths.find(Boolean) };
  });
}

/**
 * The name for the chunk of a view's entry. If two entries have one name, neither gets it as a short name, so ours must
 * not repeat one that the config defines.
 */
export function chunkNameOf(name: string, configured: readonly ConfiguredEntry[]): string {
  let chunkName = stemOf(name);
  while (configured.some(({ shortName }) => shortName === chunkName)) chunkName += '-view';
  return chunkName;
}

/** Vite 8 calls the options `rolldownOptions`, and still reads the older name. */
function inputOf(build: UserConfig['build']): string | string[] | Record<string, string> | undefined {
  return build?.rolldownOptions?.input ?? build?.rollupOptions?.input;
}

function stemOf(path: string): string {
  return posix.parse(path.replaceAll('\\', '/')).name;
}
