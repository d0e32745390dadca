// This folder is the plugin `nestjs-assets/vite`. It reads the views, has Vite build each file that they name, and then
// checks that they render from the result. It runs in Vite's process, and loads nothing of Nest.

import { existsSync, readFileSync } from 'node:fs';
import { join, relative, resolve, sep } from 'node:path';
import type { Plugin, ResolvedConfig, Rollup, UserConfig } from 'vite';
import { AssetConfigError } from '../core/messages/errors.js';
import { isInside } from '../core/messages/paths.js';
import { isScriptSource } from '../core/text/media-type.js';
import { isEntry, ProjectFiles } from '../features/vite/project-files.js';
import { PLUGIN_BASE, PLUGIN_NAME, type ViewsPluginApi } from '../features/vite/views-plugin-api.js';
import { BuildPlan, includedFoldersOf, type ReadViews, viewFoldersOf } from './build-plan.js';
import { checkBuild } from './check-build.js';
import { chunkNameOf, configuredEntries } from './entries.js';
import { serveHoistedPackages } from './hoisted-packages.js';
import { OutputFolder } from './output-folder.js';
import { completeStylesheets, OutputLayout, SOURCE_FOLDER, urlRendererFor } from './output-layout.js';
import { copiesOfPhotos } from './picture-files.js';
import { type PluginOptions, pluginSettingsOf } from './plugin-options.js';

/** A bundler refuses to run with no entry, so views that name only images get this one. */
const EMPTY_ENTRY = 'virtual:nestjs-assets-empty';
const DEFAULT_OUT_DIR = 'build';

/** A Vite plugin that builds the scripts, stylesheets and other files that your views name. */
export function viewsPlugin(options: PluginOptions = {}): Plugin[] {
  const settings = pluginSettingsOf(options);
  let config: ResolvedConfig;
  let plan: BuildPlan;
  let choseOutDir = false;
  let output: OutputFolder | undefined;
  let copied = new Map<string, Uint8Array>();
  const readViews: ReadViews = new Map();
  const layout = new OutputLayout(
    () => config,
    () => ({ files: plan.files, copied }),
  );

  const api: ViewsPluginApi = {
    builds(name, wanted) {
      const realPath = new ProjectFiles(config).find(name)?.realPath;
      if (configuredEntries(config).some((entry) => entry.realPath === realPath)) return true;
      const isPlanned = (): boolean =>
        plan.files.has(name) && (wanted === 'file' || !plan.isClassicScript(name));
      // A view may have gained the name since the views were last read.
      if (!isPlanned()) plan = new BuildPlan(config, settings, readViews);
      return isPlanned();
    },
  };

  const plugin: Plugin = {
    name: PLUGIN_NAME,
    api,
    // A build for the server, as with Inertia's rendering, has no use for the views' files.
    applyToEnvironment: (environment) => environment.config.consumer === 'client',
    config(given, { command, mode, isSsrBuild }) {
      // Vite keeps the `NODE_ENV` of a `.env` file here, unless this is set. That file is usually the server's.
      if (command === 'build' && mode !== 'development') process.env.VITE_USER_NODE_ENV = '';
      choseOutDir =
        !isSsrBuild && (given.environments?.client?.build?.outDir ?? given.build?.outDir) === undefined;
      const base = given.base ?? PLUGIN_BASE;
      if (isSsrBuild) return { base };
      return { base, ...defaultsFor(given), worker: { plugins: () => [layout.workerPlugin()] } };
    },
    configResolved(resolved) {
      if (!resolved.environments)
        throw new AssetConfigError('The plugin nestjs-assets/vite needs Vite 6 or later. Upgrade Vite.');
      config = resolved;
      if (config.command === 'build') {
        output = choseOutDir ? outputFolderOf(config) : undefined;
        return output?.refuseOtherFiles();
      }
      plan = new BuildPlan(config, settings, readViews);
      config.environments.client!.optimizeDeps.entries ??= scriptsToScan(config, plan);
    },
    configureServer: serveHoistedPackages,
    // With no input at all, Vite asks for an `index.html`. Only now has every plugin had its say.
    options(options) {
      const page = resolve(config.root, 'index.html');
      return options.input === page && !existsSync(page) ? { ...options, input: [] } : undefined;
    },
    resolveId: (id) => (id === EMPTY_ENTRY ? id : undefined),
    load: (id) => (id === EMPTY_ENTRY ? 'export default null;' : undefined),
    // Vite 6's watcher empties the folder before `buildStart`, so the folder is checked here and in `configResolved` too.
    watchChange: () => output?.refuseOtherFiles(),
    async buildStart() {
      if (config.command !== 'build') return;
      output?.beginBuild();
      watchFolders(this, config, viewFoldersOf(config, settings));
      plan = new BuildPlan(config, settings);
      watchFolders(this, config, [...includedFoldersOf(settings), ...plan.foldersOfMissingFiles]);
      for (const template of plan.templates) this.addWatchFile(template);
      for (const glob of plan.idleGlobs)
        this.warn(`The glob "${glob}" in the option "include" matches no file. It starts at Vite's root.`);
      output?.refuseOtherFiles();
      copied = emitEntries(this, config, plan);
      for (const [name, bytes] of await copiesOfPhotos(config, plan, settings.include))
        copied.set(name, bytes);
    },
    renderStart: (options) => output?.beginWriting(options.dir),
    generateBundle: {
      // Vite writes its manifest in the same hook.
      order: 'post',
      handler(_options, bundle) {
        const manifest = bundle[manifestNameOf(config) ?? ''];
        if (manifest?.type === 'asset') manifest.source = layout.completeManifest(manifest.source);
        // With `cssCodeSplit: false`, the one stylesheet has only just been written.
        completeStylesheets(bundle);
        output?.record(Object.keys(bundle));
      },
    },
    writeBundle: {
      // Other plugins may still add files that a view names.
      order: 'post',
      sequential: true,
      handler({ dir }, bundle) {
        output?.record();
        const manifestName = manifestNameOf(config);
        if (dir === undefined || manifestName === undefined || !(manifestName in bundle)) return;
        const build = { folder: dir, manifestPath: join(dir, manifestName) };
        const unchecked = checkBuild(plan, build, settings.bundles, config.logger).map((name) =>
          JSON.stringify(name),
        );
        if (unchecked.length > 0)
          config.logger.info(
            `nestjs-assets took these names for bundles of the module: ${unchecked.join(', ')}. ` +
              'To have a mistyped one fail the build, list your bundles in the plugin\'s option "bundles".',
          );
      },
    },
    // Other plugins write files of their own as late as this, such as a service worker.
    closeBundle: { order: 'post', sequential: true, handler: () => output?.record() },
  };
  return [plugin, layout.plugin()];
}

