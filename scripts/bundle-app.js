// Bundles an app's compiled `main.js` with this library and its dependencies inside, and Nest outside.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import webpack from 'webpack';

const OUTSIDE = ['@nestjs', 'reflect-metadata', 'rxjs'];

/** With the settings of `nest build --webpack`. */
async function withWebpack(dir) {
  const path = join(dir, 'webpack');
  const stats = await promisify(webpack)({
    context: dir,
    entry: './dist/main.js',
    target: 'node',
    mode: 'none',
    devtool: false,
    output: { path, filename: 'main.cjs', library: { type: 'commonjs2' } },
    externals: [new RegExp(`^(?:${OUTSIDE.join('|')})(?:/|$)`)],
    externalsPresets: { node: true },
    optimization: { nodeEnv: false },
    node: { __filename: false, __dirname: false },
  });
  if (stats.hasErrors()) throw new Error(stats.toString('errors-only'));
  // Many apps deploy that file alone.
  if (readdirSync(path).length > 1) throw new Error(`webpack split the app: ${readdirSync(path).join(', ')}`);
  return join(path, 'main.cjs');
}

async function withEsbuild(dir, type) {
  const isModule = type === 'module';
  const outfile = join(dir, 'esbuild/main.js');
  await build({
    entryPoints: [join(dir, 'dist/main.js')],
    outfile,
    bundle: true,
    platform: 'node',
    format: isModule ? 'esm' : 'cjs',
    external: OUTSIDE,
    // Any ESM bundle with a CommonJS package in it needs this.
    banner: isModule
      ? { js: "const require = (await import('node:module')).createRequire(import.meta.url);" }
      : {},
  });
  return outfile;
}

/** Resolves to the programs that it wrote. */
export async function bundleApp(dir, type) {
  return [await withWebpack(dir), await withEsbuild(dir, type)];
}
