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
import {
  AssetConfigError,
  AssetEnvironment,
  assetOf,
  AssetsModule,
  type AssetsModuleAsyncOptions,
  getAssetsToken,
  type PageParts,
  RenderPage,
  type SiteOptions,
} from 'nestjs-assets';
import { map } from 'rxjs';
import { HTML, KEY, KeyGuard, siteWith } from './app.js';
import { type Case, upgradeStep } from './harness.js';

const EVERY_PART: PageParts = {
  title: 'Tea & </title>',
  lang: 'de-CH',
  base: '/',
  meta: { description: 'Say "tea"', 'og:image:width': 640, robots: undefined },
  links: [{ rel: 'canonical', href: 'https://shop.example/?a=1&b=2' }],
  data: { config: { apiUrl: '/api', note: '</script>' } },
};

@Controller('users')
class Users {
  @Get()
  list() {
    return ['Ada'];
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

export const SITES: Record<string, Case> = {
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

  'a site for a shared cache, with the upgrade step': {
    statuses: [200, 200, 200, 200],
    isPublic: true,
    async run({ start, ask }) {
      await start({ imports: [siteWith('site', {}, upgradeStep({ private: false }))] });
      await ask('/', HTML);
      await ask('/cart/7', HTML);
      await ask('/assets/index-B3kq9ZxT.js');
      await ask('/robots.txt');
    },
  },

  'an image whose name looks hashed': {
    statuses: [200],
    async run({ start, ask }) {
      await start({ imports: [siteWith('gallery', {})] });
      await ask('/assets/photo-Dq7c2SZr.svg');
    },
  },

  'an image whose name is hashed, with the upgrade step': {
    statuses: [200],
    async run({ start, ask }) {
      await start({ imports: [siteWith('gallery', {}, upgradeStep({ immutable: ['assets/**'] }))] });
      await ask('/assets/photo-Dq7c2SZr.svg');
    },
  },

  'site.page as a function, and the response in transform': {
    statuses: [200, 404],
    async run({ start, ask }) {
      const site: SiteOptions = {
        async page(request, response) {
          if (request.url === '/gone') throw new NotFoundException('No such album');
          (response.raw ?? response).setHeader('X-App-Page', 'yes');
          return { title: request.url, data: { file: assetOf(request)?.name } };
        },
        transform: (html, _request, response) => `${html}<!-- ${response.getHeader('X-App-Page')} -->`,
      };
      await start({ imports: [siteWith('site', site)] });
      await ask('/cart/7', HTML);
      await ask('/gone', HTML);
    },
  },

  'site.fallback as a list': {
    statuses: [200, 200, 200],
    async run({ start, ask }) {
      await start({ imports: [siteWith('apps', { fallback: ['index.html', 'admin/index.html'] })] });
      await ask('/cart/7', HTML);
      await ask('/admin/', HTML);
      await ask('/admin/users/7', HTML);
    },
  },

  'site.fallback: false': {
    statuses: [200, 404],
    async run({ start, ask }) {
      await start({ imports: [siteWith('site', { fallback: false })] });
      await ask('/', HTML);
      await ask('/cart/7', HTML);
    },
  },

  'an empty index.html beside a 404.html, with the upgrade step': {
    statuses: [200, 404],
    async run({ start, ask }) {
      await start({ imports: [siteWith('leftover', upgradeStep({ fallback: false }))] });
      await ask('/', HTML);
      await ask('/cart/7', HTML);
    },
  },

  'sites that nest': {
    statuses: [301, 200, 200],
    async run({ start, ask }) {
      await start({
        imports: [siteWith('site', {}), siteWith('apps', {}, { name: 'staff', baseUrl: '/staff' })],
      });
      await ask('/staff', HTML);
      await ask('/staff/users/7', HTML);
      await ask('/users/7', HTML);
    },
  },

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

  "a framework's export": {
    statuses: [200, 200, 200],
    async run({ start, ask }) {
      await start({ imports: [siteWith('next', {})] });
      await ask('/about', HTML);
      await ask('/about.html', HTML);
      await ask('/_next/static/chunks/main-0f3c9a7be41d52c8.js');
    },
  },

  'pages that were written by hand': {
    statuses: [200, 200, 200],
    async run({ start, ask }) {
      await start({ imports: [siteWith('export', {})] });
      await ask('/about', HTML);
      await ask('/about.html', HTML);
      await ask('/index.html', HTML);
    },
  },

  'a route with the name of a file': {
    statuses: [200],
    async run({ start, ask, record }) {
      @Controller()
      class Robots {
        @Get('robots.txt')
        robots() {
          return 'From the route';
        }
      }
      const app = await start({ imports: [siteWith('site', {})], controllers: [Robots] });
      record(await (await fetch(`${await app.getUrl()}/robots.txt`)).text());
      await ask('/assets/index-B3kq9ZxT.js');
    },
  },

  'a source map that a script points to': {
    statuses: [200],
    async run({ start, ask }) {
      await start({ imports: [siteWith('mapped', {})] });
      await ask('/linked.js.map');
    },
  },

  'a hidden source map, with the upgrade step': {
    statuses: [200],
    async run({ start, ask }) {
      await start({ imports: [siteWith('mapped', {}, upgradeStep({ ignore: ['!**/*.map'] }))] });
      await ask('/hidden.js.map');
    },
  },

  "a static export's pages, with the upgrade step": {
    statuses: [200, 301, 200, 200, 200, 404, 404, 404],
    async run({ start, ask }) {
      await start({ imports: [siteWith('export', upgradeStep({ cleanUrls: true }))] });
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
};
