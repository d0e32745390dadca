import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { startApp } from '../support/app.js';
import { write } from '../support/files.js';
import { installed } from '../support/installed.js';
import { viteConfig, viteProject } from '../support/vite-project.js';

test("Tailwind 3 finds its config and its content in Vite's folder, and follows edits", async () => {
  const tailwind = (color) =>
    `module.exports = { content: ['./index.html', './src/**/*.js'], theme: { colors: { brand: '${color}' } } };`;
  const dir = viteProject(
    {
      'client/package.json': { type: 'module' },
      'client/vite.config.js': viteConfig(),
      'client/postcss.config.js': 'export default { plugins: { tailwindcss: {}, autoprefixer: {} } };',
      'client/tailwind.config.cjs': tailwind('#123456'),
      'client/index.html': '<link rel="stylesheet" href="/src/site.css"><p class="text-brand">',
      'client/src/site.css': '@tailwind utilities;',
      'client/src/main.js': "document.body.className = 'underline';",
    },
    installed('tool-tailwind-3', ['tailwindcss@3', 'autoprefixer@10', 'vite@6']),
  );
  const before = process.cwd();
  const options = { root: join(dir, 'client/dist'), site: true, viteDevServer: true };
  const { get, warnings } = await startApp('express', options);
  const css = async () => (await get('/src/site.css', { accept: 'text/css' })).text;
  expect(await css()).toMatch(/\.text-brand[^]*18 52 86[^]*\.underline/);

  write(dir, { 'client/src/main.js': "document.body.className = 'italic';" });
  await vi.waitFor(async () => expect(await css()).toContain('.italic'), 10_000);
  write(dir, { 'client/tailwind.config.cjs': tailwind('#010203') });
  await vi.waitFor(async () => expect(await css()).toContain('1 2 3'), 10_000);
  expect([process.cwd(), warnings]).toEqual([before, []]);
});
