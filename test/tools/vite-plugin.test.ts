import { describe, expect, test } from 'vitest';
import { startApp } from '../support/app.js';
import { manifestIn, viewsProject, viteBuild } from '../support/views-project.js';
import { testBuilds } from '../vite-plugin/build-suite.js';
import { installedVite } from './installed-vite.js';

describe.each([6, 7, 8])('the plugin on Vite %i', (major) => {
  const home = installedVite(major);

  // `npm test` runs these on Vite 8.
  if (major < 8) testBuilds(home);

  test("beside Tailwind's and React's plugins, a view works in development and from the build", async () => {
    const dir = viewsProject(
      {
        'vite.config.mjs': `import tailwind from '@tailwindcss/vite';
          import react from '@vitejs/plugin-react';
          import assets from 'nestjs-assets/vite';
          export default { logLevel: 'silent', plugins: [tailwind(), assets(), react()] };`,
        'views/a.hbs':
          '<p class="underline">{{asset_tags "frontend/site.css"}} {{asset_tags "frontend/main.tsx"}}',
        'frontend/site.css': '@import "tailwindcss";',
        'frontend/main.tsx':
          "import { createRoot } from 'react-dom/client'; createRoot(document.body).render(<b>From React</b>);",
      },
      home,
    );
    expect(await viteBuild(dir)).toMatchObject({ code: 0 });
    for (const viteDevServer of [true, false]) {
      const { assets, get, warnings } = await startApp('express', {
        manifestPath: manifestIn(dir),
        viteDevServer,
      });
      expect((await get(assets.url('frontend/site.css'), { accept: 'text/css' })).text).toContain(
        '.underline',
      );
      expect((await get(assets.url('frontend/main.tsx'))).text).toContain('From React');
      expect(assets.tags('frontend/main.tsx').includes('@react-refresh')).toBe(viteDevServer);
      expect(warnings).toEqual([]);
    }
  });
});
