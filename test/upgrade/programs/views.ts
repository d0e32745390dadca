import Handlebars from 'handlebars';
import { Liquid } from 'liquidjs';
import {
  AssetConfigError,
  AssetEnvironment,
  AssetNotFoundError,
  AssetsModule,
  BundleNotFoundError,
  type ImportMap,
  type TagAttributes,
} from 'nestjs-assets';
import viewsPlugin from 'nestjs-assets/vite';
import { createRequire } from 'node:module';
import { relative } from 'node:path';
import { build } from 'vite';
import { assetsWith, Pages } from './app.js';
import type { Case } from './harness.js';

const require = createRequire(import.meta.url);
const bundles = { site: ['site.css', 'app.js'] };

export const VIEWS: Record<string, Case> = {
  'Handlebars helpers': {
    statuses: [200],
    adapters: ['express', 'fastify'],
    async run({ adapter, start, ask }) {
      const handlebars = adapter === 'express' ? require('hbs') : Handlebars.create();
      const setup = (app: any) =>
        app.setViewEngine(adapter === 'express' ? 'hbs' : { engine: { handlebars }, root: 'views' });
      await start(
        { imports: [assetsWith({ bundles, helpers: { handlebars } })], controllers: [Pages] },
        { setup },
      );
      await ask('/handlebars');
    },
  },

  'EJS helpers, with a prefix and integrity': {
    statuses: [200],
    adapters: ['express', 'fastify'],
    async run({ adapter, start, ask }) {
      const setup = (app: any) =>
        app.setViewEngine(adapter === 'express' ? 'ejs' : { engine: { ejs: require('ejs') }, root: 'views' });
      const assets = assetsWith({ bundles, integrity: true, helpers: { ejs: true, prefix: 'my' } });
      await start({ imports: [assets], controllers: [Pages] }, { setup });
      await ask('/ejs');
    },
  },

  rewriteHtml: {
    statuses: [200],
    async run({ start, ask }) {
      await start({ imports: [assetsWith({ rewriteHtml: true })], controllers: [Pages] });
      await ask('/plain');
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

  "AssetEnvironment's methods and errors": {
    statuses: [],
    adapters: ['express'],
    async run({ record }) {
      const assets = await AssetEnvironment.load({
        manifestPath: 'build/manifest.json',
        bundleConfigPath: 'assets.ini',
        baseUrl: 'https://cdn.example/static',
      });
      const attributes: TagAttributes = { defer: true, nonce: 'n' };
      const importMap: ImportMap = assets.importMap();
      record([
        assets.url('app.js'),
        assets.has('app.js'),
        assets.has('nope.js'),
        relative('.', assets.assetRoot()),
        importMap,
      ]);
      record([assets.files('site'), assets.urls('site'), assets.integrity('app.js')]);
      record([assets.checkCacheBuster('app.js', 'abc123'), assets.checkCacheBuster('app.js', 'other')]);
      record([assets.tags('site', attributes), assets.preloadTags('site'), assets.inline('site.css')]);
      record([assets.importMapTag(), assets.rewriteHtml('<script src="/static/app.js"></script>')]);
      const thrownBy = async (call: () => unknown) => {
        try {
          return await call();
        } catch (error) {
          return [AssetNotFoundError, BundleNotFoundError, AssetConfigError].map(
            (type) => error instanceof type,
          );
        }
      };
      record(await thrownBy(() => assets.url('nope.js')));
      record(await thrownBy(() => assets.urls('nope')));
      record(await thrownBy(() => AssetEnvironment.load({ root: 'public', hashLength: 1 })));
      await assets.close();
    },
  },

  "the Vite plugin's build": {
    statuses: [],
    adapters: ['express'],
    async run({ start, record }) {
      const plugin = viewsPlugin({
        views: ['templates'],
        include: ['frontend/flags/*.svg'],
        helperPrefix: 'my',
        bundles: ['site'],
      });
      await build({ root: 'project', configFile: false, logLevel: 'error', plugins: [plugin] });
      const app = await start({
        imports: [AssetsModule.forRoot({ manifestPath: 'project/build/.vite/manifest.json' })],
      });
      const assets: AssetEnvironment = app.get(AssetEnvironment);
      record(assets.has('frontend/unused.svg'));
      // The manual promises a file for each name, and not what the file is called.
      const names = ['frontend/legacy.js', 'frontend/flags/de.svg', 'favicon.svg'];
      for (const url of [...assets.urls('frontend/main.ts'), ...names.map((name) => assets.url(name))]) {
        const response = await fetch((await app.getUrl()) + url);
        if (!response.ok) throw new Error(`${url} gave ${response.status}`);
        record([response.headers.get('cache-control')!.includes('immutable'), await response.text()]);
      }
    },
  },
};
