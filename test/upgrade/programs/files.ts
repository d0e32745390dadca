import {
  type CanActivate,
  type ExecutionContext,
  Injectable,
  Module,
  UseGuards,
  VersioningType,
} from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import {
  AssetEnvironment,
  AssetsModule,
  type AssetsOptions,
  type AssetsOptionsFactory,
  type AssetStore,
  getAssetsToken,
  InjectAssets,
  type StoredObject,
} from 'nestjs-assets';
import { assetsWith, KEY, KeyGuard, Pages, requestOf, siteWith } from './app.js';
import { type Case, upgradeStep } from './harness.js';

const SHOP_SCRIPT = '/assets/index-B3kq9ZxT.js';

class MemoryStore implements AssetStore {
  private readonly objects = new Map<string, Uint8Array>();

  async put(key: string, content: Uint8Array): Promise<void> {
    this.objects.set(key, Uint8Array.from(content));
  }

  async get(key: string): Promise<Uint8Array | undefined> {
    return this.objects.get(key);
  }

  async list(prefix: string): Promise<StoredObject[]> {
    const objects = [...this.objects].map(([key, content]) => ({ key, size: content.length }));
    return objects.filter(({ key }) => key.startsWith(prefix));
  }

  async delete(keys: readonly string[]): Promise<void> {
    for (const key of keys) this.objects.delete(key);
  }
}

