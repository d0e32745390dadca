import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { startApp } from '../support/app.js';
import { CHROMIUM, useBrowser } from '../support/browser.js';
import { IMMUTABLE } from '../support/client.js';
import { unpacked } from '../support/installed.js';
import { inProject } from '../support/packages.js';
import { route } from '../support/routes.js';

describe.runIf(CHROMIUM)('in Chromium', () => {
  const newTab = useBrowser();

  test.each([
    {
      name: 'maplibre-gl',
      version: '6.22.0',
      // The worker cuts the data into tiles, so the point is found only if it ran.
      script: `import { Map } from 'maplibre-gl';
        const data = { type: 'Feature', properties: { name: 'here' }, geometry: { type: 'Point', coordinates: [9, 9] } };
        const style = { version: 8, sources: { s: { type: 'geojson', data } }, layers: [{ id: 'l', type: 'circle', source: 's' }] };
        const map = new Map({ container: 'box', style });
        await map.once('idle');
        window.result = map.querySourceFeatures('s')[0].properties.name;`,
      result: 'here',
      file: 'maplibre-gl-worker.mjs',
    },
    {
      name: '@jsquash/png',
      version: '3.1.1',
      script: `import { decode, encode } from '@jsquash/png';
        const png = await encode(new ImageData(new Uint8ClampedArray([1, 2, 3, 255]), 1, 1));
        window.result = [...(await decode(png)).data];`,
      result: [1, 2, 3, 255],
      file: 'squoosh_png_bg.wasm',
    },
  ])(
    '$name runs, and its $file is immutable',
    { timeout: 120_000 },
    async ({ name, version, script, result, file }) => {
      const published = unpacked(name.replace('@', '').replace('/', '-'), `${name}@${version}`);
      const root = inProject({ 'public/main.js': script });
      cpSync(published, join(root, '../node_modules', name), { recursive: true });
      const html =
        () => `<!doctype html><link rel="icon" href="data:,"><div id="box" style="height: 99px"></div>
      ${site.assets.importMapTag()}${site.assets.tags('main.js')}`;
      const asked: string[] = [];
      const site = await startApp(
        'express',
        { root, packages: [name], integrity: true },
        {
          controllers: [
            route('page', (_request, response) =>
              response.set('content-security-policy', "connect-src 'self'; img-src data:").send(html()),
            ),
          ],
          setup: (app) => app.use((request, _response, next) => (asked.push(request.url), next())),
        },
      );
      const { page, errors } = await newTab();
      await page.goto(`${site.origin}/page`);
      await expect
        .poll(async () => (await page.evaluate('window.result')) ?? errors, { timeout: 20_000 })
        .toEqual(result);
      const { headers } = await site.get(asked.find((url) => url.includes(file)));
      expect([headers['cache-control'], site.warnings]).toEqual([IMMUTABLE, []]);
    },
  );
});
