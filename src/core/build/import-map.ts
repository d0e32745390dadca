import { type BaseUrl, spellingsOf } from '../text/url-text.js';
import type { Asset, Snapshot } from './snapshot.js';

/** The content of a `<script type="importmap">`. */
export interface ImportMap {
  imports: Record<string, string>;
  /** Present where a package needs another version of a dependency than the rest. */
  scopes?: Record<string, Record<string, string>>;
  /** Present with the `integrity` option. */
  integrity?: Record<string, string>;
}

export function importMapOf(
  snapshot: Snapshot,
  base: BaseUrl,
  integrityOf?: (asset: Asset) => string | undefined,
): ImportMap {
  const imports: Record<string, string> = {};
  const integrity: Record<string, string> = {};
  for (const [name, asset] of snapshot.assets) {
    if (!/\.m?js$/i.test(asset.path) || (asset.isMappedByReader && !asset.module)) continue;
    const plainPath = snapshot.routes.get(asset.path)?.versionQueries ? asset.path : name;
    if (!asset.isMappedByReader && /\.m?js$/i.test(plainPath) && base.urlOf(plainPath) !== asset.url) {
      imports[base.urlOf(plainPath)] = asset.url;
      for (const spelling of spellingsOf(plainPath)) imports[base.urlOf(spelling)] ??= asset.url;
    }
    const hash = integrityOf?.(asset);
    if (hash) integrity[asset.url] = hash;
  }
  Object.assign(imports, snapshot.imports);
  const { scopes } = snapshot;
  return { imports, ...(scopes && { scopes: structuredClone(scopes) }), ...(integrityOf && { integrity }) };
}
