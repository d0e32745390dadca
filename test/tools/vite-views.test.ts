import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { AssetEnvironment } from '../../src/index.js';
import { testViewsInDevelopment } from '../features/vite/view-suite.js';
import { startApp } from '../support/app.js';
import { write } from '../support/files.js';
import { viteConfig, viteProject } from '../support/vite-project.js';
import { installedVite } from './installed-vite.js';

describe.each([6, 7, 8])('views in development on Vite %i', (major) => {
  const home = installedVite(major);

  // `npm test` runs these on Vite 8.
  if (major < 8) testViewsInDevelopment(home);

  test('Tailwind 4 has the classes of a view that is created while the app runs', async () => {
    const dir = viteProject(
      {
        'vite.config.mjs': viteConfig(
          "base: '/assets/', plugins: [tailwind()]",
          "import tailwind from '@tailwindcss/vite';",
        ),
        'views/a.hbs': '<p class="underline">',
        'frontend/site.css': '@import "tailwindcss";',
      },
      home,
    );
    const { assets, get } = await startApp('express', { root: join(dir, 'dist'), viteDevServer: true });
    const { embedded } = AssetEnvironment.runtimeOf(assets)!.features.vite!;
    const forms = async () => [
      (await get('/assets/frontend/site.css', { accept: 'text/css' })).text,
      (await get('/assets/frontend/site.css')).text,
      String(await embedded.read('frontend/site.css')),
    ];
    expect(await forms()).toEqual(Array(3).fill(expect.stringContaining('.underline')));
    // The watcher gives no sign when it is ready, so each try adds another view.
    let count = 0;
    await vi.waitFor(
      async () => {
        write(dir, { [`views/${count++}/new.hbs`]: '<p class="uppercase">' });
        expect(await forms()).toEqual(Array(3).fill(expect.stringContaining('.uppercase')));
      },
      { timeout: 10_000, interval: 500 },
    );
  });
});
