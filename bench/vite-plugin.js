import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { folder, interleave, MODULES, printTable } from './measure.js';

const TEMPLATES = 1000;
const ROUNDS = 9;
const count = (length, make) => Array.from({ length }, (_, n) => make(n));

const SCRIPTS = count(50, (n) => `frontend/page${n}.ts`);
const STYLESHEETS = count(10, (n) => `frontend/theme${n}.css`);
const IMAGES = count(100, (n) => `frontend/images/${n}.svg`);
const ENTRIES = [...SCRIPTS, ...STYLESHEETS, ...IMAGES];

/** A Handlebars view of 3 KB, with 40 other expressions, that names a script, a stylesheet and an image. */
const template = (n) => `{{asset_tags "${STYLESHEETS[n % STYLESHEETS.length]}"}}
<img src="{{asset_url '${IMAGES[n % IMAGES.length]}'}}" alt="" />
${count(10, (row) => `{{#each rows${row}}}<tr><td>{{name}}</td><td>{{format price "EUR"}}</td></tr>{{/each}}`.padEnd(290)).join('\n')}
{{asset_tags "${SCRIPTS[n % SCRIPTS.length]}" nonce=nonce}}`;

/** The whole `vite build` command with the plugin, against one whose config lists the same files by hand. */
export async function benchVitePlugin() {
  const byHand = { manifest: true, outDir: 'build', assetsDir: '', assetsInlineLimit: 0 };
  const dir = folder({
    'plugin.config.mjs': "import assets from 'nestjs-assets/vite'; export default { plugins: [assets()] };",
    'hand.config.mjs': `export default ${JSON.stringify({ base: '/assets/', build: { ...byHand, rollupOptions: { input: ENTRIES } } })};`,
    ...Object.fromEntries([
      ...count(TEMPLATES, (n) => [`views/${n % 20}/${n}.hbs`, template(n)]),
      ...SCRIPTS.map((name) => [name, `import { Modal } from 'bootstrap'; console.log(Modal, '${name}');`]),
      ...STYLESHEETS.map((name, n) => [name, `.theme${n} { color: teal }`]),
      ...IMAGES.map((name, n) => [name, `<svg xmlns="http://www.w3.org/2000/svg" id="i${n}"/>`]),
    ]),
  });
  mkdirSync(join(dir, 'node_modules'));
  symlinkSync(join(MODULES, 'bootstrap'), join(dir, 'node_modules/bootstrap'));
  symlinkSync(join(MODULES, '..'), join(dir, 'node_modules/nestjs-assets'));

  function timeBuild(config) {
    const start = performance.now();
    const args = [join(MODULES, 'vite/bin/vite.js'), 'build', '--logLevel', 'error', '--config', config];
    execFileSync(process.execPath, args, { cwd: dir });
    const ms = performance.now() - start;
    const manifest = JSON.parse(readFileSync(join(dir, 'build/.vite/manifest.json'), 'utf8'));
    assert(
      ENTRIES.every((name) => name in manifest),
      `the build of ${config} lacks a file`,
    );
    return ms;
  }
  const { hand, plugin } = await interleave(ROUNDS, {
    hand: () => timeBuild('hand.config.mjs'),
    plugin: () => timeBuild('plugin.config.mjs'),
  });
  const allowed = Math.max(300, hand / 10);
  const added = plugin - hand;
  printTable(
    ['vite build, 1,000 templates', 'Entries by hand, ms', 'With the plugin, ms', 'Added, ms'],
    [
      [
        `${ENTRIES.length} files named`,
        hand.toFixed(0),
        plugin.toFixed(0),
        `${added.toFixed(0)}${added <= allowed ? '' : ` (misses ${allowed.toFixed(0)})`}`,
      ],
    ],
  );
}
