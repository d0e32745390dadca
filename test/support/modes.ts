import { ADAPTERS } from './app.js';

/** Every way that a file reaches a client. All are public, as `bypassFramework` makes a file. */
export const MODES = ADAPTERS.flatMap((adapter) =>
  [false, true].flatMap((bypassFramework) =>
    [undefined, 0].map((cacheSize) => ({
      adapter,
      mode: { bypassFramework, cacheSize, private: false },
      label: `${adapter}${bypassFramework ? ', bypassed' : ''}, from ${cacheSize === 0 ? 'disk' : 'memory'}`,
    })),
  ),
);
