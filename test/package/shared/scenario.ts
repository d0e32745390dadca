import assert from 'node:assert/strict';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Test } from '@nestjs/testing';
import { AppModule, PageService } from './app.module.js';

export async function useTheApp(adapter: string): Promise<void> {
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
      assert.equal(response.headers.get('cache-control'), 'public, max-age=31536000, immutable');
      assert.match(await response.text(), /from the build/);
    }
    assert.equal((await get('/assets/a.js?wrong')).status, 404);
  } finally {
    await app.close();
  }
}
