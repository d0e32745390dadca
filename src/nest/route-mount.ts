import type { Server } from 'node:http';
import { RequestMethod } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import type { AssetRuntime } from '../asset-runtime.js';
import { answerAheadOfFramework, keepMissesUncached } from '../http/server-hooks.js';
import type { Platform, RouteHandler } from './platform.js';

/** Puts a registration's route where its URLs point, whatever prefix the app has. */
export class RouteMount {
  private platform!: Platform;

  constructor(
    private readonly runtime: AssetRuntime,
    private readonly handler: RouteHandler,
    private readonly config: ApplicationConfig,
  ) {}

  mount(platform: Platform, httpServer: Server): void {
    this.platform = platform;
    const { handler } = this;
    const { server, settings } = this.runtime;
    const { routePath } = settings;
    const paths = platform.prepareRoute({ handler, routePath, server });
    // A factory may give the path, so it is known only now. Nest has not read it yet.
    Reflect.defineMetadata('path', paths, handler);
    this.excludeFromGlobalPrefix(paths, routePath);
    if (routePath === '') keepMissesUncached(httpServer);
    if (settings.bypassFramework) answerAheadOfFramework(httpServer, server, routePath === '');
  }

  answer(request: unknown, response: unknown): void | Promise<void> {
    return this.platform.answer(this.runtime.server, request, response);
  }

  private excludeFromGlobalPrefix(paths: readonly string[], routePath: string): void {
    if (!this.config.getGlobalPrefix()) return;
    const options = this.config.getGlobalPrefixOptions();
    const ours = {
      // Nest mounts catch-all middleware here as well. At the root, that would run it twice on the app's routes.
      path: routePath === '' ? '/favicon.ico' : `${routePath}/{*assetPath}`,
      requestMethod: RequestMethod.ALL,
      // Matched against the paths that routes declare: an app's own `assets/:id` keeps its prefix.
      pathRegex: new RegExp(`^(?:${paths.map((path) => path.replace(/[^\w/]/g, '\\$&')).join('|')})$`),
    };
    this.config.setGlobalPrefixOptions({ ...options, exclude: [...(options.exclude ?? []), ours] });
  }
}
