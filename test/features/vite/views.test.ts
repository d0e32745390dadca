import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startApp } from '../../support/app.js';
import { folder } from '../../support/files.js';
import { viteConfig, viteProject } from '../../support/vite-project.js';
import { testViewsInDevelopment } from './view-suite.js';

testViewsInDevelopment();

test("a script's styles give away nothing that a guard, ignore or server.fs refuses", async () => {
  const secret = 'p { content: "secret" }';
  const outside = folder({ 'outside.css': secret });
  const dir = viteProject({
    'vite.config.mjs': viteConfig("base: '/assets/', server: { fs: { deny: ['denied.css'] } }"),
    'main.js': "import './admin/a.css'; import './draft.css'; import './open.css';",
    'open.css': 'p { color: red }',
    ...Object.fromEntries(
      ['admin/a.css', 'draft.css', 'denied.css', 'dist/a.css'].map((name) => [name, secret]),
    ),
  });
  const refuse = (_request, response) => response.status(403).end();
  const { get } = await startApp(
    'express',
    { root: join(dir, 'dist'), viteDevServer: true, ignore: ['draft.css'] },
    { configure: (consumer) => consumer.apply(refuse).forRoutes('assets/admin/*path') },
  );
  const { text, headers } = await get('/assets/open.css?imported-styles');
  expect([text, headers['cache-control']]).toEqual(['p { color: red }', 'private, no-cache']);
  const paths = [
    'main.js',
    'admin/a.css',
    `@fs${dir}/admin/a.css`,
    'draft.css',
    'denied.css',
    'dist/a.css',
    `@fs${outside}/outside.css`,
    `@id/${outside}/outside.css`,
  ];
  for (const path of paths)
    for (const query of ['', 'inline&', 'raw&', 'import&'])
      expect((await get(`/assets/${path}?${query}imported-styles`)).text, path + query).not.toContain(
        'secret',
      );
});

test.each([
  [
    {},
    [undefined, undefined],
    [expect.stringMatching(/has Cross-Origin-Opener-Policy, Cross-Origin-Embedder-Policy.*"headers"/)],
  ],
  [
    { 'cross-origin-opener-policy': 'same-origin', 'cross-origin-embedder-policy': 'credentialless' },
    ['same-origin', 'credentialless'],
    [],
  ],
])(
  "with headers: %j, Vite's server.headers make no difference from production",
  async (headers, sent, warned) => {
    const ofVite =
      "{ 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' }";
    const files = { 'index.html': '<p>', 'worker.js': '' };
    const dir = viteProject({ ...files, 'vite.config.mjs': viteConfig(`server: { headers: ${ofVite} }`) });
    const development = await startApp('express', {
      root: join(dir, 'dist'),
      site: true,
      viteDevServer: true,
      headers,
    });
    const production = await startApp('express', { root: folder(files), site: true, headers });
    for (const { get } of [development, production]) {
      for (const path of ['/', '/worker.js']) {
        const got = (await get(path, { accept: '*/*' })).headers;
        expect([got['cross-origin-opener-policy'], got['cross-origin-embedder-policy']]).toEqual(sent);
      }
    }
    expect(development.warnings).toEqual(warned);
  },
);
