import {
  type ArgumentsHost,
  type CallHandler,
  type CanActivate,
  Catch,
  type ExceptionFilter,
  type ExecutionContext,
  ForbiddenException,
  Header,
  HttpException,
  Injectable,
  type NestInterceptor,
  Scope,
  UseFilters,
  UseGuards,
  UseInterceptors,
} from '@nestjs/common';
import {
  APP_FILTER,
  APP_GUARD,
  APP_INTERCEPTOR,
  DiscoveryModule,
  DiscoveryService,
  HttpAdapterHost,
} from '@nestjs/core';
import { AssetEnvironment, assetOf, AssetsController, type ServedAsset } from 'nestjs-assets';
import { map, of } from 'rxjs';
import { assetsWith, HTML, KEY, KeyGuard, Pages, Public, refuse, requestOf, siteWith } from './app.js';
import type { Case } from './harness.js';

@Catch()
class TeapotFilter implements ExceptionFilter {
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

@Injectable({ scope: Scope.REQUEST })
class BrokenGuard implements CanActivate {
  constructor() {
    throw new Error('no tenant');
  }

  canActivate(): boolean {
    return true;
  }
}

@Injectable()
class FilesGuard implements CanActivate {
  canActivate(context: ExecutionContext): boolean {
    const asset = assetOf(requestOf(context));
    if (asset && !asset.name.startsWith('admin/')) return true;
    if (asset) context.switchToHttp().getResponse().header('Cache-Control', 'private');
    return requestOf(context).headers.key === KEY.key;
  }
}

export const GUARDS: Record<string, Case> = {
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

  'a guard for some files, with private: false': {
    statuses: [200, 403, 200],
    isPublic: true,
    async run({ start, ask }) {
      const app = await start({
        imports: [assetsWith({ decorators: [Public(), UseGuards(FilesGuard)], private: false })],
        providers: [{ provide: APP_GUARD, useClass: KeyGuard }],
      });
      const assets: AssetEnvironment = app.get(AssetEnvironment);
      await ask(assets.url('app.js'));
      await ask(assets.url('admin/b c.js'));
      await ask(assets.url('admin/b c.js'), KEY);
    },
  },

  'what assetOf returns': {
    statuses: [200, 404, 200, 200],
    async run({ start, ask, record }) {
      const guard: CanActivate = {
        canActivate(context) {
          const asset: ServedAsset | undefined = assetOf(requestOf(context));
          record(asset ? [asset.name, asset.isPage, asset.registration] : 'no asset');
          return true;
        },
      };
      const app = await start(
        {
          imports: [assetsWith({ baseUrl: '/files' }), siteWith('site', {}, { name: 'shop' })],
          controllers: [Pages],
        },
        { setup: (app) => app.useGlobalGuards(guard) },
      );
      await ask(app.get(AssetEnvironment).url('admin/b c.js'));
      await ask('/files/missing.js');
      await ask('/users/42', HTML);
      await ask('/plain');
    },
  },

  "the app's own Cache-Control": {
    statuses: [200, 200, 200, 200],
    async run({ start, ask }) {
      const setPolicy = (request: any, response: any, next: () => void) => {
        response.setHeader('Cache-Control', request.headers.policy);
        next();
      };
      const app = await start({ imports: [assetsWith()] }, { setup: (app) => app.use(setPolicy) });
      for (const policy of ['no-store', 'private, no-store', 'private', 'max-age=60'])
        await ask(app.get(AssetEnvironment).url('app.js'), { policy });
    },
  },

  'middleware that excludes the assets': {
    statuses: [200, 401],
    async run({ start, ask }) {
      await start(
        { imports: [assetsWith()], controllers: [Pages] },
        { configure: (consumer) => consumer.apply(refuse).exclude('/', 'assets/*path').forRoutes('*path') },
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
      await start(
        { imports: [assetsWith()] },
        { configure: (consumer) => consumer.apply(refuse).forRoutes('assets/admin/*path') },
      );
      await ask('/assets/admin/b%20c.js');
      await ask('/assets/app.js');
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

  'a guard that reads the path from req.params': {
    statuses: [403, 200],
    async run({ start, ask, record }) {
      const guard: CanActivate = {
        canActivate(context: ExecutionContext) {
          const { params } = requestOf(context);
          const segments = params.assetPath ?? params['*'].split('/');
          record(segments);
          return segments[0] !== 'admin';
        },
      };
      await start({ imports: [assetsWith({ decorators: [UseGuards(guard)] })] });
      await ask('/assets/admin/b%20c.js');
      await ask('/assets/app.js');
    },
  },

  'a filter, with a request-scoped global guard whose constructor throws': {
    statuses: [418],
    async run({ start, ask }) {
      const providers = [
        { provide: APP_GUARD, useClass: BrokenGuard, scope: Scope.REQUEST },
        { provide: APP_FILTER, useClass: TeapotFilter },
      ];
      await start({ imports: [assetsWith()], providers });
      await ask('/assets/app.js');
    },
  },

  'a filter, with such a guard in decorators': {
    statuses: [418],
    async run({ start, ask }) {
      await start({
        imports: [assetsWith({ decorators: [UseGuards(BrokenGuard)] })],
        providers: [{ provide: APP_FILTER, useClass: TeapotFilter }],
      });
      await ask('/assets/app.js');
    },
  },
};
