// The programs for the releases before this one cover what they had. This one uses what 0.3 added.
import { S3Client } from '@aws-sdk/client-s3';
import {
  Controller,
  Get,
  Header,
  HttpCode,
  type NestInterceptor,
  NotFoundException,
  Param,
  UseGuards,
  UseInterceptors,
} from '@nestjs/common';
import { DiscoveryModule, DiscoveryService } from '@nestjs/core';
import {
  AssetConfigError,
  AssetEnvironment,
  AssetsController,
  AssetsModule,
  type AssetsModuleAsyncOptions,
  type AssetsModuleOptions,
  type AssetsOptions,
  type AssetStore,
  DirectoryStore,
  getAssetsToken,
  type PageParts,
  RenderPage,
  type SiteOptions,
  type StoredObject,
} from 'nestjs-assets';
import { S3Store, type S3StoreOptions } from 'nestjs-assets/s3';
import { map, of } from 'rxjs';
import { assetsWith, KEY, KeyGuard, requestOf } from './both.js';
import { type Case, report } from './harness.js';

const HTML = { accept: 'text/html' };
const SHOP_SCRIPT = '/assets/index-B3kq9ZxT.js';

const siteWith = (root: string, site: SiteOptions, options?: AssetsModuleOptions) =>
  AssetsModule.forRoot({ root, site, ...options });
const refuse = (_request: unknown, response: any) => void response.writeHead(401).end();

const EVERY_PART: PageParts = {
  title: 'Tea & </title>',
  lang: 'de-CH',
  base: '/',
  meta: { description: 'Say "tea"', 'og:image:width': 640, robots: undefined },
  links: [{ rel: 'canonical', href: 'https://shop.example/?a=1&b=2' }],
  data: { config: { apiUrl: '/api', note: '</script>' } },
};

/** Each option in each of its forms. Only the compiler reads this. */
export const EVERY_OPTION: AssetsOptions[] = [
  { manifestPath: 'manifest.json', root: 'build', bundleConfigPath: 'assets.ini', bundles: { site: ['a'] } },
  { baseUrl: '/a', routePath: '/b', hashLength: 10, packages: ['lit'] as const, ignore: ['a'] as const },
  { site: true, immutable: ['assets/**'], headers: { 'X-A': 'b' }, onMissing: 'throw' },
  { immutable: (path) => path.endsWith('.js'), headers: (path) => ({ 'X-A': path.at(0) }) },
  { site: { fallback: false, exclude: ['/a', /^\/b/], page: EVERY_PART, allowInlineScripts: true } },
  { site: { fallback: 'a.html', transform: async (html, request: { url: string }) => html + request.url } },
  { private: true, cacheSize: 0, compress: true, bypassFramework: true, rewriteHtml: true, integrity: true },
  { autoReload: true, onMissing: 'passthrough', viteDevServer: true },
  { viteDevServer: { configFile: 'vite.config.ts' } },
  { viteDevServer: { url: 'http://localhost:5173', react: true } },
  { helpers: { handlebars: { registerHelper() {} }, locals: true, ejs: true, prefix: 'my' } },
  { archive: { store: new DirectoryStore('store'), keepBuilds: 2, keepDays: 1, deltas: true } },
];

/** Only the compiler reads this, too. */
export function storeInS3(): AssetStore {
  const options: S3StoreOptions = { client: new S3Client(), bucket: 'assets', prefix: 'shop/' };
  return new S3Store(options);
}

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

const retitle: NestInterceptor<PageParts, PageParts> = {
  intercept: (_context, next) => next.handle().pipe(map((parts) => ({ title: `${parts.title} - Shop` }))),
};

@Controller()
class Previews {
  @Get('share/:id')
  @RenderPage()
  async share(@Param('id') id: string): Promise<PageParts> {
    if (id === 'none') throw new NotFoundException('No such album');
    return { title: `Album ${id}`, meta: { 'og:title': id } };
  }

  @Get('gone')
  @RenderPage()
  @HttpCode(410)
  @Header('Cache-Control', 'public, max-age=60')
  gone(): void {}

  @Get('account')
  @RenderPage()
  @UseGuards(KeyGuard)
  @UseInterceptors(retitle)
  account(): PageParts {
    return { title: 'Account' };
  }
}

@Controller()
class AdminPreviews {
  @Get('report')
  @RenderPage('admin')
  report(): PageParts {
    return { title: 'Report' };
  }
}

