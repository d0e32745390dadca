import { statSync } from 'node:fs';
import type { IncomingMessage, Server } from 'node:http';
import { join, resolve } from 'node:path';
import type { ServerOptions, ViteDevServer } from 'vite';
import type { IgnoredFiles } from '../../core/build/ignored-files.js';
import { type BuildFile, hashFile } from '../../core/files/build-file.js';
import type { DevServer } from './dev-server-tags.js';
import { AssetConfigError, messageOf } from '../../core/messages/errors.js';
import { type AppLog, type Log, withoutRepeats } from '../../core/messages/log.js';
import { displayPath, isInside } from '../../core/messages/paths.js';
import { within } from '../../core/tasks/concurrency.js';
import { runToEnd } from '../../core/tasks/work.js';
import { isPage } from '../../core/text/media-type.js';
import { BaseUrl } from '../../core/text/url-text.js';
import { warnOfDroppedProxy } from './dropped-proxy.js';
import { divertHmrSockets } from './hmr-sockets.js';
import { hostingPlugins } from './hosting-plugin.js';
import { isFromThisMachine, opensToNetwork } from './peers.js';
import { PluginMiddleware } from './plugin-middleware.js';
import { reconnectPlugin } from './reconnect-plugin.js';
import { viewReloadPlugin } from './view-reload-plugin.js';
import {
  findViteProject,
  loadVite,
  startFolderOf,
  type ViteModule,
  type ViteProject,
} from './vite-project.js';
import { PLUGIN_BASE, PLUGIN_NAME, type ViewsPluginApi } from './views-plugin-api.js';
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
  readonly ignore?: IgnoredFiles;
}

export interface SourceFile {
  readonly file: string;
  /** Whether the file lies in `public/`, which a build copies unchanged. */
  readonly isPublic: boolean;
}

const SCRATCH_BYTES = 16 * 1024;
const REACT_PLUGIN = /^vite:react-(?:refresh|swc|oxc)/;

/** The project's Vite, inside the app's process and on its port. */
export class EmbeddedVite implements DevServer {
  readonly base: BaseUrl;
  /** Each call into Vite goes through this. */
  workingDirectory = new WorkingDirectory(process.cwd());
  private readonly middleware: PluginMiddleware;
  private readonly quietLog: Log;
  private running?: { readonly module: ViteModule; readonly server: ViteDevServer };

  constructor(
    private readonly source: ViteSettings,
    private readonly options: ViteOptions,
    private readonly log: AppLog,
  ) {
    this.base = source.base;
    this.middleware = new PluginMiddleware(source.base.path);
    this.quietLog = withoutRepeats(log);
  }

  /** Vite restarts by itself when its config changes, so read this anew each time and do not store its parts. */
  get server(): ViteDevServer | undefined {
    return this.running?.server;
  }

  get react(): boolean {
    return this.server?.config.plugins.some(({ name }) => REACT_PLUGIN.test(name)) ?? false;
  }

  /** What the plugin `nestjs-assets/vite` tells us, if the project's config has it. */
  get viewsPlugin(): ViewsPluginApi | undefined {
    return this.server?.config.plugins.find(({ name }) => name === PLUGIN_NAME)?.api as
      ViewsPluginApi | undefined;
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
    const config = this.server?.config;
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
    if (!this.running) return undefined;
    const { module, server } = this.running;
    const copied = fileIn(server.config.publicDir, path);
    const source = fileIn(server.config.root, path);
    // If both folders have the name, Vite serves the file in `public/`. Only a page is built over its copy.
    if (
      source &&
      (copied === undefined || isPage(path)) &&
      module.isFileLoadingAllowed(server.environments.client.config, module.normalizePath(source))
    )
      return { file: source, isPublic: false };
    return copied === undefined ? undefined : { file: copied, isPublic: true };
  }

  fileOf(path: string): BuildFile | undefined {
    const found = this.find(path);
    return found && runToEnd(hashFile({ path, diskPath: found.file }, Buffer.alloc(SCRATCH_BYTES), false));
  }

  async start(app: Server, viewFolders: readonly string[]): Promise<ViteDevServer> {
    const project = findViteProject(this.options.servedFolder, this.source.configFile);
    const module = await loadVite(project);
    const where = displayPath(project.configFile ?? project.folder);
    const workingDirectory = new WorkingDirectory(startFolderOf(project));
    this.workingDirectory = workingDirectory;
    if (!workingDirectory.isEffective)
      this.log.warn(
        `${where}: each relative path will be read from the app's working directory, ${process.cwd()}, and not from ${workingDirectory.folder}. ` +
          "Make such a path absolute, as in path.resolve(import.meta.dirname, 'name').",
      );
    let configuredBase: string | undefined;
    let configuredProxy: ServerOptions['proxy'];
    const plugins = hostingPlugins({
      folder: project.folder,
      workingDirectory,
      base: `${this.base.path}/`,
      sockets: divertHmrSockets(app, this.options.routePath, this.base.path, (request) =>
        this.admits(request),
      ),
      noteConfig: ({ base, experimental, server }) => {
        configuredProxy = server?.proxy;
        configuredBase = base;
        if (experimental?.bundledDev)
          this.log.warn(
            `${where}: "experimental.bundledDev" does not work inside the app, so Vite serves each module by itself. ` +
              'Remove the option, or run "npx vite" yourself to use it.',
          );
      },
    });
    try {
      const server = await workingDirectory.run(() =>
        module.createServer({
          configFile: project.configFile ?? false,
          clearScreen: false,
          plugins: [
            ...plugins,
            ...this.middleware.plugins(),
            viewReloadPlugin(viewFolders),
            reconnectPlugin(),
          ],
        }),
      );
      this.running = { module, server };
    } catch (error) {
      throw new AssetConfigError(`${where}: Vite did not start. ${messageOf(error)}`, { cause: error });
    }
    warnOfDroppedProxy(configuredProxy, app, where, this.log);
    if (!this.matchesBaseUrl(configuredBase)) await this.checkBaseOfBuild(module, project);
    return this.running.server;
  }

  async close(): Promise<void> {
    const { server } = this;
    if (!server) return;
    await this.workingDirectory.run(async () => {
      // Vite 6 and 7 never finish closing if a request still waits for their first prebundling to start.
      await within(CLOSE_PATIENCE_MS, server.waitForRequestsIdle(), 'Vite').catch(() => undefined);
      await server.close();
    });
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
    const base = configured ?? (this.viewsPlugin && PLUGIN_BASE);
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
