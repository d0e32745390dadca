import {
  type CanActivate,
  type ExecutionContext,
  Injectable,
  Module,
  Scope,
  UseGuards,
} from '@nestjs/common';
import { APP_FILTER, APP_GUARD, DiscoveryModule, DiscoveryService, Reflector } from '@nestjs/core';
import { assetsWith, BOTH, KEY, KeyGuard, requestOf, TeapotFilter } from './both.js';
import { type Case, report } from './harness.js';

@Injectable({ scope: Scope.REQUEST })
class BrokenGuard implements CanActivate {
  constructor() {
    throw new Error('no tenant');
  }

  canActivate(): boolean {
    return true;
  }
}

const CASES: Record<string, Case> = {
  ...BOTH,

  'a guard that reads the path from req.params': {
    statuses: [403, 200],
    async run({ start, ask, record }) {
      const guard: CanActivate = {
        canActivate(context: ExecutionContext) {
          const { params } = requestOf(context);
          record(params);
          return (params.assetPath ?? params['*']?.split('/'))?.[0] !== 'admin';
        },
      };
      await start({ imports: [assetsWith({ decorators: [UseGuards(guard)] })] });
      await ask('/assets/admin/b%20c.js');
      await ask('/assets/app.js');
    },
  },

  'a guard that a module adds to each controller that DiscoveryService lists': {
    statuses: [403, 200],
    async run({ start, ask }) {
      @Module({ imports: [DiscoveryModule] })
      class GuardEverything {
        constructor(discovery: DiscoveryService, reflector: Reflector) {
          for (const { metatype } of discovery.getControllers())
            UseGuards(new KeyGuard(reflector))(metatype!);
        }
      }
      await start({ imports: [assetsWith(), GuardEverything] });
      await ask('/assets/app.js');
      await ask('/assets/app.js', KEY);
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

await report(CASES, ['express', 'fastify']);
