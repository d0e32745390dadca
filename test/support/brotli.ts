import { syncBuiltinESMExports } from 'node:module';
import zlib from 'node:zlib';
import { onTestFinished, vi } from 'vitest';

/** Watches the Brotli encoders that are made during one test. */
export function watchBrotli() {
  const create = zlib.createBrotliCompress;
  const made = vi.fn(create);
  const install = (value) => {
    Object.defineProperty(zlib, 'createBrotliCompress', { value });
    syncBuiltinESMExports();
  };
  install(made);
  onTestFinished(() => install(create));
  return Object.assign(made, { create });
}
