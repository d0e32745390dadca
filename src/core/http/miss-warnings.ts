import { withoutHash } from '../build/fingerprints/hash-tokens.js';
import { mayBeHashed } from '../build/fingerprints/unlisted-names.js';
import { findRoute, getInAnyUnicodeForm, type Snapshot } from '../build/snapshot.js';
import type { Log } from '../messages/log.js';
import { canImport, isLoadedByPages } from '../text/media-type.js';
import { matchQuery, type Target } from './request.js';

/** Says in the log why a request got 404, where the cause is one that the app's author can mend. */
export class MissWarnings {
  private readonly askedWithWrongVersion = new Set<string>();
  private hasNamedArchive = false;

  constructor(
    /** False where there is an archive, and in development. */
    private readonly losesOldBuilds: boolean,
    private readonly log: Log,
  ) {}

  explain(target: Target, snapshot: Snapshot): void {
    const { path } = target;
    const whyLeftOut = getInAnyUnicodeForm(snapshot.leftOut, path);
    if (whyLeftOut === undefined) {
      this.reportDotfile(path, snapshot);
      this.reportWrongVersion(target, snapshot);
      this.reportOldChunk(path, snapshot);
    } else if (isLoadedByPages(path)) {
      this.log.warn(`A request got 404 for ${path.normalize()}, which ${whyLeftOut}`);
    }
  }

  /** A front end may really load a dotfile, as Flutter does its `.env`. */
  private reportDotfile(path: string, { dotfiles }: Snapshot): void {
    const dotfile = dotfiles.size > 0 ? /^(?:.*?\/)??\.(?!well-known\/)[^/]*/.exec(path)?.[0] : undefined;
    if (dotfile === undefined || !dotfiles.has(dotfile)) return;
    this.log.warn(
      `A request for ${dotfile} got 404: a name that begins with a dot is not served, since such files often hold secrets. ` +
        'The exception is a script, stylesheet, font, image or wasm file with a hash in its name. If the front end needs it, rename it.',
    );
  }

  /** It warns once for each file, since anyone can make up a query. */
  private reportWrongVersion({ path, query }: Target, snapshot: Snapshot): void {
    const route = query === '' ? undefined : findRoute(snapshot, path);
    if (!route?.versionQueries || matchQuery(route, query) !== 'other-version') return;
    if (this.askedWithWrongVersion.has(route.file.path)) return;
    this.askedWithWrongVersion.add(route.file.path);
    this.log.warn(
      `${path} was requested with ${JSON.stringify(`?${query.slice(0, 80)}`)}, but the manifest gives it "?${route.versionQueries[0]}", so the ` +
        'reply was 404. If the build writes that query, as a chunkFilename may, put the hash in the file name instead. ' +
        'If a page of another release asked, no archive has that release.',
    );
  }

  private reportOldChunk(path: string, { folders, leftOut, isAbsent }: Snapshot): void {
    if (!this.losesOldBuilds || this.hasNamedArchive || isAbsent || !canImport(path)) return;
    const folder = path.slice(0, path.lastIndexOf('/') + 1);
    if (!folders.has(folder) || !mayBeHashed(path, false) || leftOut.has(withoutHash(path))) return;
    this.hasNamedArchive = true;
    this.log.warn(
      `A request got 404 for ${JSON.stringify(path.slice(0, 200))}, which looks like a file of another release. A tab that was open during ` +
        'a deploy asks for those. To keep such tabs working, set the assets option "archive". This is logged once.',
    );
  }
}
