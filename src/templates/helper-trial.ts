import { AssetNames, type NamePolicy } from '../core/build/asset-names.js';
import type { Snapshot } from '../core/build/snapshot.js';
import { ImageWriter } from '../core/html/image-writer.js';
import { TagWriter } from '../core/html/tag-writer.js';
import { AssetNotFoundError } from '../core/messages/errors.js';
import { fewSuggestions } from '../core/messages/suggest.js';
import type { LiteralName } from './literal-names.js';

/** Tries a template's call against a build. It runs what the helper runs, so that the two cannot disagree. */
export class HelperTrial {
  private readonly names: AssetNames;
  private readonly tagWriter: TagWriter;
  private readonly imageWriter: ImageWriter;

  constructor(
    private readonly snapshot: Snapshot,
    { base, routePath }: Pick<NamePolicy, 'base' | 'routePath'>,
  ) {
    const silentLog = { warn: (): void => undefined };
    this.names = new AssetNames({ base, routePath, onMissing: 'throw' }, silentLog, fewSuggestions());
    const catalog = { current: (): Snapshot => snapshot };
    this.tagWriter = new TagWriter(catalog, this.names, { base, integrity: false });
    this.imageWriter = new ImageWriter(catalog, this.names);
  }

  /** The error that the call would throw while its page renders, if there is one. */
  errorOf({ use, name, inlinesScripts, hasFallback }: LiteralName): Error | undefined {
    try {
      if (use === 'url') this.names.asset(this.snapshot, name);
      else if (use === 'image') this.imageWriter.image(name);
      else if (use === 'urls') this.names.bundle(this.snapshot, name);
      else if (use === 'inline') this.tagWriter.inline(name, inlinesScripts ? {} : { only: 'css' });
      else if (use !== 'has') this.tagWriter[use](name);
      return undefined;
    } catch (error) {
      return hasFallback && error instanceof AssetNotFoundError ? undefined : (error as Error);
    }
  }
}
