/** An npm package that loads a worker and wasm from beside its module. */
export const PAINTER = {
  'node_modules/painter/package.json': {
    name: 'painter',
    version: '1.0.0',
    type: 'module',
    main: 'index.js',
  },
  'node_modules/painter/index.js': `export const codec = new URL('./codec.wasm', import.meta.url);
    export const start = () => new Worker(new URL('./worker.js', import.meta.url), { type: 'module' });`,
  'node_modules/painter/worker.js': 'postMessage("ready");',
  'node_modules/painter/codec.wasm': '\0asm\x01\0\0\0',
};
