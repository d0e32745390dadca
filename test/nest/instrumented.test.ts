import { once } from 'node:events';
import { createServer } from 'node:http';
import { UseGuards } from '@nestjs/common';
import { describe, expect, onTestFinished, test } from 'vitest';
import { AssetsModule, getAssetsToken } from '../../src/index.js';
import { ADAPTERS, nestSince, startApp } from '../support/app.js';
import { IMMUTABLE } from '../support/client.js';
import { folder } from '../support/files.js';
import { route } from '../support/routes.js';

/** An app with the telemetry that `nest new` adds by default. It wraps each provider in a proxy. */
async function startObserved(adapter, imports, controllers: unknown[] = []) {
  const collector = createServer((request, response) => (request.resume(), response.end('{}')));
  await once(collector.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void collector.close());
  const endpoint = `http://127.0.0.1:${(collector.address() as any).port}`;
  const { ObserveModule, ObserveInstrument } = (await import('@nestjs/observe')).createObserveModule();
  return startApp(adapter, undefined, {
    imports: [ObserveModule.forRoot({ appKey: 'k', appSecret: 's', serviceId: 'app', endpoint }), ...imports],
    controllers,
    appOptions: { instrument: ObserveInstrument },
  });
}

describe.runIf(nestSince(11, 1)).each(ADAPTERS)("under Nest's `instrument` option, on %s", (adapter) => {
  test('a site, a guarded folder and the app each answer their own requests', async () => {
    // A class, since the telemetry takes a refusal by anything but a provider for a lack of instrumentation.
    class HasKey {
      canActivate(context) {
        return 'x-key' in context.switchToHttp().getRequest().headers;
      }
    }
    const site = await startObserved(
      adapter,
      [
        AssetsModule.forRoot({ root: folder({ 'a.js': 'open' }) }),
        AssetsModule.forRoot({
          name: 'spa',
          root: folder({ 'index.html': '<h1>Page</h1>' }),
          site: true,
        }),
        AssetsModule.forRootAsync({
          name: 'admin',
          decorators: [UseGuards(HasKey)],
          useFactory: () => ({ root: folder({ 'b.js': 'guarded' }), baseUrl: '/admin' }),
        }),
      ],
      [route('hello', () => 'app')],
    );
    expect(await site.get(site.assets.url('a.js'))).toMatchObject({
      text: 'open',
      headers: { 'cache-control': IMMUTABLE },
    });
    const guarded = site.app.get(getAssetsToken('admin')).url('b.js');
    expect((await site.get(guarded)).status).toBe(403);
    expect((await site.get(guarded, { 'x-key': '1' })).text).toBe('guarded');
    expect((await site.get('/deep/link', { accept: 'text/html' })).text).toBe('<h1>Page</h1>');
    expect((await site.get('/hello')).text).toBe('app');
    expect(site.errors).toEqual([]);
  });

  test('two registrations that clash still stop the boot', async () => {
    const registration = (name) => AssetsModule.forRoot({ name, root: folder({ 'a.js': name }) });
    await expect(startObserved(adapter, [registration('a'), registration('b')])).rejects.toThrow(
      'are served at "/assets/"',
    );
  });
});
