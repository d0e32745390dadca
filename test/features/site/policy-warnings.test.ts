import { expect, test } from 'vitest';
import { startApp } from '../../support/app.js';
import { folder } from '../../support/files.js';
import { BROWSER } from '../../support/sites.js';

const SCRIPT = '<script src="/a.js"></script>';
const meta = (policy) => `<meta http-equiv="Content-Security-Policy" content="${policy}">`;
const addNonce = { transform: (html) => html.replace('<script', '<script nonce="abc"') };

test.each([
  ["script-src 'self' 'strict-dynamic' 'nonce-abc'", SCRIPT, true, /blocks \/a\.js.*'strict-dynamic'/],
  ["default-src 'nonce-abc'", SCRIPT, { page: () => ({}) }, /blocks \/a\.js/],
  ["script-src 'strict-dynamic' 'nonce-other'", SCRIPT, addNonce, /blocks \/a\.js/],
  ["script-src 'strict-dynamic' 'nonce-abc'", SCRIPT, addNonce, undefined],
  [
    "script-src 'strict-dynamic' 'sha384-a'",
    '<script src="/a.js" integrity="sha384-a"></script>',
    true,
    undefined,
  ],
  ["script-src 'strict-dynamic'", '<script nomodule src="/a.js"></script>', true, undefined],
  ["script-src 'self' 'nonce-abc'", SCRIPT, true, undefined],
  ["base-uri 'none'", '<script src="./a.js"></script>', true, /base-uri 'none'/],
  ["base-uri 'none'", '<script src="./a.js"></script>', addNonce, /base-uri 'none'/],
  ["base-uri 'none'", SCRIPT, true, undefined],
  ["base-uri 'self'", '<script src="./a.js"></script>', true, undefined],
  [
    undefined,
    `${meta("script-src 'self'")}<script>a()</script>`,
    { allowInlineScripts: true },
    /<meta> that blocks its inline/,
  ],
  [undefined, `${meta("script-src 'strict-dynamic'")}${SCRIPT}`, true, /<meta> that blocks \/a\.js/],
  [undefined, `${meta("script-src 'nonce-other'")}<script>a()</script>`, addNonce, /<meta> that blocks/],
  [undefined, `${meta("script-src 'nonce-abc'")}<script>a()</script>`, addNonce, undefined],
  [undefined, `<script>a()</script>${meta("script-src 'self'")}${SCRIPT}`, true, undefined],
])(
  'the header %s, with the page %s (%#), gets the warning that it needs, once',
  async (policy, html, site, warning) => {
    const headers = policy && { 'Content-Security-Policy': policy };
    const app = await startApp('express', {
      root: folder({ 'index.html': html, 'a.js': '' }),
      site,
      headers,
    });
    for (const path of ['/', '/deep/link', '/deep/er/link', '/'])
      expect((await app.get(path, BROWSER)).status).toBe(200);
    expect(app.warnings).toEqual(warning ? [expect.stringMatching(warning)] : []);
  },
);
