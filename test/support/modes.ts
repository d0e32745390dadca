import { ADAPTERS } from './app.js';

/** Every way that a file reaches a client. */
export const MODES = ADAPTERS.flatMap((adapter) =>
  [false, true].flatMap((bypassFramework) =>
    [undefined, 0].map((cacheSize) => ({
      adapter,
      mode: { bypassFramework, cacheSize },
      label: `${adapter}${bypassFramework ? ', bypassed' : ''}, from ${cacheSize === 0 ? 'disk' : 'memory'}`,
    })),
  ),
);
