// Builds the package twice: ESM for Nest 12, and CommonJS for apps whose Jest cannot require ESM.
// Node spends longer finding and linking small files than running them, so tsc's modules are joined into a few.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { build } from 'rolldown';
import { hashOfInputs, isBuiltFrom, writeReceipt } from './build-receipt.js';

/** tsc's output, which is not published. */
const MODULES = 'dist/modules';
const ENTRIES = {
  esm: ['index', 's3', 'vite', 'cli/main'],
  cjs: ['index', 's3', 'vite', 'schematics/nest-add'],
};

const inputs = hashOfInputs();
if (isBuiltFrom(inputs)) process.exit();

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' });
const copied = readdirSync(MODULES, { recursive: true }).filter((path) => /\.(?:d\.c?ts|cjs)$/.test(path));

for (const [format, entries] of Object.entries(ENTRIES)) {
  const dir = join('dist', format);
  await build({
    input: Object.fromEntries(entries.map((name) => [name, `${MODULES}/${name}.js`])),
    platform: 'node',
    external: (id) =>
      id.endsWith('.cjs') || !(id.startsWith('.') || id.startsWith(MODULES) || isAbsolute(id)),
    output: {
      dir,
      format,
      chunkFileNames: ({ isDynamicEntry, name }) =>
        `chunks/${isDynamicEntry || name === 'core' ? '[name]' : 'shared'}.js`,
      // The core is one file, or each feature that loads late would cut it into more pieces.
      codeSplitting: { groups: [{ name: 'core', test: /modules[\\/]core[\\/]/ }] },
      minifyInternalExports: false,
      // Jest has no `import()` without an experimental flag.
      dynamicImportInCjs: false,
      esModule: true,
      exports: 'named',
      strict: format === 'cjs',
    },
  });
  for (const path of copied) cpSync(join(MODULES, path), join(dir, path));
}
for (const name of ['collection.json', 'files'])
  cpSync(`src/schematics/${name}`, `dist/cjs/schematics/${name}`, { recursive: true });
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');
chmodSync('dist/esm/cli/main.js', 0o755);
writeReceipt(inputs);
