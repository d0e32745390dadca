import type { SourceNames } from '../../core/build/asset-names.js';
import type { Log } from '../../core/messages/log.js';
import type { EmbeddedVite } from './embedded-vite.js';
import { isEntry } from './project-files.js';

/** Vite serves any file, but a build has only some. This tells which names would fail in production. */
export class ViteSourceNames implements SourceNames {
  private readonly unplanned = new Set<string>();

  constructor(
    private readonly vite: EmbeddedVite,
    private readonly log: Log,
  ) {}

  /** Until Vite's config has been read, its root is unknown, and any name may be right. */
  has(path: string): boolean {
    return !this.vite.config || this.vite.findNamed(path) !== undefined;
  }

  isCopied(path: string): boolean {
    return this.vite.findNamed(path)?.isPublic ?? false;
  }

  whyUnknown(path: string, wanted: 'file' | 'entry'): string | undefined {
    if (!this.vite.config) return undefined;
    const file = this.vite.findNamed(path);
    if (!file) return this.vite.whyNotFound(path);
    const quoted = JSON.stringify(path);
    const noEntry = `${quoted} is one file and no entry, so it has no list of URLs. Use asset_url or url().`;
    if (wanted === 'entry' && (file.isPublic || !isEntry(path))) return noEntry;
    // Without the plugin, only a build can tell which files the entries import.
    const plugin = this.vite.viewsPlugin;
    if (file.isPublic || !plugin || this.unplanned.has(path) || plugin.builds(path, wanted)) return undefined;
    if (wanted === 'entry' && plugin.builds(path, 'file')) return noEntry;
    // This is no error, since a build also lists a picture that a script or a stylesheet uses.
    this.unplanned.add(path);
    this.log.warn(
      `An asset's name will fail in production. No view spells out ${quoted}, so Vite will not build it under that name. ` +
        'Add it to the option "include" of the plugin nestjs-assets/vite.',
    );
    return undefined;
  }
}
