import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startApp } from '../support/app.js';
import { folder, PROJECT } from '../support/files.js';
import { useEjs, view } from '../support/routes.js';

const manual = readFileSync(join(PROJECT, 'docs/nest.md'), 'utf8');
const [, recipe] = /^## In your tests$.*?keep the real environment, and set `([^`]+)`/ms.exec(manual)!;

const script = (name) => `<script type="module" src="/assets/${name}"></script>`;
const stylesheet = (name) => `<link rel="stylesheet" href="/assets/${name}">`;
const OUTPUTS = {
  "asset_tags('frontend/main.ts')": script('frontend/main.ts'),
  "asset_tags('frontend/main.tsx')": script('frontend/main.tsx'),
  "asset_tags('frontend/site.scss')": stylesheet('frontend/site.scss'),
  "asset_preload('frontend/lazy.ts')": '<link rel="modulepreload" href="/assets/frontend/lazy.ts">',
  "asset_preload('frontend/lazy.scss')": '<link rel="preload" href="/assets/frontend/lazy.scss" as="style">',
  "asset_inline('frontend/early.ts')": script('frontend/early.ts'),
  "asset_inline('frontend/early.scss')": stylesheet('frontend/early.scss'),
  "asset_inline('frontend/logo.svg')": '',
  "asset_integrity('frontend/main.ts')": '',
  "asset_url('frontend/logo.svg')": '/assets/frontend/logo.svg',
  "asset_urls('frontend/main.ts')": '/assets/frontend/main.ts',
};

test("with no build and the manual's recipe, a view that names source files renders", async () => {
  const options = new Function(`return { ${recipe} };`)();
  const calls = Object.keys(OUTPUTS).map((call) => `<%- ${call} %>`);
  const views = folder({ 'page.ejs': calls.join('|') });
  const { get, errors } = await startApp(
    'express',
    { manifestPath: join(folder(), 'build/.vite/manifest.json'), helpers: { locals: true }, ...options },
    { controllers: [view('page', 'page.ejs')], setup: (app) => useEjs(app, views) },
  );
  const { text } = await get('/page');
  expect([errors, text.split('|')]).toEqual([[], Object.values(OUTPUTS)]);
});
