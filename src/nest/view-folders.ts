import { resolve } from 'node:path';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { isObject } from '../core/text/json-text.js';
import { interceptAdapter } from './nest-internals.js';

/** Where the app keeps its views. Only Express can be asked, so we listen to what `main.ts` tells the adapter. */
export class ViewFolders {
  private readonly told: unknown[] = [];

  /** A testing module has no adapter yet. */
  constructor(adapter: AbstractHttpAdapter | undefined) {
    for (const method of ['setBaseViewsDir', 'setViewEngine'] as const) {
      if (!adapter || !(method in adapter)) continue;
      interceptAdapter(adapter, method, (original, given, ...rest) => {
        if (method === 'setBaseViewsDir') this.told.push(given);
        else if (isObject(given)) this.told.push(given.root ?? given.templates);
        return original(given, ...rest);
      });
    }
  }

  list(adapter: AbstractHttpAdapter): string[] {
    const { settings } = adapter.getInstance<{ settings?: { views?: unknown } }>();
    const folders = ['views', settings?.views, ...this.told]
      .flat()
      .filter((path) => typeof path === 'string');
    return [...new Set(folders.map((path) => resolve(path)))];
  }
}
