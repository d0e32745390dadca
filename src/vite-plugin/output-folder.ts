import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import type { Manifest, ResolvedConfig } from 'vite';
import { UNFINISHED_NAME } from '../core/files/replace-file.js';
import { SIBLING_RECORD_NAME } from '../core/files/sibling-record.js';
import { withoutSiblingSuffix } from '../core/files/siblings.js';
import { AssetConfigError } from '../core/messages/errors.js';
import { displayPath } from '../core/messages/paths.js';

/** It lists what a build wrote, one path on each line. Vite's manifest leaves out the files of other plugins. */
const RECORD = '.vite/nestjs-assets-files';
/** Files that hold nothing of the user's. A file manager leaves the last two in any folder that it shows. */
const DISPOSABLE = new Set([basename(RECORD), SIBLING_RECORD_NAME, '.DS_Store', 'Thumbs.db']);
const MOST_NAMED = 3;

/**
 * The `outDir` that the plugin chose. Vite empties it before each build, and the user never asked for that, so it must
 * hold only what a build wrote.
 */
export class OutputFolder {
  /** Whether Vite has emptied the folder in this build, so that all that it holds now is the build's. */
  private isEmptied = false;

  constructor(
    private readonly folder: string,
    private readonly config: Pick<ResolvedConfig, 'publicDir'>,
    private readonly manifestName: string | undefined,
  ) {}

  refuseOtherFiles(): void {
    const { publicDir } = this.config;
    const record = this.read(RECORD);
    const written = new Set(record === '' ? this.filesOfUnrecordedBuild() : record.split(/\r?\n/));
    // A build that is interrupted while Vite copies `public/` has no record yet.
    const isBuilt = (path: string): boolean =>
      written.has(path) || (publicDir !== '' && existsSync(join(publicDir, path)));
    const others = this.files().filter((path) => {
      if (DISPOSABLE.has(basename(path)) || UNFINISHED_NAME.test(basename(path))) return false;
      const plain = withoutSiblingSuffix(path);
      return ![path, plain, plain.replace(/\.map$/, '')].some(isBuilt);
    });
    if (others.length === 0) return;
    const rest = others.length > MOST_NAMED ? ` and ${others.length - MOST_NAMED} more` : '';
    throw new AssetConfigError(
      `Vite would empty ${displayPath(this.folder)}, which holds files that it did not build: ` +
        `${others.sort().slice(0, MOST_NAMED).join(', ')}${rest}. Move them, or set build.outDir in Vite's config ` +
        "to another folder. If they may be deleted in every build, set build.outDir to 'build'.",
    );
  }

  beginBuild(): void {
    this.isEmptied = false;
  }

  /** Vite has just emptied `dir`, which the bundler's option `output.dir` may have moved elsewhere. */
  beginWriting(dir: string | undefined): void {
    this.isEmptied = dir !== undefined && resolve(dir) === this.folder;
    this.record();
  }

  /** Records the files that are there, and those that the bundler is about to write. */
  record(upcoming: readonly string[] = []): void {
    if (!this.isEmptied) return;
    const paths = new Set([RECORD, ...this.files(), ...upcoming]);
    const record = join(this.folder, RECORD);
    mkdirSync(dirname(record), { recursive: true });
    writeFileSync(record, `${[...paths].sort().join('\n')}\n`);
  }

  /** Vite spares `.git`. */
  private files(): string[] {
    if (!existsSync(this.folder)) return [];
    return readdirSync(this.folder, { recursive: true, withFileTypes: true })
      .filter((entry) => !entry.isDirectory())
      .map(({ parentPath, name }) => relative(this.folder, join(parentPath, name)).replaceAll(sep, '/'))
      .filter((path) => path.split('/')[0] !== '.git');
  }

  /** Before Vite 8, the manifest leaves out a worker's script. The script that starts the worker has its name. */
  private filesOfUnrecordedBuild(): string[] {
    const listed = this.filesInManifest();
    const isScript = (path: string): boolean => path.endsWith('.js');
    const sources = listed.filter(isScript).map((path) => this.read(path));
    const isWorker = (path: string): boolean =>
      isScript(path) && sources.some((source) => source.includes(basename(path)));
    return [...listed, ...this.files().filter(isWorker)];
  }

  private filesInManifest(): string[] {
    if (this.manifestName === undefined) return [];
    try {
      const chunks = Object.values(JSON.parse(this.read(this.manifestName)) as Manifest);
      if (!chunks.every(({ file }) => typeof file === 'string')) return [];
      return [
        this.manifestName,
        ...chunks.flatMap(({ file, css = [], assets = [] }) => [file, ...css, ...assets]),
      ];
    } catch {
      return [];
    }
  }

  private read(name: string): string {
    const path = join(this.folder, name);
    return existsSync(path) ? readFileSync(path, 'utf8') : '';
  }
}
