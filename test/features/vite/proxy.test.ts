import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startApp } from '../../support/app.js';
import { freePort } from '../../support/programs.js';
import { route } from '../../support/routes.js';
import { viteConfig, viteProject } from '../../support/vite-project.js';

const STRIP = "rewrite: (path) => path.replace('/api', '')";

/** In `rules`, PORT stands for the app's port. */
async function startWithProxy(rules, more = {}, adapter = 'express') {
  const port = await freePort();
  const config = viteConfig(`server: { proxy: { ${rules.replaceAll('PORT', port)} } }`);
  const dir = viteProject({ 'index.html': 'front', 'vite.config.mjs': config });
  return startApp(adapter, { root: join(dir, 'dist'), site: true, viteDevServer: true }, { port, ...more });
}

test.each(['express', 'fastify'])(
  'on %s, a rewrite gets one warning, whose advice works',
  async (adapter) => {
    const setup = (app) => app.setGlobalPrefix('api');
    const { warnings, get } = await startWithProxy(
      `'/api': { target: 'http://localhost:PORT', ${STRIP} }`,
      { controllers: [route('hello', () => 'hello')], setup },
      adapter,
    );
    expect(warnings).toEqual([
      expect.stringMatching(/vite\.config\.mjs: "server.proxy".*"\/api".*setGlobalPrefix/),
    ]);
    expect((await get('/api/hello')).text).toBe('hello');
  },
);

test.each([
  [`'^/(api|auth)/': { target: 'http://localhost:PORT', ${STRIP} }`, /no longer rewritten/],
  ["'/api': 'http://localhost:PORT/v1'", /no longer rewritten/],
  ["'/api': 'http://user:secret@127.0.0.1:1'", /no longer go to http:\/\/127.0.0.1:1\. /],
  ["'/api': { target: { host: '127.0.0.1', port: 1 } }", /no longer go to http:\/\/127.0.0.1:1\. /],
  ["'/api': { target: 'http://localhost:PORT', headers: { a: 'b' } }", /"headers" of the rule "\/api"/],
  ["'/a': 'http://127.0.0.1:1', '/b': 'ws://127.0.0.1:2'", /"\/a" no longer.*"\/b" no longer/],
])('the rules %s get one warning', async (rules, message) => {
  expect((await startWithProxy(rules)).warnings).toEqual([expect.stringMatching(message)]);
});

test('rules that only pass requests on to this app get no warning', async () => {
  const { warnings } = await startWithProxy(`
    '/a': 'http://localhost:PORT/',
    '/socket.io': { target: 'ws://[::1]:PORT', ws: true, changeOrigin: true },
    '^/api': { target: 'http://127.0.0.1:PORT', rewrite: (path) => path.replace('/api', '/api') }`);
  expect(warnings).toEqual([]);
});
