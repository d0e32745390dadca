import { posix } from 'node:path';
import { isSettled, readIntoSync, sameStamp, type Stamp } from '../../core/files/build-file.js';
import { ContentGoneError } from '../../core/files/content.js';
import type { FileOnDisk } from '../../core/files/find-on-disk.js';
import { UnhashedContent } from '../../core/files/unhashed-content.js';
import type { Reply } from '../../core/http/reply.js';
import { canBeFile, type Target } from '../../core/http/request.js';
import type { FileResponder } from '../../core/http/respond/file-responder.js';
import type { ServedFileFactory } from '../../core/http/respond/served-file-factory.js';
import { ServedFile } from '../../core/http/respond/served-file.js';
import type { Exchange, FileIdentity, Resolution, Source } from '../../core/http/source.js';
import { contentTypeOf, packingOf } from '../../core/text/media-type.js';
import { sniffType } from '../../core/text/sniff.js';
import type { UploadFolder } from './upload-folder.js';
import { harmlessHeaders } from './upload-headers.js';

interface UploadResolution extends Resolution {
  readonly upload?: FileOnDisk;
}

const MOST_REMEMBERED = 2000;
const MOST_ATTEMPTS = 3;
const SIGNATURE_BYTES = 64;

/** Serves each upload as it is stored. No file stands in for another, as a compressed sibling does in a build. */
export class UploadSource implements Source {
  /** The files that were last opened, by path, so that their headers are not worked out for each request. */
  private readonly opened = new Map<string, { stamp: Stamp; served: ServedFile }>();

  constructor(
    private readonly folder: UploadFolder,
    private readonly factory: ServedFileFactory,
    private readonly responder: FileResponder,
  ) {}

  resolve(target: Target): UploadResolution {
    const upload = canBeFile(target) ? this.folder.find(target.path) : undefined;
    if (!upload) return { kind: 'miss', target };
    const found = { immutable: false, name: () => upload.path, open: () => this.open(upload) };
    return { kind: 'file', target, found, upload };
  }

  async respond({ request }: Exchange, { upload }: UploadResolution): Promise<Reply | undefined> {
    for (let attempt = 1; upload; attempt++) {
      try {
        return await this.responder.respond(request, this.open(upload), false);
      } catch (error) {
        if (!(error instanceof ContentGoneError) || attempt === MOST_ATTEMPTS) throw error;
        // It was replaced or deleted since it was found. The guards have allowed its name, whatever the bytes.
        upload = this.folder.find(upload.path);
      }
    }
    return undefined;
  }

  identify({ upload }: UploadResolution): Promise<FileIdentity | undefined> {
    return Promise.resolve(upload && { name: upload.path, isPage: false });
  }

  namesOf({ target }: Resolution): Promise<string[]> {
    return Promise.resolve([target.path]);
  }

  private open(upload: FileOnDisk): ServedFile {
    const { path, stamp } = upload;
    const known = this.opened.get(path);
    if (known && sameStamp(known.stamp, stamp)) return known.served;

    const stampNamesBytes = isSettled(stamp);
    const content = new UnhashedContent(upload);
    // With a type of our own, the factory never takes `a.js.gz` for a script to unpack.
    const type = typeOf(upload);
    const { id, traits } = this.factory.create({ path, modifiedMs: stamp.mtimeMs, type }, content);
    const customHeaders = harmlessHeaders(type, traits.customHeaders);
    const served = new ServedFile(id, { ...traits, isPage: false, customHeaders }, content);
    if (this.opened.size >= MOST_REMEMBERED) this.opened.clear();
    if (stampNamesBytes) this.opened.set(path, { stamp, served });
    return served;
  }
}

function typeOf({ path, diskPath }: FileOnDisk): string {
  if (packingOf(path)) return 'application/octet-stream';
  if (posix.extname(path) !== '') return contentTypeOf(path);
  // Multer stores a picture under a name with no extension.
  const start = readIntoSync({ diskPath }, Buffer.allocUnsafe(SIGNATURE_BYTES));
  return sniffType(path, start, false) ?? contentTypeOf(path);
}