export const FILES: Record<string, Case> = {
  'a hashed folder': {
    statuses: [200, 200, 304, 206, 200, 200, 404],
    async run({ start, ask }) {
      const assets: AssetEnvironment = (await start({ imports: [assetsWith()] })).get(AssetEnvironment);
      const { headers } = await ask(assets.url('app.js'));
      await ask(assets.url('app.js'), {}, 'HEAD');
      await ask(assets.url('app.js'), { 'if-none-match': headers.get('etag')! });
      await ask(assets.url('app.js'), { range: 'bytes=1-3' });
      await ask(assets.url('admin/b c.js'));
      await ask('/assets/site.css');
      await ask('/assets/missing.js');
    },
  },

  'files for a shared cache, with the upgrade step': {
    statuses: [200, 304, 200],
    isPublic: true,
    async run({ start, ask }) {
      const app = await start({ imports: [assetsWith(upgradeStep({ private: false }))] });
      const url = app.get(AssetEnvironment).url('app.js');
      const { headers } = await ask(url);
      await ask(url, { 'if-none-match': headers.get('etag')! });
      await ask('/assets/app.js');
    },
  },

  "a manifest's files behind a CDN, with routePath and headers": {
    statuses: [200, 404],
    isPublic: true,
    async run({ start, ask, record }) {
      const assets = AssetsModule.forRoot({
        manifestPath: 'build/manifest.json',
        baseUrl: 'https://cdn.example/static',
        routePath: '/origin',
        headers: (path) => ({ 'X-App-File': path }),
      });
      record((await start({ imports: [assets] })).get(AssetEnvironment).url('app.js'));
      await ask('/origin/app.js?abc123');
      await ask('/origin/app.js?other');
    },
  },

  'a folder at /, and one that is not served': {
    statuses: [200, 200, 404],
    async run({ start, ask }) {
      const top = assetsWith({ name: 'static', root: 'static', baseUrl: '/' });
      const app = await start({ imports: [assetsWith({ serve: false }), top], controllers: [Pages] });
      await ask('/robots.txt');
      await ask('/plain');
      await ask(app.get(AssetEnvironment).url('app.js'));
    },
  },

  'optional, with no build': {
    statuses: [404, 200],
    async run({ start, ask, record }) {
      const app = await start({
        imports: [assetsWith({ root: 'unbuilt', optional: true })],
        controllers: [Pages],
      });
      const assets: AssetEnvironment = app.get(AssetEnvironment);
      record([assets.url('logo.svg'), assets.tags('frontend/main.ts'), assets.tags('main')]);
      await ask('/assets/logo.svg');
      await ask('/plain');
    },
  },

  'version(), which instances of both releases must agree on': {
    statuses: [],
    adapters: ['express'],
    async run({ record }) {
      for (const options of [
        { root: 'public' },
        { root: 'public', ignore: ['app.js'] },
        { root: 'site', site: true },
      ]) {
        const assets = await AssetEnvironment.load(options);
        record(assets.version());
        await assets.close();
      }
    },
  },

  'a global prefix and versioning': {
    statuses: [200, 200, 404],
    async run({ start, ask }) {
      const setup = (app: any) =>
        app.setGlobalPrefix('api').enableVersioning({ type: VersioningType.URI, defaultVersion: '1' });
      await start({ imports: [assetsWith()], controllers: [Pages] }, { setup });
      await ask('/assets/app.js');
      await ask('/api/v1/plain');
      await ask('/api/v1/assets/app.js');
    },
  },

  'forRootAsync with a name, and a guard that needs its imports': {
    statuses: [403, 200],
    async run({ start, ask, record }) {
      @Injectable()
      class Config implements AssetsOptionsFactory {
        readonly key = KEY.key;
        createAssetsOptions(): AssetsOptions {
          return { root: 'public', baseUrl: '/admin', hashLength: 10, headers: { 'X-App-Area': 'admin' } };
        }
      }
      @Module({ providers: [Config], exports: [Config] })
      class ConfigModule {}
      @Injectable()
      class ConfigGuard implements CanActivate {
        constructor(private readonly config: Config) {}
        canActivate(context: ExecutionContext): boolean {
          return requestOf(context).headers.key === this.config.key;
        }
      }
      @Injectable()
      class Mail {
        constructor(@InjectAssets('admin') readonly assets: AssetEnvironment) {}
      }
      const admin = AssetsModule.forRootAsync({
        name: 'admin',
        imports: [ConfigModule],
        useExisting: Config,
        decorators: [UseGuards(ConfigGuard)],
      });
      const app = await start({ imports: [admin], providers: [Mail] });
      record(app.get(Mail).assets === app.get(getAssetsToken('admin')));
      await ask(app.get(Mail).assets.url('app.js'));
      await ask(app.get(Mail).assets.url('app.js'), KEY);
    },
  },

  bypassFramework: {
    statuses: [200],
    isPublic: true,
    async run({ start, ask }) {
      await start({
        imports: [assetsWith({ bypassFramework: true })],
        providers: [{ provide: APP_GUARD, useClass: KeyGuard }],
      });
      await ask('/assets/app.js');
    },
  },

  ignore: {
    statuses: [404, 200],
    async run({ start, ask, record }) {
      const app = await start({ imports: [assetsWith({ ignore: ['admin', '*.js', '!app.js'] })] });
      record(app.get(AssetEnvironment).has('admin/b c.js'));
      await ask('/assets/admin/b%20c.js');
      await ask('/assets/app.js');
    },
  },

  "a store of the app's own, and ignore on an archived build": {
    statuses: [200, 404],
    async run({ start, ask }) {
      const archive = { store: new MemoryStore() };
      const first = await start({ imports: [siteWith('site', {}, { archive, immutable: ['**/*.*'] })] });
      await first.close();
      await start({ imports: [siteWith('export', {}, { archive, ignore: ['robots.txt'] })] });
      await ask(SHOP_SCRIPT);
      await ask('/robots.txt');
    },
  },

  'a package with a worker and wasm': {
    statuses: [200, 200, 200, 404],
    async run({ start, ask, record }) {
      const app = await start({ imports: [assetsWith({ packages: ['painter'] })] });
      const assets: AssetEnvironment = app.get(AssetEnvironment);
      record(assets.importMap());
      const url = assets.url('painter');
      for (const name of ['index.js', 'worker.js', 'codec.wasm', 'package.json'])
        await ask(url.replace(/[^/]+$/, name));
    },
  },

  'compress, on the first request': {
    statuses: [],
    async run({ start, record }) {
      const app = await start({ imports: [assetsWith({ root: 'packed', compress: true })] });
      // The compressed bytes may change, and their ETag with them, so `ask` would record too much.
      for (const encoding of ['br', 'gzip']) {
        const url = `${await app.getUrl()}/assets/long.js`;
        const response = await fetch(url, { headers: { 'accept-encoding': encoding } });
        const { status, headers } = response;
        record([status, headers.get('content-encoding'), headers.get('vary'), await response.text()]);
      }
    },
  },

  'a file that the build packed': {
    statuses: [200, 200],
    async run({ start, ask }) {
      await start({ imports: [assetsWith({ root: 'packed' })] });
      await ask('/assets/logo.svgz', { 'accept-encoding': 'gzip' });
      await ask('/assets/game.js.gz', { 'accept-encoding': 'gzip' });
    },
  },

  'other spellings of a path': {
    statuses: [301, 404],
    async run({ start, ask }) {
      await start({ imports: [assetsWith()] });
      await ask('/assets/%61pp.js');
      await ask('/assets/admin%2Fb%20c.js');
    },
  },
};
