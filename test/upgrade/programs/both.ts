// What a user could write for c28bfe8, and still for 6aed190.
import {
  type ArgumentsHost,
  type CallHandler,
  type CanActivate,
  Catch,
  Controller,
  type ExceptionFilter,
  type ExecutionContext,
  ForbiddenException,
  Get,
  Header,
  HttpException,
  Injectable,
  Module,
  type NestInterceptor,
  Render,
  SetMetadata,
  UseFilters,
  UseGuards,
  UseInterceptors,
  VersioningType,
} from '@nestjs/common';
import { APP_FILTER, APP_GUARD, APP_INTERCEPTOR, HttpAdapterHost, Reflector } from '@nestjs/core';
import Handlebars from 'handlebars';
import {
  AssetConfigError,
  AssetEnvironment,
  AssetNotFoundError,
  AssetsController,
  AssetsModule,
  type AssetsModuleOptions,
  type AssetsOptions,
  type AssetsOptionsFactory,
  BundleNotFoundError,
  getAssetsToken,
  type ImportMap,
  InjectAssets,
  type TagAttributes,
} from 'nestjs-assets';
import { createRequire } from 'node:module';
import { map } from 'rxjs';
import type { Case } from './harness.js';

const require = createRequire(import.meta.url);

export const KEY = { key: 'right' };
export const assetsWith = (options?: AssetsModuleOptions) =>
  AssetsModule.forRoot({ root: 'public', ...options });
export const requestOf = (context: ExecutionContext) => context.switchToHttp().getRequest();
const Public = () => SetMetadata('public', true);
const bundles = { site: ['site.css', 'app.js'] };

@Injectable()
export class KeyGuard implements CanActivate {
  constructor(private readonly reflector: Reflector) {}

  canActivate(context: ExecutionContext): boolean {
    const isPublic = this.reflector.getAllAndOverride('public', [context.getHandler(), context.getClass()]);
    return isPublic || requestOf(context).headers.key === KEY.key;
  }
}

@Catch()
export class TeapotFilter implements ExceptionFilter {
  constructor(private readonly host: HttpAdapterHost) {}

  catch(error: Error, host: ArgumentsHost): void {
    const status = error instanceof HttpException ? error.getStatus() : error.message;
    this.host.httpAdapter.reply(host.switchToHttp().getResponse(), { caught: status }, 418);
  }
}

@Injectable()
class EnvelopeInterceptor implements NestInterceptor {
  constructor(private readonly host: HttpAdapterHost) {}

  intercept(context: ExecutionContext, next: CallHandler) {
    if (requestOf(context).headers.refuse) throw new ForbiddenException();
    this.host.httpAdapter.setHeader(context.switchToHttp().getResponse(), 'x-app-seen', 'yes');
    return next.handle().pipe(map((data) => ({ data })));
  }
}

@Controller()
class Pages {
  @Get('handlebars')
  @Render('page.hbs')
  handlebars() {
    return { nonce: 'a"b' };
  }

  @Get('ejs')
  @Render('page.ejs')
  ejs() {
    return { nonce: 'a"b' };
  }

  @Get('plain')
  @Header('Content-Type', 'text/html')
  plain() {
    return '<link rel="stylesheet" href="/assets/site.css"><img src="/assets/logo.svg">';
  }
}

export const BOTH: Record<string, Case> = {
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

  'a global guard, and @Public() in decorators': {
    statuses: [403, 200, 200],
    async run({ start, ask }) {
      await start({
        imports: [assetsWith(), assetsWith({ name: 'open', baseUrl: '/open', decorators: [Public()] })],
        providers: [{ provide: APP_GUARD, useClass: KeyGuard }],
      });
      await ask('/assets/app.js');
      await ask('/assets/app.js', KEY);
      await ask('/open/app.js');
    },
  },

  'a global guard that knows the controller by its class': {
    statuses: [200, 403],
    async run({ start, ask }) {
      const guard: CanActivate = {
        canActivate: (context) => context.getClass().prototype instanceof AssetsController,
      };
      await start(
        { imports: [assetsWith()], controllers: [Pages] },
        { setup: (app) => app.useGlobalGuards(guard) },
      );
      await ask('/assets/app.js');
      await ask('/plain');
    },
  },

  'UseGuards and UseFilters in decorators': {
    statuses: [418, 200],
    async run({ start, ask }) {
      const decorators = [UseGuards(KeyGuard), UseFilters(TeapotFilter)];
      const app = await start({ imports: [assetsWith({ decorators })] });
      await ask('/assets/app.js');
      await ask(app.get(AssetEnvironment).url('app.js'), KEY);
    },
  },

  '@Header() in decorators': {
    statuses: [200],
    async run({ start, ask }) {
      await start({ imports: [assetsWith({ decorators: [Header('X-App-Team', 'web')] })] });
      await ask('/assets/app.js');
    },
  },

  'a global filter, with a guard that refuses': {
    statuses: [418, 200],
    async run({ start, ask }) {
      const providers = [
        { provide: APP_GUARD, useClass: KeyGuard },
        { provide: APP_FILTER, useClass: TeapotFilter },
      ];
      await start({ imports: [assetsWith({ private: true })], providers });
      await ask('/assets/app.js');
      await ask('/assets/app.js', KEY);
    },
  },

  'a global interceptor that wraps results, or throws': {
    statuses: [200, 403],
    async run({ start, ask }) {
      await start({
        imports: [assetsWith()],
        providers: [{ provide: APP_INTERCEPTOR, useClass: EnvelopeInterceptor }],
      });
      await ask('/assets/app.js');
      await ask('/assets/app.js', { refuse: 'yes' });
    },
  },

  'UseInterceptors in decorators': {
    statuses: [200, 403],
    async run({ start, ask }) {
      await start({ imports: [assetsWith({ decorators: [UseInterceptors(EnvelopeInterceptor)] })] });
      await ask('/assets/app.js');
      await ask('/assets/app.js', { refuse: 'yes' });
    },
  },

  'middleware that is bound to a folder': {
    statuses: [401, 200],
    async run({ start, ask }) {
      const refuse = (_request: unknown, response: any) => void response.writeHead(401).end();
      await start(
        { imports: [assetsWith()] },
        { configure: (consumer) => consumer.apply(refuse).forRoutes('assets/admin/*path') },
      );
      await ask('/assets/admin/b%20c.js');
      await ask('/assets/app.js');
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

  bypassFramework: {
    statuses: [200],
    async run({ start, ask }) {
      await start({
        imports: [assetsWith({ bypassFramework: true })],
        providers: [{ provide: APP_GUARD, useClass: KeyGuard }],
      });
      await ask('/assets/app.js');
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
        assets.assetRoot(),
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
};
