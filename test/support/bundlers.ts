import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as esbuild from 'esbuild';
import MiniCssExtractPlugin from 'mini-css-extract-plugin';
import * as vite from 'vite';
import webpack from 'webpack';
import { folder, PROJECT } from './files.js';

export const FONT = join(PROJECT, 'node_modules/katex/dist/fonts/KaTeX_Main-Regular.woff2');

/** Two entries with a shared chunk, a lazy chunk, CSS, a font and, unless `worker` is false, a worker. */
export function frontEnd({ release = 1, worker = true } = {}) {
  const dir = folder({
    'src/main.js': `
      import { record } from './shared.js';
      import './main.css';
      record('main ${release}');
      window.loadLazy = () => import('./lazy.js').then((lazy) => lazy.run());
      ${worker ? "new Worker(new URL('./worker.js', import.meta.url), { type: 'module' }).onmessage = (event) => record(event.data);" : ''}`,
    'src/admin.js': "import { record } from './shared.js'; record('admin');",
    'src/shared.js':
      "import './shared.css'; export function record(what) { (window.ran ??= []).push(what); } record('shared');",
    'src/lazy.js': `import { record } from './shared.js'; import './lazy.css'; export const run = () => record('lazy ${release}');`,
    'src/worker.js': `postMessage('worker ${release}');`,
    'src/shared.css': 'h1 { color: red; --from: shared }',
    'src/main.css':
      '@font-face { font-family: Own; src: url(./font.woff2) } h1 { color: green; font-family: Own }',
    'src/lazy.css': `h1 { z-index: ${release} }`,
  });
  cpSync(FONT, join(dir, 'src/font.woff2'));
  return dir;
}

export async function buildWithVite(
  dir,
  { base = '/assets/', output = {}, input = ['src/main.js', 'src/admin.js'], ...build }: any = {},
) {
  await vite.build({
    root: dir,
    base,
    configFile: false,
    logLevel: 'error',
    build: {
      manifest: true,
      sourcemap: true,
      // Hashes depend on the sources' paths from `cwd`. If they changed with each run, one would now and then read like a word.
      rollupOptions: { input: input.map((path) => join(dir, path)), output, cwd: dir },
      ...build,
    },
  });
  return { manifestPath: join(dir, 'dist/.vite/manifest.json') };
}

export async function buildWithEsbuild(dir, options = {}) {
  const { metafile } = await esbuild.build({
    absWorkingDir: dir,
    entryPoints: ['src/main.js', 'src/admin.js', 'src/worker.js'],
    outdir: 'out/public',
    entryNames: '[name]-[hash]',
    loader: { '.woff2': 'file' },
    format: 'esm',
    bundle: true,
    splitting: true,
    sourcemap: true,
    metafile: true,
    ...options,
  });
  writeFileSync(join(dir, 'out/public/meta.json'), JSON.stringify(metafile));
  return { manifestPath: join(dir, 'out/public/meta.json') };
}

export async function buildWithWebpack(
  dir,
  plugin,
  { publicPath = 'auto', split = true, optimization = {} } = {},
) {
  const stats: any = await new Promise((resolve, reject) =>
    webpack(
      {
        mode: 'production',
        context: dir,
        devtool: 'source-map',
        entry: { main: './src/main.js', admin: './src/admin.js' },
        output: { path: join(dir, 'dist'), filename: '[name].[contenthash].js', publicPath },
        resolveLoader: { modules: [join(PROJECT, 'node_modules')] },
        module: { rules: [{ test: /\.css$/, use: [MiniCssExtractPlugin.loader, 'css-loader'] }] },
        optimization: {
          minimize: false,
          splitChunks: split && { chunks: 'all', minSize: 0 },
          ...optimization,
        },
        plugins: [new MiniCssExtractPlugin({ filename: '[name].[contenthash].css' }), plugin],
      },
      (error, result) => (error ? reject(error) : resolve(result)),
    ),
  );
  if (stats.hasErrors()) throw new Error(stats.toString());
  return { manifestPath: join(dir, 'dist/manifest.json') };
}
