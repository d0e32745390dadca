import { posix, relative, sep } from 'node:path';
import type { Manifest, Plugin, RenderBuiltAssetUrl, ResolvedConfig, Rollup, UserConfig } from 'vite';
import { isStylesheet } from '../core/text/media-type.js';
import type { ProjectFile } from '../features/vite/project-files.js';
import { commonFolder, folderOfChunk, folderOfSource, safeName } from './source-folders.js';
import { StyleOrder } from './style-order.js';

/**
 * The `assetsDir` that stands for each source's folder. It cannot be empty, since vite-plugin-pwa takes all that lies in
 * `assetsDir` for hashed, and would never update a file of `public/`.
 */
export const SOURCE_FOLDER = '_hashed';
/** Stands for the top of the build in a stylesheet, whose own folder Vite does not know when it writes the URLs. */
const TOP = '/__top_of_build__/';
const HASH_LENGTH = 8;

/** Has files refer to each other by relative URLs, so that one build works under any `baseUrl`, unless the config objects. */
export function urlRendererFor({ base, build, experimental }: UserConfig): RenderBuiltAssetUrl | undefined {
  const own = experimental?.renderBuiltUrl;
  // Vite does not support `chunkImportMap` together with this hook.
  const isRelative = base === undefined ? !own && !build?.chunkImportMap : base === '' || base === './';
  if (!isRelative && !own) return undefined;
  return (fileName, host) => {
    const url = own?.(fileName, host);
    // A page may have any URL, so it keeps the base.
    if (typeof url === 'string' || url?.runtime || host.ssr || host.hostType === 'html') return url;
    if (!(url?.relative ?? isRelative)) return url;
    return host.hostType === 'css' ? TOP + fileName : { relative: true };
  };
}

/** Decides where each built file lies, and what the manifest says of the files that views name. */
export class OutputLayout {
  private modules = new Map<string, Rollup.ModuleInfo>();
  private styles = new StyleOrder(this.modules, new Set());
  private keepsFolders = false;
  /** By a chunk's name, which is all that Vite tells of a shared chunk's stylesheet. */
  private readonly chunkFolders = new Map<string, string>();
  /** The bundler's reference for each file that is copied, by its name. */
  private readonly references = new Map<string, string>();
  /** What to add to Vite's manifest, by its key. */
  private readonly additions = new Map<string, { file?: string; stylesheets?: string[] }>();

  constructor(
    private readonly config: () => ResolvedConfig,
    private readonly named: () => {
      files: ReadonlyMap<string, ProjectFile>;
      copied: ReadonlyMap<string, Uint8Array>;
    },
  ) {}

  /** A worker is built by itself, and needs only the names. */
  workerPlugin(): Plugin {
    return { name: 'nestjs-assets:worker-layout', outputOptions: (options) => this.withFolders(options) };
  }

  plugin(): Plugin {
    // eslint-disable-next-line @typescript-eslint/no-this-alias -- A hook's `this` is the bundler.
    const layout = this;
    return {
      name: 'nestjs-assets:layout',
      apply: 'build',
      applyToEnvironment: (environment) => environment.config.consumer === 'client',
      outputOptions(options) {
        layout.keepsFolders = isOurs(options.assetFileNames);
        const { manualChunks, codeSplitting, advancedChunks, inlineDynamicImports, preserveModules } =
          options;
        const choosesChunks = [manualChunks, codeSplitting, advancedChunks].some((set) => set !== undefined);
        if (choosesChunks || inlineDynamicImports || preserveModules) return layout.withFolders(options);
        return { ...layout.withFolders(options), manualChunks: (id) => layout.styles.chunkNames.get(id) };
      },
      buildEnd() {
        layout.modules = new Map([...this.getModuleIds()].map((id) => [id, this.getModuleInfo(id)!]));
        const entries = [...layout.named().files.values()].map(({ realPath }) =>
          realPath.replaceAll(sep, '/'),
        );
        layout.styles = new StyleOrder(layout.modules, new Set(entries));
        for (const ofLastBuild of [layout.chunkFolders, layout.references, layout.additions])
          ofLastBuild.clear();
      },
      renderStart() {
        layout.emitCopiedFiles(this);
      },
      // Vite writes a lazy chunk's stylesheets into its importer after hashing, so their order must count in the hash.
      augmentChunkHash: ({ facadeModuleId }) =>
        layout.styles
          .of(facadeModuleId)
          .map((id) => layout.keyOf(id))
          .join(),
      generateBundle: {
        // Vite has not yet merged the chunks that hold only CSS into their importers.
        order: 'pre',
        handler(_options, bundle) {
          layout.arrange(this, bundle);
        },
      },
    };
  }

  /**
   * Vite lists a file under its real path, which differs from the view's name where a link is on the way, as under pnpm.
   * It also lists whatever a plugin made of a file, such as a thumbnail, under that file's name.
   */
  completeManifest(source: string | Uint8Array): string {
    const manifest = JSON.parse(Buffer.from(source).toString()) as Manifest;
    for (const [key, addition] of this.additions)
      if (addition.file || manifest[key]) manifest[key] = { ...manifest[key]!, src: key, ...addition };
    for (const [name, { realPath }] of this.named().files) {
      const listed = manifest[this.keyOf(realPath)];
      // The copy has no `name`, since two entries that claim one short name would both lose it.
      if (listed && !Object.hasOwn(manifest, name))
        manifest[name] = { ...listed, src: name, name: undefined };
    }
    return JSON.stringify(manifest, undefined, 2);
  }

