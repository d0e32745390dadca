import { setTimeout as sleep } from 'node:timers/promises';
import helmet from '@fastify/helmet';
import fastifyView from '@fastify/view';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import ejs from 'ejs';
import { Eta } from 'eta';
import Handlebars from 'handlebars';
import hbs from 'hbs';
import { Liquid } from 'liquidjs';
import nunjucks from 'nunjucks';
import pug from 'pug';
import { describe, expect, onTestFinished, test } from 'vitest';
import { AssetEnvironment, AssetsModule } from '../../src/index.js';
import { ADAPTERS, load, startApp } from '../support/app.js';
import { folder } from '../support/files.js';
import { route, useHandlebars, view } from '../support/routes.js';

const FILES = {
  'a.js': '1',
  'a.css': 'a{background:url(a.svg)}',
  'a.svg': '<svg viewBox="0 0 2 1"/>',
};

/** Each page calls the helpers from a partial in a loop, where the render's data is farthest away. */
const VIEWS = {
  'page.hbs': '{{#each rows}}{{> row}}{{/each}}',
  'partials/row.hbs': `{{asset_tags "a.js"}}{{asset_inline "a.css"}}{{asset_image gone fallback="a.svg"}}{{asset_url "x" fallback="a.svg"}}`,
  'page.ejs': `<% for (const row of rows) { %><%- include('row') %><% } %>`,
  'row.ejs': `<%- asset_tags('a.js') + asset_inline('a.css') + asset_image(null, { fallback: 'a.svg' }) %><%= asset_url('x', { fallback: 'a.svg' }) %>`,
  'page.pug': 'each row in rows\n  include row',
  'row.pug': `!= asset_tags('a.js') + asset_inline('a.css') + asset_image(gone, { fallback: 'a.svg' }) + asset_url('x', { fallback: 'a.svg' })`,
  'page.eta': `<% for (const row of it.rows) { %><%~ include('./row') %><% } %>`,
  'row.eta': `<%~ it.asset_tags('a.js') + it.asset_inline('a.css') + it.asset_image(it.gone, { fallback: 'a.svg' }) + it.asset_url('x', { fallback: 'a.svg' }) %>`,
  'page.njk': '{% from "row.njk" import row %}{% for _ in rows %}{{ row() }}{% endfor %}',
  'row.njk': `{% macro row() %}{{ asset_tags("a.js") }}{{ asset_inline("a.css") }}{{ asset_image(gone, fallback="a.svg") }}{{ asset_url("x", fallback="a.svg") }}{% endmacro %}`,
  'page.liquid': `{% for row in rows %}{% render 'row.liquid' %}{% endfor %}`,
  'row.liquid': `{{ 'a.js' | asset_tags }}{{ 'a.css' | asset_inline }}{{ gone | asset_image: fallback: 'a.svg' }}{{ 'x' | asset_url: fallback: 'a.svg' }}`,
};

async function useEngine(name, app, root) {
  const assets = app.get(AssetEnvironment);
  const adapter = app.getHttpAdapter().getType();
  if (name === 'hbs') {
    const engine = adapter === 'fastify' ? Handlebars.create() : hbs.create(Handlebars.create());
    assets.registerHelpers(engine);
    return useHandlebars(app, root, engine, { partials: ['partials/row.hbs'] });
  }
  const eta = new Eta({ views: root });
  const liquid = new Liquid({ root });
  if (name === 'liquid') assets.registerHelpers(liquid);
  if (adapter === 'express') {
    app.setBaseViewsDir(root).engine('liquid', liquid.express());
    app.engine('eta', (path, locals, done) => done(null, eta.render(path.slice(root.length), locals)));
    if (name === 'njk')
      assets.registerHelpers(nunjucks.configure(root, { express: app.getHttpAdapter().getInstance() }));
    return;
  }
  const engine = { ejs: { ejs }, pug: { pug }, eta: { eta }, njk: { nunjucks }, liquid: { liquid } }[name];
  const options = name === 'njk' ? { onConfigure: (env) => assets.registerHelpers(env) } : {};
  if (adapter === 'fastify') await app.register(fastifyView, { engine, root, options });
  else app.setViewEngine({ engine, root, options });
}

const start = (adapter, name, controllers, setup?) =>
  startApp(
    adapter,
    { root: folder(FILES), helpers: { locals: ['ejs', 'pug', 'eta'].includes(name) } },
    {
      controllers,
      async setup(app) {
        await setup?.(app);
        await useEngine(name, app, folder(VIEWS));
      },
    },
  );

const row = (assets, script, style = script) =>
  assets.tags('a.js', { nonce: script }) +
  assets.inline('a.css', { nonce: style }) +
  assets.image('a.svg') +
  assets.url('a.svg');

