import type * as Ts from 'typescript';
import type { Plan } from '../plan.js';
import { findGlobalGuards, type Obstacle, type Pass } from '../read/global-guards.js';
import { findGlobalInterceptors } from '../read/global-interceptors.js';
import type { Found, NestApp } from '../read/nest-app.js';

/** By its name, such middleware refuses nobody. */
const ONLY_WATCHES =
  /logg(?:er|ing)|request_?id|correlation|^(?:helmet|compression|cookieParser|cors|morgan)\b/i;
const EVERY_PATH = /^\/?(?:$|[*{(:])/;

/**
 * The app's guards, interceptors and middleware rule our files, which they did not do for a static folder. This gives the decorators
 * that keep the files public, and refuses the plan if something may still block them.
 */
export function keepPublic(plan: Plan, app: NestApp): readonly Pass[] {
  const { passes, obstacles } = findGlobalGuards(app);
  for (const obstacle of obstacles) plan.refuse(explain(obstacle));
  checkInterceptors(plan, app);
  for (const middleware of app.globalPrefix ? middlewareForEveryPath(app) : [])
    plan.refuse(
      `${middleware.file.path} binds ${middleware.node.getText()} to every path. Under the global prefix it runs for your API alone, ` +
        'but it would run for the front end too, and may refuse it. Bind it to your controllers, as in forRoutes(UsersController).',
    );
  if (passes.length > 0)
    plan.note(
      `The front end's files get ${passes.map(({ call }) => call).join(' and ')}, so that your global guards let anyone load them. ` +
        'To protect some of them, see docs/protecting.md.',
    );
  return passes;
}

function explain(obstacle: Obstacle): string {
  switch (obstacle.kind) {
    case 'unknown-class':
      return (
        `${obstacle.path} registers a global guard whose class this command cannot tell, and it may refuse scripts and stylesheets. ` +
        "Name each guard's class where you register it, as in { provide: APP_GUARD, useClass: AuthGuard }. " +
        "Or give AssetsModule's options the decorators of your public routes, as in decorators: [Public()]"
      );
    case 'unknown-throttlers':
      return (
        `The global guard ${obstacle.guard} would count each file against a visitor's limit, and this command cannot tell the names of your throttlers. ` +
        "List them in AssetsModule's options, as in decorators: [SkipThrottle({ short: true, long: true })]"
      );
    case 'no-decorator':
      return (
        `The global guard ${obstacle.guard} may refuse scripts and stylesheets, and no decorator was found that lets a route through it.\n` +
        "  If you have one, put it in AssetsModule's options by hand. If not:\n" +
        "  Write one, such as: export const Public = () => SetMetadata('isPublic', true);\n" +
        "  Start the guard's canActivate with: if (this.reflector.get('isPublic', context.getHandler())) return true;\n" +
        "  AssetsModule's options then need: decorators: [Public()]"
      );
  }
}

/** No decorator takes a route past a global interceptor, so the interceptor itself must let the files through. */
function checkInterceptors(plan: Plan, app: NestApp): void {
  const interceptors = findGlobalInterceptors(app);
  for (const { name } of interceptors.filter(({ mayRefuse }) => mayRefuse))
    plan.refuse(
      `The global interceptor ${name} throws for some requests, and would run for scripts and stylesheets too.\n` +
        "  Import AssetsController from 'nestjs-assets', and start its intercept method with:\n" +
        '  if (context.getClass().prototype instanceof AssetsController) return next.handle();',
    );
  if (interceptors.length > 0)
    plan.note(
      `Your global interceptors now run for the front end's files too: ${interceptors.map(({ name }) => name).join(', ')}. ` +
        'If one needs a header or a user, keep it off the files, as docs/protecting.md shows.',
    );
}

/** `AuthMiddleware`, for `consumer.apply(AuthMiddleware).forRoutes('*path')`. */
function middlewareForEveryPath(app: NestApp): Found<Ts.Expression>[] {
  return app.callsOfMethod('forRoutes').flatMap(({ file, node }) => {
    const paths = node.arguments.map((route) =>
      file.stringOf(file.ts.isObjectLiteralExpression(route) ? file.valueOf('path', route) : route),
    );
    if (!paths.some((path) => path !== undefined && EVERY_PATH.test(path))) return [];
    const applied = file.callsOfMethod('apply', node.expression).flatMap((call) => [...call.arguments]);
    return applied.filter((one) => !ONLY_WATCHES.test(one.getText())).map((one) => ({ file, node: one }));
  });
}