  /** A pattern that the config sets stays as it is. */
  private withFolders(options: Rollup.OutputOptions): Rollup.OutputOptions {
    const { root } = this.config();
    const ofChunk = (chunk: Rollup.PreRenderedChunk): string => {
      const folder = folderOfChunk(root, chunk, (id) => this.modules.get(id)?.importers ?? []);
      if (!chunk.facadeModuleId) this.chunkFolders.set(`${chunk.name}.css`, folder);
      return folder;
    };
    const ofAsset = ({ names, originalFileNames }: Rollup.PreRenderedAsset): string =>
      originalFileNames.length > 0
        ? commonFolder(originalFileNames.map((path) => folderOfSource(root, path)))
        : (this.chunkFolders.get(names[0] ?? '') ?? '.');
    return {
      ...options,
      entryFileNames: inFolder(options.entryFileNames, ofChunk),
      chunkFileNames: inFolder(options.chunkFileNames, ofChunk),
      assetFileNames: inFolder(options.assetFileNames, ofAsset),
    };
  }

  /** They come after the files that code imports, since the first of two files with the same bytes names both. */
  private emitCopiedFiles(bundler: Rollup.PluginContext): void {
    for (const [name, source] of this.named().copied) {
      const file = { type: 'asset', name: posix.basename(name), originalFileName: name, source } as const;
      this.references.set(name, bundler.emitFile(file));
    }
  }

  private arrange(bundler: Rollup.PluginContext, bundle: Rollup.OutputBundle): void {
    const copies = new Set<string>();
    /** The bundler writes files with the same bytes once, but each folder may have a guard of its own. */
    const placed = (fileName: string, folder: string, name: string): string => {
      const { dir, name: stem, ext } = posix.parse(fileName);
      const wanted = posix.parse(name);
      if (!this.keepsFolders || ((dir || '.') === folder && ext === wanted.ext)) return fileName;
      const copy = posix.join(folder, `${safeName(wanted.name)}-${stem.slice(-HASH_LENGTH)}${wanted.ext}`);
      const { source } = bundle[fileName] as Rollup.OutputAsset;
      if (!copies.has(copy) && !(copy in bundle))
        bundler.emitFile({ type: 'asset', fileName: copy, source: withTop(source, copy) });
      copies.add(copy);
      return copy;
    };
    const { root } = this.config();
    for (const [name, reference] of this.references)
      this.additions.set(name, {
        file: placed(bundler.getFileName(reference), folderOfSource(root, name), name),
      });

    const chunks = Object.values(bundle).filter((output) => output.type === 'chunk');
    const stylesheetOf = new Map<string, string>();
    const originals = new Set<string>();
    for (const { fileName, name, facadeModuleId, moduleIds, isEntry, viteMetadata } of chunks) {
      const [original] = viteMetadata?.importedCss ?? [];
      if (original === undefined) continue;
      originals.add(original);
      const file = placed(original, posix.dirname(fileName), `${name}.css`);
      for (const id of moduleIds) stylesheetOf.set(id, file);
      const isStylesheetEntry = isEntry && this.styles.of(facadeModuleId).includes(facadeModuleId!);
      if (isStylesheetEntry) this.additions.set(this.keyOf(facadeModuleId!), { file });
      else replaceAll(viteMetadata!.importedCss, [file]);
    }
    for (const file of stylesheetOf.values()) originals.delete(file);
    for (const file of originals)
      if ((bundle[file] as Rollup.OutputAsset).originalFileNames.length === 0) delete bundle[file];

    for (const { facadeModuleId, isEntry, viteMetadata } of chunks) {
      const stylesheets = new Set(this.styles.of(facadeModuleId).flatMap((id) => stylesheetOf.get(id) ?? []));
      if (stylesheets.size < 2) continue;
      if (isEntry) this.additions.set(this.keyOf(facadeModuleId!), { stylesheets: [...stylesheets] });
      else replaceAll(viteMetadata!.importedCss, stylesheets);
    }
    completeStylesheets(bundle);
  }

  private keyOf(path: string): string {
    return relative(this.config().root, path.replaceAll('\0', '')).replaceAll(sep, '/');
  }
}

/** The bytes follow from the hashed text and the file's folder, so a URL still has only one content. */
export function completeStylesheets(bundle: Rollup.OutputBundle): void {
  for (const output of Object.values(bundle))
    if (output.type === 'asset' && isStylesheet(output.fileName))
      output.source = withTop(output.source, output.fileName);
}

function withTop(source: string | Uint8Array, fileName: string): string | Uint8Array {
  if (typeof source !== 'string') return source;
  const up = '../'.repeat(fileName.split('/').length - 1) || './';
  return source.replaceAll(TOP, up);
}

function replaceAll(set: Set<string>, members: Iterable<string>): void {
  set.clear();
  for (const member of members) set.add(member);
}

function isOurs(pattern: unknown): pattern is string {
  return typeof pattern === 'string' && pattern.startsWith(`${SOURCE_FOLDER}/`);
}

function inFolder<File>(
  pattern: string | ((file: File) => string) | undefined,
  folderOf: (file: File) => string,
): typeof pattern {
  if (!isOurs(pattern)) return pattern;
  return (file) => posix.join(folderOf(file), pattern.slice(SOURCE_FOLDER.length));
}
