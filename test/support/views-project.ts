import { mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { folderForVite, PROJECT } from './files.js';
import { run } from './programs.js';

export const pluginConfig = (options = '', fields = '') =>
  `import assets from 'nestjs-assets/vite';\nexport default { plugins: [assets(${options})], ${fields} };`;

/**
 * A project whose Vite config has the plugin, from the last `npm run build`. It has a `node_modules` of its own, with a
 * link to each package that is installed in `installedIn`.
 */
export function viewsProject(files, installedIn = PROJECT) {
  const hasConfig = Object.keys(files).some((name) => name.startsWith('vite.config.'));
  const dir = folderForVite({ ...(hasConfig ? {} : { 'vite.config.mjs': pluginConfig() }), ...files });
  mkdirSync(join(dir, 'node_modules'), { recursive: true });
  for (const name of readdirSync(join(installedIn, 'node_modules')).filter((name) => name[0] !== '.'))
    symlinkSync(join(installedIn, 'node_modules', name), join(dir, 'node_modules', name));
  symlinkSync(PROJECT, join(dir, 'node_modules/nestjs-assets'));
  return dir;
}

/** The runner's `NODE_ENV` would make Vite build for development. */
export const viteCommand = (dir, ...args) => ({
  args: [join(dir, 'node_modules/vite/bin/vite.js'), ...args],
  options: { cwd: dir, env: { ...process.env, NODE_ENV: undefined, NO_COLOR: '1' } },
});

export async function viteBuild(dir, ...flags) {
  const { args, options } = viteCommand(dir, 'build', ...flags);
  const { code, stdout, stderr } = await run(process.execPath, args, options);
  return { code, output: stdout + stderr };
}

export const manifestIn = (dir) => join(dir, 'build/.vite/manifest.json');
