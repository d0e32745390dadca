import { resolve } from 'node:path';
import type { ModulesContainer } from '@nestjs/core';
import { realPathOf } from '../core/build/withheld-paths.js';
import { AssetConfigError } from '../core/messages/errors.js';
import { displayPath, isInside } from '../core/messages/paths.js';
import { isObject } from '../core/text/json-text.js';

/** Exported by `@nestjs/serve-static`, which we cannot import. */
const OPTIONS_TOKEN = 'SERVE_STATIC_MODULE_OPTIONS';

/** It may keep a folder below the root, as for uploads, since the app has then named just that folder as public. */
export function refuseServeStaticOver(modules: ModulesContainer, root: string): void {
  for (const module of modules.values()) {
    for (const options of [module.providers.get(OPTIONS_TOKEN)?.instance].flat().filter(isObject)) {
      const theirs = resolve(typeof options.rootPath === 'string' ? options.rootPath : 'client');
      if (!isInside(realPathOf(theirs), realPathOf(root))) continue;
      throw new AssetConfigError(
        `ServeStaticModule also serves ${displayPath(root)}, and would send its files past your guards and "ignore". ` +
          'Remove it, or give it a folder of its own.',
      );
    }
  }
}
