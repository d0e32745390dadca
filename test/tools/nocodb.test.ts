import { join } from 'node:path';
import { Controller, Get, Post } from '@nestjs/common';
import { beforeAll, describe, expect, test } from 'vitest';
import { startApp } from '../support/app.js';
import { CHROMIUM, useBrowser } from '../support/browser.js';
import { unpacked } from '../support/installed.js';
import { BUILD_TIMEOUT } from './build-app.js';

/** All that the front end asks of its server for a visitor who has not signed in. */
@Controller()
class EmptyApi {
  @Get(['api/v1/db/meta/nocodb/info', 'api/v1/aggregated-meta-info'])
  info() {
    return {};
  }

  @Post('auth/token/refresh')
  refresh() {
    return {};
  }
}

describe.runIf(CHROMIUM)('the published build of NocoDB, which has relative URLs, in Chromium', () => {
  const newTab = useBrowser();
  let root: string;
  beforeAll(() => {
    root = join(unpacked('published-nocodb', 'nc-lib-gui@0.301.3'), 'lib/dist');
  }, BUILD_TIMEOUT);

  test('a deep link loads', { timeout: 90_000 }, async () => {
    const site = await startApp('express', { root, site: true }, { controllers: [EmptyApi] });
    const { page, errors } = await newTab();
    // It loads a chat widget from another host. No such request leaves the browser.
    const isOutside = (url) => url.origin !== site.origin;
    await page.context().route(isOutside, (route) => route.fulfill({ body: '' }));

    const reply = await page.goto(`${site.origin}/nc/view/7`, { waitUntil: 'networkidle' });
    expect([reply.status(), errors]).toEqual([200, []]);
    await page.getByRole('button', { name: 'SIGN IN' }).waitFor();
    await page.waitForLoadState('networkidle');
    expect([...errors, ...site.warnings, ...site.errors]).toEqual([]);
  });
});
