import type { SourceNames } from '../../core/build/asset-names.js';
import type { Log } from '../../core/messages/log.js';
import type { EmbeddedVite } from './embedded-vite.js';
import { isEntry, ProjectFiles } from './project-files.js';

/** A view may compute any number of names, and each warning searches the project for a suggestion. */
const MOST_WARNINGS = 1000;

/** Vite serves any file, but a build has only some. This warns once of each name that would fail in production. */
export class ViteSourceNames implements SourceNames {
  private readonly reported = new Set<string>();

  constructor(
    private readonly vite: EmbeddedVite,
    private readonly log: Log,
  ) {}

  /** Until Vite has started, its root is unknown, and any name may be right. */
  has(path: string): boolean {
    const files = this.readProject();
    return !files || files.find(path) !== undefined;
  }

  isCopied(path: string): boolean {
    return this.readProject()?.find(path)?.isPublic ?? false;
  }

  check(path: string, wanted: 'file' | 'entry'): void {
    if (this.reported.has(path) || this.reported.size >= MOST_WARNINGS) return;
    const cause = this.whyBuildWouldLack(path, wanted);
    if (cause === undefined) return;
    this.reported.add(path);
    this.log.warn(`An asset's name will fail in production. ${cause}`);
  }

  private whyBuildWouldLack(path: string, wanted: 'file' | 'entry'): string | undefined {
    const files = this.readProject();
    if (!files) return undefined;
    const file = files.find(path);
    if (!file) return files.whyNotFound(path);
    const quoted = JSON.stringify(path);
    const noEntry = `${quoted} is one file and no entry, so it has no list of URLs. Use asset_url or url().`;
    if (wanted === 'entry' && (file.isPublic || !isEntry(path))) return noEntry;
    // Without the plugin, only a build can tell which files the entries import.
    const plugin = this.vite.viewsPlugin;
    if (file.isPublic || !plugin || plugin.builds(path, wanted)) return undefined;
    if (wanted === 'entry' && plugin.builds(path, 'file')) return noEntry;
    return (
      `No view spells out ${quoted}, so Vite will not build it under that name. ` +
      'Add it to the option "include" of the plugin nestjs-assets/vite.'
    );
  }

  private readProject(): ProjectFiles | undefined {
    const config = this.vite.config;
    return config && new ProjectFiles(config);
  }
}
