import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { CHROMIUM, useBrowser } from '../support/browser.js';
import { PROJECT } from '../support/files.js';
import { startNode, stop } from '../support/programs.js';

/** Starts the sample behind a proxy that notes what really reaches the server. */
async function startSample(settings = {}) {
  const env = { ...process.env, ...settings, PORT: '0', HOST: '127.0.0.1' };
  const { child, started } = startNode(['dist/main.js'], /Open http:\S+:(\d+)/, {
    cwd: join(PROJECT, 'sample'),
    env,
  });
  onTestFinished(() => stop(child));
  const port = (await started)[1];
  const asked: string[] = [];
  const proxy = createServer(({ url: path, headers }, response) => {
    asked.push(path!);
    request({ host: '127.0.0.1', port, path, headers }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode!, reply.headers)),
    ).end();
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  onTestFinished(() => proxy.close().closeAllConnections());
  return { asked, origin: `http://127.0.0.1:${(proxy.address() as any).port}` };
}

describe.runIf(CHROMIUM)('the sample', () => {
  const newTab = useBrowser();

  test('each page loads whole, and a second visit asks for no asset', async () => {
    const { asked, origin } = await startSample();
    const { page, errors } = await newTab();
    const PAGES = ['/', '/ejs', '/vite', '/plain', '/app/bundles'];
    for (const visit of ['first', 'second']) {
      asked.length = 0;
      for (const path of PAGES) {
        await page.goto(origin + path, { waitUntil: 'networkidle' });
        expect(
          await page.evaluate(async () => [...(await document.fonts.ready)].map((font) => font.status)),
        ).toEqual(['loaded']);
        if (path === '/') await page.getByRole('cell', { name: /site-\w+\.js/ }).waitFor();
        if (path === '/vite') await page.click('#roll').then(() => page.getByText('You rolled').waitFor());
        if (path === '/app/bundles') await page.getByText('site_css and site_js').waitFor();
        if (path === '/plain') await page.getByText(/\d\d:\d\d:\d\d/).waitFor();
      }
      if (visit === 'first') expect(asked.join(' ')).toMatch(/\.css .*\.woff2/);
    }
    expect([asked, errors]).toEqual([[...PAGES, '/api/bundles'], []]);
  });

  test('the single-page app shows a setting of the server, as text', async () => {
    const GREETING = 'Salut </script><b>à "tous"';
    const { origin } = await startSample({ GREETING });
    const { page, errors } = await newTab();
    await page.goto(`${origin}/app/`, { waitUntil: 'networkidle' });
    expect([await page.textContent('q'), errors]).toEqual([GREETING, []]);
  });

  test('a page to share has its preview tags as sent, and runs the app', async () => {
    const { origin } = await startSample();
    const { page, errors } = await newTab();
    const sent = await (await page.goto(`${origin}/app/share/site_css`)).text();
    expect(sent.match(/<title>.*?<\/title>/g)).toEqual(['<title>The bundle site_css</title>']);
    expect(sent).toContain('<meta property="og:title" content="The bundle site_css"');
    expect(sent).toMatch(/<meta property="og:description" content="It loads \S+site-\w+\.css\."/);
    await page.getByRole('heading', { name: 'The bundle site_css' }).waitFor();

    await page.getByRole('link', { name: 'Start' }).click();
    expect([await page.textContent('q'), errors]).toEqual(['Hello', []]);
    expect((await fetch(`${origin}/app/share/other`, { headers: { accept: 'text/html' } })).status).toBe(404);
  });
});
