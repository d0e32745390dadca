import { setImmediate } from 'node:timers/promises';
import { Inject, Injectable, Module } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { Registration } from './registration.js';

/** Collects the folders that an app's registrations serve. With `forRootAsync` they become known in any order. */
@Injectable()
export class ServedRoots {
  private readonly registrations: Registration[] = [];
  private readonly waiting: (() => void)[] = [];

  constructor(@Inject(ModulesContainer) private readonly modules: ModulesContainer) {}

  add(registration: Registration): Registration {
    this.registrations.push(registration);
    if (this.isComplete()) for (const wake of this.waiting.splice(0)) wake();
    return registration;
  }

  /** No provider that an app can inject may wait for this, since another registration's options may depend on it. */
  async all(): Promise<string[]> {
    if (!this.isComplete()) await new Promise<void>((wake) => this.waiting.push(wake));
    // Uploads are no part of a build, even where something else serves them.
    const apart = this.registrations.filter(({ endpoint, settings }) => endpoint ?? settings.uploads);
    return apart.map(({ settings }) => settings.servedFolder);
  }

  /** Waits for the registrations whose options need no I/O. Unlike `all`, it cannot wait for ever. */
  async mostAreKnown(): Promise<void> {
    await Promise.race([this.all(), setImmediate()]);
  }

  uploads(): string[] {
    return this.registrations
      .filter(({ settings }) => settings.uploads)
      .map(({ settings }) => settings.servedFolder);
  }

  private isComplete(): boolean {
    const expected = [...this.modules.values()].filter(({ providers }) => providers.has(Registration));
    return this.registrations.length >= expected.length;
  }
}

/** Every registration imports it, so an app has one `ServedRoots`. */
@Module({ providers: [ServedRoots], exports: [ServedRoots] })
export class ServedRootsModule {}
