import { Controller, Get, Inject, Req, Res } from '@nestjs/common';
import { describe, expect, test } from 'vitest';
import { AssetEnvironment } from '../../../src/index.js';
import { ADAPTERS, startApp } from '../../support/app.js';
import { folder } from '../../support/files.js';
import { BROWSER } from '../../support/sites.js';

const root = () => folder({ 'index.html': '<!doctype html><title>App</title><script>start()</script>' });

describe.each(ADAPTERS)('on %s', (adapter) => {
  test.each([
    ['page', (_request, response) => response.header('X-A', '1')],
    ['page', async (_request, response) => response.header('X-A', await Promise.resolve('1'))],
    ['transform', (_html, _request, response) => response.header('X-A', '1')],
  ])('site.%s that returns the response gets a 500 that names the option', async (option, given) => {
    const site = await startApp(adapter, { root: root(), site: { [option]: given } });
    expect((await site.get('/', BROWSER)).status).toBe(500);
    expect(site.errors).toEqual([expect.stringContaining(`"site.${option}" failed`)]);
  });

  test('a route can give page() its request and response', async () => {
    @Controller()
    class Pages {
      constructor(@Inject(AssetEnvironment) private readonly assets) {}

      @Get('own')
      own(@Req() request, @Res({ passthrough: true }) response) {
        response.header('Content-Security-Policy', "script-src 'self'");
        return this.assets.page({ meta: { description: 'Own' } }, request, response);
      }
    }
    const page = (request, response) => {
      response[adapter === 'express' ? 'set' : 'header']('X-Tenant', request.headers['x-tenant']);
      return { title: request.headers['x-tenant'] };
    };
    const site = await startApp(
      adapter,
      { root: root(), site: { page, allowInlineScripts: true } },
      { controllers: [Pages] },
    );
    const { text, headers } = await site.get('/own', { 'x-tenant': 'acme' });
    expect(site.errors).toEqual([]);
    expect(text).toContain('<title>acme</title>');
    expect(text).toContain('content="Own"');
    expect(headers['x-tenant']).toBe('acme');
    expect(headers['content-security-policy']).toMatch(/'(sha256|nonce)-/);
    await expect(site.assets.page({}, {} as any)).rejects.toThrow('page(parts, request, response)');
  });
});

test('on Fastify, site.page may return a reply that it has sent', async () => {
  const page = async (_request, reply) => reply.redirect('/login');
  const site = await startApp('fastify', { root: root(), site: { page } });
  expect(await site.get('/', BROWSER)).toMatchObject({ status: 302, headers: { location: '/login' } });
  expect(site.errors).toEqual([]);
});
