import { existsSync } from 'node:fs';
import type { Server } from 'node:http';
import { dirname, join, resolve } from 'node:path';
import type { Plugin, UserConfig } from 'vite';
import { sha256 } from '../../core/files/build-file.js';
import { onlyCors } from './closed-headers.js';
import type { WorkingDirectory } from './working-directory.js';

export interface Hosting {
  readonly folder: string;
  readonly workingDirectory: WorkingDirectory;
  /** With a slash at its end. */
  readonly base: string;
  /** Where Vite listens for its WebSocket. An app with no HTTP server has none. */
  readonly sockets: Server | undefined;
  /** Takes the project's config, before we change it. */
  noteConfig(config: UserConfig): void;
}

/**
 * Changes the project's config so that Vite can run inside the app. `server.fs`, `host`, `allowedHosts` and `cors`
 * stay as they are.
 */
export function hostingPlugins(hosting: Hosting): Plugin[] {
  const { folder, base, sockets, workingDirectory } = hosting;
  const appFolder = process.cwd();
  const locate: Plugin = {
    name: 'nestjs-assets:root',
    config: {
      // Other plugins read the root.
      order: 'pre',
      handler(config): void {
        const fromConfig = resolve(folder, config.root ?? '.');
        // A config that is run with `vite --config` counts from the working directory.
        config.root = existsSync(fromConfig) ? fromConfig : resolve(appFolder, config.root ?? '.');
      },
    },
    // Watchers of one file share a handle, whoever opened it, and a change may restart Vite.
    configureServer: ({ watcher }) => workingDirectory.enterBy(watcher, ['emit']),
  };
  const host: Plugin = {
    name: 'nestjs-assets:host',
    config: {
      order: 'post',
      // Change the config in place. Vite merges what a hook returns, so a returned value could remove nothing.
      handler(config): void {
        hosting.noteConfig(config);
        const { hmr, ws, headers } = config.server ?? {};
        config.base = base;
        // Two registrations in one package would delete each other's prebundled dependencies.
        config.cacheDir ??= join(
          nearestPackageFolder(config.root ?? folder),
          `node_modules/.vite/app-${sha256(base).slice(0, 8)}`,
        );
        // A worker would delete the prebundled dependencies of the app that runs beside it.
        if (!sockets) config.optimizeDeps = { noDiscovery: true };
        config.appType = 'custom';
        // `bundledDev` serves bundles that have no path on disk, so middleware for a file's path could not protect them.
        if (config.experimental?.bundledDev)
          config.experimental = { ...config.experimental, bundledDev: false };
        config.server = {
          ...config.server,
          middlewareMode: true,
          // Older versions take the server under `hmr`.
          hmr: hmr !== false && {
            overlay: typeof hmr === 'object' ? hmr.overlay : undefined,
            server: sockets,
          },
          ws: sockets !== undefined && ws !== false && hmr !== false && { server: sockets },
          // Production never reads this config, so a page that relied on these headers would fail only there.
          headers: onlyCors(headers),
          origin: undefined,
          // The proxy's target is usually this app, so a request would loop for ever.
          proxy: undefined,
          // With this set, Vite would skip its check of the Host header.
          https: undefined,
        };
      },
    },
  };
  return [locate, host, keepNodeEnvUnset()];
}

/**
 * If `NODE_ENV` is not set, Vite sets it for the whole process while it reads its config, at each restart too. The app
 * may choose its settings by that variable, so it is unset again. Vite then goes by its mode.
 */
function keepNodeEnvUnset(): Plugin {
  const wasUnset = process.env.NODE_ENV === undefined;
  return {
    name: 'nestjs-assets:node-env',
    configureServer(): void {
      if (wasUnset && process.env.NODE_ENV === 'development') delete process.env.NODE_ENV;
    },
  };
}

function nearestPackageFolder(root: string): string {
  for (let at = root; at !== dirname(at); at = dirname(at))
    if (existsSync(join(at, 'package.json'))) return at;
  return root;
}
