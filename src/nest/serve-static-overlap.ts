import { resolve } from 'node:path';
import type { ModulesContainer } from '@nestjs/core';
import type { Log } from '../core/messages/log.js';
import { displayPath, isInside } from '../core/messages/paths.js';
import { isObject } from '../core/text/json-text.js';

/** Exported by `@nestjs/serve-static`, which we cannot import. */
const OPTIONS_TOKEN = 'SERVE_STATIC_MODULE_OPTIONS';

export function warnOfServeStatic(modules: ModulesContainer, folder: string, log: Log): void {
  for (const module of modules.values()) {
    for (const options of [module.providers.get(OPTIONS_TOKEN)?.instance].flat().filter(isObject)) {
      const theirs = resolve(typeof options.rootPath === 'string' ? options.rootPath : 'client');
      if (!isInside(theirs, folder) && !isInside(folder, theirs)) continue;
      log.warn(
        `ServeStaticModule also serves ${displayPath(isInside(theirs, folder) ? folder : theirs)}. It answers with its own ` +
          'caching, and past your guards. Remove it, or give it a folder of its own.',
      );
    }
  }
}
