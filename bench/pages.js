import assert from 'node:assert/strict';
import { freePort, ROUNDS, sideBySide, withServer } from './load.js';
import { folder } from './measure.js';
import { printTwins } from './twins.js';

const TURNS = 2 * ROUNDS + 1;

/** A shell of 2 KB, as Vite writes it for an app with some chunks to preload. */
const PAGE = `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8" />
    <meta name="viewport" content="width=device-width, initial-scale=1" />
    <title>App</title>
    <script type="module" crossorigin src="/assets/index-C9fLk2Qa.js"></script>
${Array.from({ length: 22 }, (_, n) => `    <link rel="modulepreload" crossorigin href="/assets/view${n}-Bx7TqP0d.js">`).join('\n')}
  </head>
  <body><div id="root"></div></body>
</html>`;
const TITLE = '<title>Album 7</title>';

/** A role of server.js, the most that it may cost beside its twin, and what the page of each must hold. */
const COMPARISONS = [
  {
    name: '`site.page`, against a plain page',
    role: 'site-page',
    target: 1.1,
    texts: ['{"apiUrl":"/api"}', PAGE],
  },
  {
    name: '`@RenderPage()`, against one string replacement',
    role: 'render-page',
    target: 1.15,
    texts: [TITLE, TITLE],
  },
  {
    name: 'A function in `site.page`, against `@RenderPage()`',
    role: 'function-page',
    target: 1.15,
    texts: [TITLE, TITLE],
  },
];

export async function benchPages() {
  const scripts = PAGE.match(/assets\/[\w-]+\.js/g).map((path) => [path, 'export {};']);
  const root = folder({ 'index.html': PAGE, ...Object.fromEntries(scripts) });
  const headers = { Accept: 'text/html' };

  await printTwins('CPU time for each page, 2 KB', COMPARISONS, async ({ role, texts }, adapter) => {
    const twinPort = await freePort();
    const compare = async (origin, { pid }) => {
      const urls = [origin, `http://127.0.0.1:${twinPort}`].map((start) => `${start}/share/7`);
      for (const [side, url] of urls.entries()) {
        const page = await (await fetch(url, { headers })).text();
        assert(page.includes(texts[side]), `${url} has the wrong page`);
      }
      return sideBySide(
        urls.map((url) => ({ url, headers, pid })),
        TURNS,
      );
    };
    return withServer(`${role}:${adapter}`, root, compare, twinPort);
  });
}
