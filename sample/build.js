import { rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

process.chdir(import.meta.dirname);
rmSync('build', { recursive: true, force: true });
const { metafile } = await build({
  entryPoints: ['frontend/site.ts', 'frontend/site.css', 'frontend/logo.svg'],
  absWorkingDir: import.meta.dirname,
  outdir: 'build',
  entryNames: '[name]-[hash]',
  loader: { '.svg': 'copy', '.woff2': 'file' },
  bundle: true,
  minify: true,
  sourcemap: true,
  metafile: true,
});
writeFileSync('build/manifest.json', JSON.stringify(metafile, null, 2));
