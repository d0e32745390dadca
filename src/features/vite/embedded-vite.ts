import { statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import type { IncomingMessage, Server } from 'node:http';
import { join, posix, resolve } from 'node:path';
import type { InlineConfig, ResolvedConfig, UserConfig, ViteDevServer } from 'vite';
import type { IgnoredFiles } from '../../core/build/ignored-files.js';
import { type BuildFile, hashFile } from '../../core/files/build-file.js';
import type { DevServer } from './dev-server-tags.js';
import type { HeadersOption } from '../../core/http/respond/custom-headers.js';
import { AssetConfigError, AssetNotFoundError, messageOf } from '../../core/messages/errors.js';
import { type AppLog, type Log, withoutRepeats } from '../../core/messages/log.js';
import { displayPath, isInside } from '../../core/messages/paths.js';
import { within } from '../../core/tasks/concurrency.js';
import { runToEnd } from '../../core/tasks/work.js';
import { isPage, isStylesheetSource } from '../../core/text/media-type.js';
import { BaseUrl } from '../../core/text/url-text.js';
import { clientPlugin } from './client-plugin.js';
import { warnOfDroppedHeaders } from './closed-headers.js';
import { warnOfDroppedProxy } from './dropped-proxy.js';
import { divertHmrSockets } from './hmr-sockets.js';
import { hostingPlugins } from './hosting-plugin.js';
import { isFromThisMachine, opensToNetwork } from './peers.js';
import { PluginMiddleware } from './plugin-middleware.js';
import { isEntry, type ProjectFile, ProjectFiles } from './project-files.js';
import { viewReloadPlugin } from './view-reload-plugin.js';
import {
  findViteProject,
  loadVite,
  startFolderOf,
  type ViteModule,
  type ViteProject,
} from './vite-project.js';
import { PLUGIN_NAME, type ViewsPluginApi } from './views-plugin-api.js';
import { WorkingDirectory } from './working-directory.js';

const CLOSE_PATIENCE_MS = 5000;

export interface ViteSettings {
  /** The path at which browsers reach Vite. */
  readonly base: BaseUrl;
  readonly configFile?: string;
}

export interface ViteOptions {
  readonly base: BaseUrl;
  readonly routePath: string;
  readonly servedFolder: string;
  readonly headers: HeadersOption;
  readonly ignore?: IgnoredFiles;
}

export interface SourceFile {
  readonly file: string;
  /** Whether the file lies in `public/`, which a build copies unchanged. */
  readonly isPublic: boolean;
}

interface Prepared {
  readonly project: ViteProject;
  readonly module: ViteModule;
  readonly config: InlineConfig;
  /** Names the config in a message. */
  readonly where: string;
  /** Once Vite has read the project's config, this has its settings as they were before our changes. */
  readonly noted: UserConfig;
}

const SCRATCH_BYTES = 16 * 1024;
const REACT_PLUGIN = /^vite:react-(?:refresh|swc|oxc)/;

/** The project's Vite, inside the app's process and on its port. */
export class EmbeddedVite implements DevServer {
  readonly base: BaseUrl;
  readonly servesImportedStyles = true;
  /** Each call into Vite goes through this. */
  workingDirectory = new WorkingDirectory(process.cwd());
  /** Vite restarts by itself when its config changes, so do not store its parts. */
  server?: ViteDevServer;
  private readonly middleware: PluginMiddleware;
  private readonly quietLog: Log;
  private module?: ViteModule;
  private idleConfig?: ResolvedConfig;
  private starting?: Promise<ViteDevServer>;

  constructor(
    private readonly source: ViteSettings,
    private readonly options: ViteOptions,
    private readonly log: AppLog,
  ) {
    this.base = source.base;
    this.middleware = new PluginMiddleware(source.base.path);
    this.quietLog = withoutRepeats(log);
  }

  get config(): ResolvedConfig | undefined {
    return this.server?.config ?? this.idleConfig;
  }

  get react(): boolean {
    return this.config?.plugins.some(({ name }) => REACT_PLUGIN.test(name)) ?? false;
  }

  /** What the plugin `nestjs-assets/vite` tells us, if the project's config has it. */
  get viewsPlugin(): ViewsPluginApi | undefined {
    return this.config?.plugins.find(({ name }) => name === PLUGIN_NAME)?.api as ViewsPluginApi | undefined;
  }

  get pluginPaths(): string[] {
    return this.server ? this.middleware.pathsIn(this.server) : [];
  }

  get isOpenToNetwork(): boolean {
    return opensToNetwork(this.server?.config.server.host);
  }

  /** Whether the request's peer could have reached `npx vite`. If not, the log says so, once for each address. */
  admits({ socket }: IncomingMessage): boolean {
    if (this.isOpenToNetwork || isFromThisMachine(socket)) return true;
    this.quietLog.warn(
      `A request from ${socket.remoteAddress ?? 'an unknown address'} got 403, since Vite serves the source to this machine only. ` +
        "To use it from a phone or from outside a container, set server: { host: true } in Vite's config.",
    );
    return false;
  }

  /**
   * Whether a path under Vite's root or `public/` lies in the last build. Vite would send the copy of `admin/a.html` as
   * `dist/admin/a.html`, and a guard that protects `admin/` would let that name through.
   */
  isInLastBuild(path: string): boolean {
    const { config } = this;
    if (!config) return false;
    const outDir = resolve(config.root, config.build.outDir);
    // A project may build into the very folder that it serves from, and then that folder is no mere copy.
    const tops = [config.root, config.publicDir].filter((top) => top !== '' && !isInside(outDir, top));
    return tops.some((top) => isInside(outDir, join(top, path)) && fileIn(top, path) !== undefined);
  }

  /** The file at a path under Vite's base, unless it is in the last build, or `ignore` or `server.fs` forbids it. */
  find(path: string): SourceFile | undefined {
    return this.options.ignore?.has(path) || this.isInLastBuild(path) ? undefined : this.findAny(path);
  }

  /** Like `find`, but also finds a file of the last build, or one that `ignore` lists. */
  findAny(path: string): SourceFile | undefined {
    const { module, config, server } = this;
    if (!module || !config) return undefined;
    const client = server?.environments.client.config ?? { ...config.environments.client!, ...config };
    const copied = fileIn(config.publicDir, path);
    const source = fileIn(config.root, path);
    // If both folders have the name, Vite serves the file in `public/`. Only a page is built over its copy.
    if (
      source &&
      (copied === undefined || isPage(path)) &&
      module.isFileLoadingAllowed(client, module.normalizePath(source))
    )
      return { file: source, isPublic: false };
    return copied === undefined ? undefined : { file: copied, isPublic: true };
  }

  fileOf(path: string): BuildFile | undefined {
    const found = this.findNamed(path);
    return (
      found && runToEnd(hashFile({ path, diskPath: found.realPath }, Buffer.alloc(SCRATCH_BYTES), false))
    );
  }

  /** The file that a view's name stands for. */
  findNamed(path: string): ProjectFile | undefined {
    const { config } = this;
    return config && !this.options.ignore?.has(path) ? new ProjectFiles(config).find(path) : undefined;
  }

  /** The cause and the fix, for a name that `findNamed` does not accept. */
  whyNotFound(path: string): string {
    if (!this.options.ignore?.has(path)) return new ProjectFiles(this.config!).whyNotFound(path);
    return `"ignore" leaves out ${JSON.stringify(path)}. Narrow the glob, or add ${JSON.stringify(`!${path}`)}.`;
  }

  /** A file's bytes as a browser would get them, so a stylesheet as compiled CSS. */
  async read(path: string): Promise<Buffer> {
    await (this.starting ??= this.startServer(undefined, []));
    const file = this.findNamed(path);
    if (!file) throw new AssetNotFoundError(`Unknown asset: ${this.whyNotFound(path)}`);
    if (file.isPublic || !isEntry(path)) return readFile(file.realPath);
    // A package that a workspace has hoisted lies outside the root.
    const served = fileIn(this.config!.root, path)
      ? path
      : posix.join('@fs', this.module!.normalizePath(file.realPath));
    // Without `direct`, Vite wraps a stylesheet in a script.
    const url = isStylesheetSource(path) ? `/${served}?direct` : `/${served}`;
    const compiled = await this.workingDirectory.run(() => this.server!.transformRequest(url));
    return Buffer.from(compiled?.code ?? '');
  }

  /** For an app with no HTTP server. Names need only the config, so Vite itself waits for the first `read`. */
  async readConfig(): Promise<void> {
    const { module, config } = await this.prepare(undefined, []);
    const hadNodeEnv = 'NODE_ENV' in process.env;
    this.idleConfig = await this.workingDirectory.run(() => module.resolveConfig(config, 'serve'));
    if (!hadNodeEnv) delete process.env.NODE_ENV;
  }

  async start(app: Server, viewFolders: readonly string[]): Promise<ViteDevServer> {
    // A provider's early `read` may have started a Vite that has no socket.
    if (this.starting) await this.close();
    return (this.starting = this.startServer(app, viewFolders));
  }

  async close(): Promise<void> {
    await this.starting?.catch(() => undefined);
    const { server } = this;
    if (!server) return;
    await this.workingDirectory.run(async () => {
      // Vite 6 and 7 never finish closing if a request still waits for their first prebundling to start.
      await within(CLOSE_PATIENCE_MS, server.waitForRequestsIdle(), 'Vite').catch(() => undefined);
      await server.close();
    });
  }

  private async startServer(app: Server | undefined, viewFolders: readonly string[]): Promise<ViteDevServer> {
    const { project, module, config, where, noted } = await this.prepare(app, viewFolders);
    try {
      this.server = await this.workingDirectory.run(() => module.createServer(config));
    } catch (error) {
      throw new AssetConfigError(`${where}: Vite did not start. ${messageOf(error)}`, { cause: error });
    }
    if (!app) return this.server;
    warnOfDroppedProxy(noted.server?.proxy, app, where, this.log);
    warnOfDroppedHeaders(noted.server?.headers, this.options.headers, where, this.log);
    if (noted.experimental?.bundledDev)
      this.log.warn(
        `${where}: "experimental.bundledDev" does not work inside the app, so Vite serves each module by itself. ` +
          'Remove the option, or run "npx vite" yourself to use it.',
      );
    if (!this.matchesBaseUrl(noted.base)) await this.checkBaseOfBuild(module, project);
    return this.server;
  }

  private async prepare(app: Server | undefined, viewFolders: readonly string[]): Promise<Prepared> {
    const project = findViteProject(this.options.servedFolder, this.source.configFile);
    const module = (this.module = await loadVite(project));
    const where = displayPath(project.configFile ?? project.folder);
    const workingDirectory = new WorkingDirectory(startFolderOf(project));
    this.workingDirectory = workingDirectory;
    if (!workingDirectory.isEffective)
      this.quietLog.warn(
        `${where}: each relative path will be read from the app's working directory, ${process.cwd()}, and not from ${workingDirectory.folder}. ` +
          "Make such a path absolute, as in path.resolve(import.meta.dirname, 'name').",
      );
    const noted: UserConfig = {};
    const plugins = [
      ...hostingPlugins({
        folder: project.folder,
        workingDirectory,
        base: `${this.base.path}/`,
        sockets:
          app &&
          divertHmrSockets(app, this.options.routePath, this.base.path, (request) => this.admits(request)),
        noteConfig: (config) => Object.assign(noted, config),
      }),
      ...this.middleware.plugins(),
      viewReloadPlugin(viewFolders),
      clientPlugin(),
    ];
    const config: InlineConfig = { configFile: project.configFile ?? false, clearScreen: false, plugins };
    return { project, module, config, where, noted };
  }

  /** Whether the `base` in Vite's config agrees with `baseUrl`. A relative base agrees with any. */
  private matchesBaseUrl(base: string = '/'): boolean {
    return base === '' || base === './' || new BaseUrl(base).path === this.options.base.path;
  }

  /**
   * We override Vite's base in development, so a wrong `base` in its config would first show in production.
   * A config may give `vite build` a different base, so this loads the config again for that command.
   */
  private async checkBaseOfBuild(module: ViteModule, { folder, configFile }: ViteProject): Promise<void> {
    const build = { command: 'build', mode: 'production' } as const;
    const loading = configFile
      ? this.workingDirectory.run(() => module.loadConfigFromFile(build, configFile, folder, 'silent'))
      : undefined;
    const configured = (await loading?.catch(() => undefined))?.config.base;
    // The plugin's build has relative URLs, unless the config gives a base.
    const base = configured ?? (this.viewsPlugin && './');
    if (this.matchesBaseUrl(base)) return;
    const ours = `${this.options.base.href}/`;
    this.log.warn(
      `${displayPath(configFile ?? folder)}: Vite's base is "${base ?? '/'}", and "baseUrl" is "${ours}". Development works, ` +
        `but a build would look for its files in the wrong place. Set base: '${ours}' in Vite's config.`,
    );
  }
}

/** `folder` is empty where `publicDir` is off. */
export function fileIn(folder: string, path: string): string | undefined {
  const file = join(folder, path);
  try {
    return folder !== '' && isInside(folder, file) && statSync(file).isFile() ? file : undefined;
  } catch {
    return undefined;
  }
}