/** There is none to guard if the config says whether to empty it, or has the build written elsewhere or nowhere. */
function outputFolderOf(config: ResolvedConfig): OutputFolder | undefined {
  const { outDir, emptyOutDir, write } = config.environments.client!.build;
  const folder = resolve(config.root, DEFAULT_OUT_DIR);
  if (!write || typeof emptyOutDir === 'boolean' || resolve(config.root, outDir) !== folder) return undefined;
  return new OutputFolder(folder, config, manifestNameOf(config));
}

function defaultsFor(given: UserConfig): UserConfig {
  const { manifest = true, outDir = DEFAULT_OUT_DIR, assetsDir } = given.build ?? {};
  return {
    build: { manifest, outDir, assetsDir: assetsDir || SOURCE_FOLDER },
    experimental: { renderBuiltUrl: urlRendererFor(given) },
  };
}

/**
 * The entries are emitted, and not added to the config's input, since a watcher reads its config only once. Returns the
 * other files, which are copied, by their names.
 */
function emitEntries(
  bundler: Rollup.PluginContext,
  config: ResolvedConfig,
  plan: BuildPlan,
): Map<string, Uint8Array> {
  const copied = new Map<string, Uint8Array>();
  const configured = configuredEntries(config);
  const emitted = new Set(configured.map(({ realPath }) => realPath));
  for (const [name, { realPath }] of plan.files) {
    // An entry of the config stays one.
    if (!isEntry(name) || (!emitted.has(realPath) && plan.isClassicScript(name))) {
      bundler.addWatchFile(realPath);
      copied.set(name, readFileSync(realPath));
    } else if (!emitted.has(realPath)) {
      emitted.add(realPath);
      bundler.emitFile({
        type: 'chunk',
        id: realPath.replaceAll(sep, '/'),
        name: chunkNameOf(name, configured),
        // A page may import the script by its URL, and finds its exports in development.
        preserveSignature: isScriptSource(name) && 'allow-extension',
      });
    }
  }
  if (configured.length === 0 && emitted.size === 0)
    bundler.emitFile({ type: 'chunk', id: EMPTY_ENTRY, name: 'empty', preserveSignature: 'strict' });
  return copied;
}

/** Vite prepares the packages that these scripts import at startup. Otherwise it would reload the first page to do so. */
function scriptsToScan(config: ResolvedConfig, plan: BuildPlan): string[] {
  const files = [...configuredEntries(config), ...plan.files.values()].flatMap(
    ({ realPath }) => realPath ?? [],
  );
  return files
    .filter((path) => isScriptSource(path) || path.endsWith('.html'))
    .map((path) =>
      relative(config.root, path)
        .replaceAll(sep, '/')
        .replace(/[*?[\]{}()!]/g, '\\$&'),
    );
}

/** Has a new file in these folders start a build. One that holds the build is left out, or each build would start the next. */
function watchFolders(
  bundler: Rollup.PluginContext,
  { root, build }: ResolvedConfig,
  folders: readonly string[],
): void {
  const outDir = resolve(root, build.outDir);
  for (const folder of folders.map((path) => resolve(root, path)))
    if (!isInside(folder, outDir)) bundler.addWatchFile(folder);
}

function manifestNameOf({ environments }: ResolvedConfig): string | undefined {
  const { manifest } = environments.client!.build;
  return manifest === true ? '.vite/manifest.json' : manifest || undefined;
}
