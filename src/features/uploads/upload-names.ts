import { AssetNames, type NamePolicy } from '../../core/build/asset-names.js';
import { type Asset, type Snapshot, withoutLeadingSlash } from '../../core/build/snapshot.js';
import { AssetNotFoundError } from '../../core/messages/errors.js';
import type { Log } from '../../core/messages/log.js';
import type { BaseUrl } from '../../core/text/url-text.js';
import type { UploadFolder } from './upload-folder.js';

/** The first dot of a segment `.` or `..`. */
const DOT_SEGMENT = /(?<=^|\/)\.(?=\.?(?:\/|$))/g;

/** The URLs of uploads. A name needs no file to have one, so a view with many pictures makes no call to the disk. */
export class UploadNames extends AssetNames {
  private readonly base: BaseUrl;

  constructor(
    private readonly folder: UploadFolder,
    policy: NamePolicy,
    log: Log,
  ) {
    super(policy, log);
    this.base = policy.base;
  }

  override asset(snapshot: Snapshot, name: string): Asset {
    if (typeof name !== 'string') throw this.notFound(snapshot, name);
    // A browser follows `..` out of the folder even if it is encoded once, so it ends up encoded twice.
    const path = withoutLeadingSlash(name).replace(DOT_SEGMENT, '%2E');
    return { url: this.base.urlOf(path), path };
  }

  override has(_snapshot: Snapshot, name: string): boolean {
    return typeof name === 'string' && this.folder.find(withoutLeadingSlash(name)) !== undefined;
  }

  /** Any string has a URL, so only a call that wants the file's content gets here with one. */
  override notFound(_snapshot: Snapshot, name: string): AssetNotFoundError {
    return new AssetNotFoundError(
      typeof name === 'string'
        ? `The upload ${JSON.stringify(name)} cannot be inlined, read or hashed, since a stranger wrote it. Link to it by its URL.`
        : `The name of an upload must be a string, not ${JSON.stringify(name)}. Check that there is an upload first.`,
    );
  }
}