describe.each(['hbs', 'ejs', 'pug', 'eta', 'njk', 'liquid'])('cspNonce and fallback in %s', (name) => {
  test.each(ADAPTERS)('on %s, each page has its own nonce, from the data or the locals', async (adapter) => {
    const nonceOf = ({ url }) => url.split('?')[1];
    const site = await start(
      adapter,
      name,
      [
        view('data', `page.${name}`, async (request) => {
          await sleep(nonceOf(request) ? 5 : 0);
          return { rows: [1, 2], cspNonce: nonceOf(request) };
        }),
        view('locals', `page.${name}`, () => sleep(5, { rows: [1, 2] })),
      ],
      (app) => {
        const setLocals = (request, response, next) => {
          if (request.url.startsWith('/locals')) response.locals = { cspNonce: nonceOf(request) };
          next();
        };
        if (adapter === 'fastify') app.getHttpAdapter().getInstance().addHook('preHandler', setLocals);
        else app.use(setLocals);
      },
    );
    const urls = ['/data?one', '/locals?two', '/data', '/locals?three', '/data?four', '/locals'];
    const pages = await Promise.all(urls.map((url) => site.get(url)));
    expect(site.errors).toEqual([]);
    expect(pages.map(({ text }) => text)).toEqual(
      urls.map((url) => row(site.assets, nonceOf({ url })).repeat(2)),
    );
  });

  test("@fastify/helmet's two nonces go to scripts and to styles", async () => {
    const sharedLocals = { rows: [1] };
    const page = route('page', (_request, reply) => reply.view(`page.${name}`));
    const site = await start('fastify', name, [page], async (app) => {
      await app.register(helmet, { enableCSPNonces: true });
      const fastify = app.getHttpAdapter().getInstance();
      fastify.addHook('preHandler', async (_request, reply) => void (reply.locals = sharedLocals));
    });
    for (const { headers, text } of [await site.get('/page'), await site.get('/page')]) {
      const nonceFor = (kind) =>
        new RegExp(`${kind}-src [^;]*'nonce-([^']+)'`).exec(headers['content-security-policy'])[1];
      expect(text).toBe(row(site.assets, nonceFor('script'), nonceFor('style')));
    }
  });
});

describe('helpers()', () => {
  const ORIGIN = 'https://shop.example';

  test("a call's nonce goes first, and an SVG or a picture gets none", async () => {
    const assets = await load({ root: folder(FILES) });
    const template = `{{asset_tags "a.js" nonce="mine"}}{{asset_tags "a.js" nonce=false}}{{asset_inline "a.svg"}}{{asset_preload "a.js"}}`;
    expect(Handlebars.compile(template)({ cspNonce: 'page' }, { helpers: assets.helpers() })).toBe(
      assets.tags('a.js', { nonce: 'mine' }) +
        assets.tags('a.js') +
        FILES['a.svg'] +
        assets.preloadTags('a.js', { nonce: 'page' }),
    );
  });

  test('serve every engine in an app with no server, with absolute URLs', async () => {
    @Module({ imports: [AssetsModule.forRoot({ root: folder(FILES) })] })
    class Worker {}
    const context = await NestFactory.createApplicationContext(Worker, { logger: false });
    onTestFinished(() => context.close());
    const assets = context.get(AssetEnvironment);
    const helpers = assets.helpers({ origin: `${ORIGIN}/` });
    const expected = row(assets, undefined).replaceAll('/assets/', `${ORIGIN}/assets/`);
    expect([
      Handlebars.compile(VIEWS['partials/row.hbs'])({}, { helpers }),
      ejs.render(VIEWS['row.ejs'], helpers),
      pug.render(VIEWS['row.pug'], { ...helpers }),
      new Eta().renderString(VIEWS['row.eta'], helpers),
      nunjucks.renderString(VIEWS['row.njk'].replace(/{%.*?%}/g, ''), helpers),
    ]).toEqual(Array(5).fill(expected));
    expect(helpers.asset_import_map()).toContain(`"${ORIGIN}/assets/a.js":"${ORIGIN}${assets.url('a.js')}"`);
    expect(String(await assets.read('a.js'))).toBe('1');
  });

  test.each([
    ['https://cdn.example/static', 'https://cdn.example/static/'],
    ['//cdn.example/static', 'https://cdn.example/static/'],
  ])('leave the CDN at %s in place', async (baseUrl, start) => {
    const assets = await load({ root: folder(FILES), baseUrl });
    expect(assets.helpers({ origin: ORIGIN }).asset_url('a.js').slice(0, start.length)).toBe(start);
  });

  test.each(['shop.example', 'localhost:3000', `${ORIGIN}/shop`, ''])(
    'refuse the origin %j',
    async (origin) => {
      const assets = await load({ root: folder(FILES) });
      expect(() => assets.helpers({ origin })).toThrow('"origin" must be a scheme and a host');
    },
  );
});
