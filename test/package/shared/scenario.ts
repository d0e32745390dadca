import assert from 'node:assert/strict';
import { rm } from 'node:fs/promises';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Test } from '@nestjs/testing';
import { type AssetEnvironment, getAssetsToken } from 'nestjs-assets';
import { AppModule, PageService, store } from './app.module.js';

export async function useTheApp(adapter: string): Promise<void> {
  await rm('archive', { recursive: true, force: true });
  const module = await Test.createTestingModule({ imports: [AppModule] }).compile();
  const app = module.createNestApplication(
    adapter === 'express' ? new ExpressAdapter() : new FastifyAdapter(),
  );
  await app.setGlobalPrefix('api').listen(0, '127.0.0.1');
  try {
    const get = async (path: string): Promise<Response> => fetch((await app.getUrl()) + path);
    const { script } = app.get(PageService);
    const urls = [...(await (await get('/api/page')).text()).matchAll(/"(.*?)"/g)].map(([, url]) => url);
    assert.equal(urls[0], script);
    assert.match(urls[1], /^\/site\.\w{8}\.css$/);
    for (const url of urls) {
      const response = await get(url);
      assert.equal(response.headers.get('cache-control'), 'private, max-age=31536000, immutable');
      assert.match(await response.text(), /from the build/);
    }
    assert.equal((await get('/assets/a.js?wrong')).status, 404);

    // Each of these needs code that loads on first use.
    const stylesheet = await get(urls[1]);
    assert.equal(stylesheet.headers.get('content-type'), 'text/css; charset=utf-8');
    assert.match(await stylesheet.text(), /url\(logo\.\w{8}\.svg\)/);
    assert.equal((await get('/notes.draft')).status, 404);
    assert.match(await (await get('/app/')).text(), /<script type="module"/);
    assert.equal((await get('/app/part.js')).status, 200);
    assert.match(app.get<AssetEnvironment>(getAssetsToken('root')).tags('main.js'), /modulepreload/);
    assert.ok((await store.list('')).some(({ key }) => key.includes('/builds/')));
  } finally {
    await app.close();
  }
}
