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
    if (this.opensUploadsOf(other)) {
      return `serve ${displayPath(ours.servedFolder)}, and only one has "uploads", so the other would let an uploaded page run its scripts. Give the uploads a folder of their own.`;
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

  /** The folder that is read or served. None where a development server has the files. */
  get folder(): string | undefined {
    return this.settings.uploads ? this.settings.servedFolder : this.settings.root;
  }

  private opensUploadsOf(other: Registration): boolean {
    if (!this.endpoint || this.settings.uploads || !other.settings.uploads) return false;
    return this.sharesFolderWith(other);
  }

  /** Neither of two registrations can leave out a root that they share. With `ignore`, the app has divided it itself. */
  private opensFilesGuardedBy(other: Registration): boolean {
    if (!this.endpoint || this.endpoint.guarded || !other.endpoint?.guarded || this.settings.ignore)
      return false;
    return this.sharesFolderWith(other);
  }

  private sharesFolderWith({ settings }: Registration): boolean {
    return this.folder !== undefined && realPathOf(this.folder) === realPathOf(settings.servedFolder);
  }
}
