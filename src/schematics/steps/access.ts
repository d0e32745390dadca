import type * as Ts from 'typescript';
import type { Plan } from '../plan.js';
import { findGlobalGuards, type Pass } from '../read/global-guards.js';
import type { Found, NestApp } from '../read/nest-app.js';

/** By its name, such middleware refuses nobody. */
const ONLY_WATCHES =
  /logg(?:er|ing)|request_?id|correlation|^(?:helmet|compression|cookieParser|cors|morgan)\b/i;
const EVERY_PATH = /^\/?(?:$|[*{(:])/;

/**
 * The app's guards and middleware rule our files, which they did not do for a static folder. This gives the decorators
 * that keep the files public, and refuses the plan if something may still block them.
 */
export function keepPublic(plan: Plan, app: NestApp): readonly Pass[] {
  const { passes, unpassable } = findGlobalGuards(app);
  for (const guard of unpassable)
    plan.refuse(
      `The global guard ${guard} may refuse scripts and stylesheets, and no decorator was found that lets a route through it.\n` +
        "  Write one, such as: export const Public = () => SetMetadata('isPublic', true);\n" +
        "  Start the guard's canActivate with: if (this.reflector.get('isPublic', context.getHandler())) return true;\n" +
        "  AssetsModule's options then need: decorators: [Public()]",
    );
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