const CASES: Record<string, Case> = {
  'site.page, with every part': {
    statuses: [200, 304, 200],
    async run({ start, ask }) {
      await start({ imports: [siteWith('site', { page: EVERY_PART })] });
      const { headers } = await ask('/', HTML);
      await ask('/', { ...HTML, 'if-none-match': headers.get('etag')! });
      await ask('/cart/7', HTML);
    },
  },

  '@RenderPage(), between site.page and transform': {
    statuses: [200, 404, 410, 403, 200],
    async run({ start, ask }) {
      const site: SiteOptions = {
        page: { title: 'Default', data: { config: 1 } },
        transform: (html) => html.replace('Album', 'Photos'),
      };
      await start({ imports: [siteWith('site', site)], controllers: [Previews] });
      await ask('/share/%3Cb%3E', HTML);
      await ask('/share/none', HTML);
      await ask('/gone', HTML);
      await ask('/account', HTML);
      await ask('/account', { ...HTML, ...KEY });
    },
  },

  '@RenderPage() with a name, and page() in a service': {
    statuses: [200],
    async run({ start, ask, record }) {
      const admin: AssetsModuleAsyncOptions = {
        name: 'admin',
        useFactory: () => ({ root: 'export', site: true }),
      };
      const app = await start({ imports: [AssetsModule.forRootAsync(admin)], controllers: [AdminPreviews] });
      await ask('/report', HTML);
      const assets: AssetEnvironment = app.get(getAssetsToken('admin'));
      const pages: string[] = [await assets.page(), await assets.page({ lang: 'fr' }, '/about')];
      record(pages);
      record(
        await assets.page({ titel: '' } as PageParts).catch((error) => error instanceof AssetConfigError),
      );
    },
  },

  'site.allowInlineScripts': {
    statuses: [200],
    async run({ start, ask, record }) {
      const setPolicy = (_request: unknown, response: any, next: () => void) => {
        response.setHeader('Content-Security-Policy', "default-src 'self'; script-src 'self'");
        next();
      };
      await start(
        { imports: [siteWith('export', { allowInlineScripts: true })] },
        { setup: (app) => app.use(setPolicy) },
      );
      const { headers } = await ask('/', HTML);
      record(headers.get('content-security-policy'));
    },
  },

  "a static export's pages": {
    statuses: [200, 301, 200, 200, 200, 404, 404, 404],
    async run({ start, ask }) {
      await start({ imports: [siteWith('export', {})] });
      await ask('/about', HTML);
      await ask('/about/?from=menu', HTML);
      await ask('/post/7', HTML);
      await ask('/post/new', HTML);
      await ask('/docs/a/b', HTML);
      await ask('/nope', HTML);
      await ask('/de/nope', HTML);
      await ask('/post/.hidden', HTML);
    },
  },

  "a tool's shell, and a language's folder": {
    statuses: [200, 200, 200],
    async run({ start, ask }) {
      await start({ imports: [siteWith('localized', {})] });
      await ask('/', HTML);
      await ask('/cart', HTML);
      await ask('/fr/cart', HTML);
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

  "middleware on a file's other name, under a global prefix": {
    statuses: [401, 200],
    async run({ start, ask }) {
      const app = await start(
        { imports: [assetsWith()] },
        {
          setup: (app) => app.setGlobalPrefix('api'),
          configure: (consumer) => consumer.apply(refuse).forRoutes('assets/app.js'),
        },
      );
      await ask(app.get(AssetEnvironment).url('app.js'));
      await ask('/assets/logo.svg');
    },
  },

  'middleware for AssetsController, which DiscoveryService lists': {
    statuses: [401],
    async run({ start, ask, record }) {
      const app = await start(
        { imports: [assetsWith(), DiscoveryModule] },
        { configure: (consumer) => consumer.apply(refuse).forRoutes(AssetsController) },
      );
      const discovery: DiscoveryService = app.get(DiscoveryService);
      record(discovery.getControllers().map(({ instance }) => instance instanceof AssetsController));
      await ask('/assets/app.js');
    },
  },

  'an interceptor that answers in place of the file': {
    statuses: [200, 200],
    async run({ start, ask }) {
      const closed: NestInterceptor = {
        intercept: (context, next) => (requestOf(context).headers.key ? next.handle() : of({ closed: true })),
      };
      await start({ imports: [assetsWith({ decorators: [UseInterceptors(closed)] })] });
      await ask('/assets/app.js');
      await ask('/assets/app.js', KEY);
    },
  },
};

await report(CASES, ['express', 'fastify', 'node']);
