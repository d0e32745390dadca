import { Controller, Get, UseGuards } from '@nestjs/common';
import { Liquid } from 'liquidjs';
import { AssetEnvironment, AssetsModule, type SiteOptions } from 'nestjs-assets';
import { BOTH, KEY, KeyGuard } from './both.js';
import { type Case, report } from './harness.js';

const HTML = { accept: 'text/html' };

@Controller('users')
class Users {
  @Get()
  list() {
    return ['Ada'];
  }
}

const CASES: Record<string, Case> = {
  ...BOTH,

  "a site beside the app's routes": {
    statuses: [200, 200, 200, 200, 404, 404],
    async run({ start, ask }) {
      const site: SiteOptions = { exclude: ['/private'] };
      await start({ imports: [AssetsModule.forRoot({ root: 'site', site })], controllers: [Users] });
      await ask('/', HTML);
      await ask('/cart/7', HTML);
      await ask('/users', HTML);
      await ask('/assets/index-B3kq9ZxT.js');
      await ask('/assets/missing.js');
      await ask('/private/x', HTML);
    },
  },

  'a guarded site with transform and immutable': {
    statuses: [403, 200, 403, 200],
    async run({ start, ask }) {
      const site: SiteOptions = { transform: (html, request) => html.replace('Shop', request.headers.key) };
      const decorators = [UseGuards(KeyGuard)];
      await start({
        imports: [AssetsModule.forRoot({ root: 'site', site, immutable: ['*.txt'], decorators })],
      });
      await ask('/cart/7', HTML);
      await ask('/cart/7', { ...HTML, ...KEY });
      await ask('/robots.txt');
      await ask('/robots.txt', KEY);
    },
  },

  'tagList and registerHelpers': {
    statuses: [],
    adapters: ['express'],
    async run({ record }) {
      const assets = await AssetEnvironment.load({
        root: 'public',
        bundles: { site: ['site.css', 'app.js'] },
      });
      record(assets.tagList('site', { defer: true, crossorigin: 'anonymous' }));
      const liquid = new Liquid();
      assets.registerHelpers(liquid);
      record(await liquid.parseAndRender('{{ "logo.svg" | asset_url }} {{ "site" | asset_tags }}'));
      await assets.close();
    },
  },
};

await report(CASES, ['express', 'fastify', 'node']);
