import type { Server, ServerResponse } from 'node:http';
import { ForbiddenException } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import type { AssetRuntime } from '../asset-runtime.js';
import { displayPath } from '../core/messages/paths.js';
import { isListening } from '../features/vite/is-listening.js';
import type { ViewFolders } from './view-folders.js';

/** Starts Vite inside the app, and says so. */
export async function startVite(
  runtime: AssetRuntime,
  adapter: AbstractHttpAdapter,
  views: ViewFolders,
): Promise<void> {
  const { features, serving } = runtime;
  if (!features.vite || !serving.viteSource) return;
  const vite = features.vite.embedded;
  const app = adapter.getHttpServer() as Server;
  const { config } = await vite.start(app, views.list(adapter));
  serving.viteSource.attachTo(app, serving.server, {
    nodeResponseOf: (response) =>
      (adapter.getType() === 'fastify' ? (response as { raw: unknown }).raw : response) as ServerResponse,
    forbidden: () => new ForbiddenException(),
  });
  const readers = vite.isOpenToNetwork
    ? 'whoever can reach the app, since "server.host" is set'
    : 'this machine only';
  const from = config.configFile ? displayPath(config.configFile) : 'no config file';
  announce(
    runtime,
    `Vite runs in this app at ${vite.base.path}/, with ${from}, as if started in ${vite.workingDirectory.folder}. It serves the source in ${config.root} to ${readers}.`,
  );
  warnOfMissingPage(runtime, config.root);
}

/** For a Vite that the user runs. */
export async function checkOutsideVite(runtime: AssetRuntime): Promise<void> {
  const { settings, log, features } = runtime;
  if (features.vite || !settings.devServer) return;
  const { base } = settings.devServer;
  announce(runtime, `URLs and tags point at Vite, at ${base.href}/.`);
  if (settings.site)
    log.warn(
      `With "viteDevServer.url", the app serves none of the site. Open ${base.href}/, or set "viteDevServer" to true.`,
    );
  if (!(await isListening(base)))
    log.warn(
      `Nothing answers at ${base.href}/, which "viteDevServer.url" names, so pages will lack their scripts and styles. ` +
        'Run "npx vite", or set "viteDevServer" to true to run it in the app. If this is production, turn the option off.',
    );
}

function warnOfMissingPage({ serving, log }: AssetRuntime, root: string): void {
  const pages = serving.site?.files.pages();
  if (!pages) return;
  const wanted = pages.fallbacks.length > 0 ? pages.fallbacks : ['index.html'];
  for (const page of wanted.filter((path) => !pages.files.has(path)))
    log.warn(
      `${displayPath(root)}, which is Vite's root, has no page ${page}. Add it, set "root" in Vite's config, ` +
        'or name another config as "viteDevServer.configFile".',
    );
}

function announce({ log }: AssetRuntime, what: string): void {
  log.log?.(`"viteDevServer" is on. ${what}`);
}
