import type { ModulesContainer } from '@nestjs/core';
import { realPathOf } from '../core/build/withheld-paths.js';
import { AssetConfigError } from '../core/messages/errors.js';
import { displayPath } from '../core/messages/paths.js';
import type { Settings } from '../options/settings.js';
import { type AssetEndpoint, declarePath } from './assets.controller.js';

/** What one `forRoot` or `forRootAsync` call takes up in the app. */
export class Registration {
  /** Nest's `instrument` option may wrap each provider in a proxy, so `===` cannot tell which is this one. */
  private readonly id = Symbol();

  constructor(
    readonly name: string | undefined,
    readonly isGlobal: boolean,
    /** None with `serve: false`. */
    readonly endpoint: AssetEndpoint | undefined,
    readonly settings: Settings,
  ) {
    if (endpoint) declarePath(endpoint, settings.routePath);
  }

  /** Otherwise the later of two registrations would silently win. */
  refuseClashes(modules: ModulesContainer): void {
    for (const module of modules.values()) {
      const other = module.providers.get(Registration)?.instance;
      const clash = other instanceof Registration && other.id !== this.id ? this.clashWith(other) : undefined;
      if (clash) throw new AssetConfigError(`Two AssetsModule registrations ${clash}`);
    }
  }

  private clashWith(other: Registration): string | undefined {
    const [ours, theirs] = [this.settings, other.settings];
    if (this.name === other.name && (this.isGlobal || other.isGlobal)) {
      return `have ${this.name === undefined ? 'no name' : `the name "${this.name}"`}. Give one a "name" of its own.`;
    }
    if (this.endpoint && other.endpoint && ours.routePath === theirs.routePath) {
      return `are served at "${ours.routePath}/". Give one another "baseUrl".`;
    }
    if (this.opensFilesGuardedBy(other)) {
      return `serve ${displayPath(ours.servedFolder)}, and only one has a guard, so the other would send the same files to anyone. Give each a folder of its own, or list the guarded files in the other's "ignore".`;
    }
    const { handlebars, locals, prefix } = ours.helpers;
    const shareEngine =
      (locals && theirs.helpers.locals) ||
      (handlebars !== undefined && handlebars === theirs.helpers.handlebars);
    if (shareEngine && prefix === theirs.helpers.prefix) {
      return `define the helper ${prefix}_url. Give one another "helpers.prefix".`;
    }
    return undefined;
  }

  /** Neither of two registrations can leave out a root that they share. With `ignore`, the app has divided it itself. */
  private opensFilesGuardedBy({ endpoint, settings }: Registration): boolean {
    const { root, ignore } = this.settings;
    if (!this.endpoint || this.endpoint.guarded || !endpoint?.guarded || ignore) return false;
    return root !== undefined && realPathOf(root) === realPathOf(settings.servedFolder);
  }
}
