import { hash } from 'node:crypto';
import fastifyHelmet from '@fastify/helmet';
import helmet from 'helmet';
import { describe, expect, test } from 'vitest';
import { RenderPage } from '../../../src/index.js';
import { ADAPTERS, nestSince, startApp } from '../../support/app.js';
import { folder } from '../../support/files.js';
import { route } from '../../support/routes.js';

const hashOf = (script) => `'sha256-${hash('sha256', script, 'base64')}'`;
const PAGE =
  '<script>one()</script><script type="application/ld+json">{}</script><script src="/a.js"></script>';
const MANY = Array.from(
  { length: 80 },
  (_, at) => `<script${at ? '' : ' nonce="old"'}>run(${at})</script>`,
).join('');
const ONE = hashOf('one()');
const CSP = 'content-security-policy';
const start = (adapter, page, site, setup) =>
  startApp(
    adapter,
    { root: folder({ 'index.html': page, 'a.js': '' }), site },
    { setup, controllers: [route('share', () => ({ data: { a: 1 } }), RenderPage())] },
  );
const sets = (policy) => (app) =>
  app.use((_request, response, next) => (response.setHeader(CSP, policy), next()));

describe.each(ADAPTERS)('on %s', (adapter) => {
  const useHelmet = (options?) => (app) =>
    adapter === 'fastify' ? app.register(fastifyHelmet, options) : app.use(helmet(options));

  describe.each<[string, any, string]>([
    ['helmet', useHelmet(), CSP],
    [
      'helmet that only reports',
      useHelmet({ contentSecurityPolicy: { reportOnly: true } }),
      `${CSP}-report-only`,
    ],
    ...(nestSince(12, 3) ? [['useSecurityHeaders', (app) => void app.useSecurityHeaders(), CSP] as any] : []),
  ])('behind %s', (_, setup, header) => {
    test("the build's scripts get their hashes, on a 304 too, and the policy is else the same", async () => {
      const site = await start(adapter, PAGE, { allowInlineScripts: true }, setup);
      const own = (await site.get('/a.js')).headers[header] as string;
      const allowed = own.replace("script-src 'self'", `script-src 'self' ${ONE}`);
      const { headers } = await site.get('/deep/link');
      expect([headers[header], headers['cache-control']]).toEqual([allowed, 'private, no-cache']);
      expect(await site.get('/', { 'if-none-match': headers.etag })).toMatchObject({
        status: 304,
        headers: { [header]: allowed },
      });
      expect((await site.get('/share')).headers[header]).toBe(allowed);
      expect([allowed === own, site.warnings]).toEqual([false, []]);
    });

    test('too many hashes give way to a nonce, on a private page that is never a 304', async () => {
      const site = await start(adapter, MANY, { allowInlineScripts: true }, setup);
      const nonces = new Set();
      for (const path of ['/', '/', '/share']) {
        const { status, headers, text } = await site.get(path, path === '/' ? { 'if-none-match': '*' } : {});
        const nonce = /script-src 'self' 'nonce-([^']{22,})';/.exec(headers[header] as string)![1];
        expect([status, headers['cache-control']]).toEqual([200, 'private, no-cache']);
        expect(text.replace(/<script type[^]*?<\/script>/, '')).toBe(
          MANY.replace(/<script[^>]*>/g, `<script nonce="${nonce}">`),
        );
        nonces.add(nonce);
      }
      expect(nonces.size).toBe(3);
    });

    test('without the option, a page that is blocked gets one warning', async () => {
      const site = await start(adapter, PAGE, true, setup);
      for (const path of ['/', '/deep', '/share'])
        expect((await site.get(path)).headers[header]).not.toContain('sha256');
      const warning =
        /inline scripts of index\.html.*"site\.allowInlineScripts".*Event-handler attributes.*stay blocked/;
      expect(site.warnings).toEqual(header === CSP ? [expect.stringMatching(warning)] : []);
    });
  });
});

test.each<[any, string | undefined]>([
  ["script-src 'self' 'unsafe-inline'", undefined],
  ["img-src 'self'", undefined],
  [`script-src ${ONE}`, undefined],
  [
    "default-src 'self' 'unsafe-inline' 'nonce-a'",
    `default-src 'self' 'unsafe-inline' 'nonce-a';script-src 'self' 'unsafe-inline' 'nonce-a' ${ONE}`,
  ],
  ["DEFAULT-SRC 'none'", `DEFAULT-SRC 'none';script-src ${ONE}`],
  [
    "script-src 'unsafe-inline'; script-src-elem 'self'",
    `script-src 'unsafe-inline';script-src-elem 'self' ${ONE}`,
  ],
  [
    ["script-src 'self'", "script-src 'unsafe-inline'"],
    `script-src 'self' ${ONE}, script-src 'unsafe-inline'`,
  ],
])('the policy %j becomes %s', async (policy, expected) => {
  const allowing = await start('express', PAGE, { allowInlineScripts: true }, sets(policy));
  expect((await allowing.get('/')).headers[CSP]).toBe(expected ?? policy);
  const plain = await start('express', PAGE, true, sets(policy));
  await plain.get('/');
  expect(plain.warnings).toHaveLength(expected ? 1 : 0);
});

test('a policy from the headers option is extended too', async () => {
  const headers = { 'content-security-policy': "script-src 'self'" };
  const site = await startApp('express', {
    root: folder({ 'index.html': PAGE }),
    site: { allowInlineScripts: true },
    headers,
  });
  expect((await site.get('/')).headers[CSP]).toBe(`script-src 'self' ${ONE}`);
});

test('a script is hashed as a browser reads it, whatever its type is called', async () => {
  const page =
    '<SCRIPT TYPE=" Module ">a\r\nb &amp; é</SCRIPT><script type=importmap>{}</script><template><script>no</script></template><script></script>';
  const site = await start('express', page, { allowInlineScripts: true }, sets('script-src'));
  expect((await site.get('/')).headers[CSP]).toBe(`script-src ${hashOf('a\nb &amp; é')} ${hashOf('{}')}`);
});

test('what transform adds or changes is never allowed', async () => {
  const transform = (html) => `${html.replace('run(1)', 'changed()')}<script>added()</script>`;
  const site = { allowInlineScripts: true, transform };
  const few = await start('express', `${PAGE}<script>run(1)</script>`, site, sets('script-src'));
  expect((await few.get('/')).headers[CSP]).toBe(`script-src ${ONE}`);
  const { text } = await (await start('express', MANY, site, sets('script-src'))).get('/');
  expect(text.match(/(?<=<script>)[^<]*/g)).toEqual(['changed()', 'added()']);
});

test("a page whose transform adds the policy's nonce gets no warning", async () => {
  const transform = (html) => html.replaceAll('<script', '<script nonce="abc"');
  const site = await start('express', PAGE, { transform }, sets("script-src 'nonce-abc'"));
  expect([(await site.get('/')).status, site.warnings]).toEqual([200, []]);
});

test('an event-handler attribute stays blocked with the option, and a warning says so', async () => {
  const page = `<link rel="stylesheet" href="/a.css" media="print" onload="this.media='all'">`;
  const site = await start('express', page, { allowInlineScripts: true }, (app) => app.use(helmet()));
  for (const path of ['/', '/again'])
    expect((await site.get(path)).headers[CSP]).toContain("script-src-attr 'none'");
  expect(site.warnings).toEqual([
    expect.stringMatching(/Event-handler attributes, such as onload, stay blocked, and index\.html has some/),
  ]);
});
