import type * as Ts from 'typescript';
import type { Plan } from '../plan.js';
import type { Found, NestApp } from '../read/nest-app.js';
import { isGeneratedRoute } from '../read/stock.js';
import type { SourceFile } from '../source-file.js';

/** The app's `@Get()` in a `@Controller()` that has no path. Under a global prefix, it answers the prefix itself. */
export function findRootRoute(app: NestApp): Found<Ts.CallExpression> | undefined {
  return app.findInSources((file) => {
    const isAtRoot = ({ arguments: [path] }: Ts.CallExpression): boolean =>
      !path || ['', '/'].includes(file.stringOf(path) ?? 'unknown');
    const controllers = file.callsOf('Controller').filter(isAtRoot);
    return controllers.flatMap((decorator) => file.callsOf('Get', decorator.parent.parent).filter(isAtRoot));
  })[0];
}

/** Whether a route with no path answers `/`, and not a path such as `/api` or `/v1`. */
export function areRoutesAtTop(app: NestApp): boolean {
  const hasVersionInPath = app
    .callsOfMethod('enableVersioning')
    .some(
      ({ node }) =>
        /defaultVersion/.test(node.getText()) && !/NEUTRAL|HEADER|MEDIA_TYPE|CUSTOM/.test(node.getText()),
    );
  const { file, node } = app.globalPrefix ?? {};
  const options = node?.arguments[1];
  const excludesTop =
    options &&
    file!.findAll(file!.ts.isStringLiteralLike, options).some(({ text }) => ['', '/'].includes(text));
  return !hasVersionInPath && (!node || excludesTop === true);
}

/** Moves the route to `/hello`, with its test, if it is just as `nest new` wrote it. Gives whether it did. */
export function moveGeneratedRoute(
  plan: Plan,
  app: NestApp,
  { file, node }: Found<Ts.CallExpression>,
): boolean {
  const isHelloTaken = app.sources.some(({ text }) => /@(?:Get|Controller)\(["']\/?hello["']/.test(text));
  if (!isGeneratedRoute(app, { file, node }) || isHelloTaken || app.globalPrefix) return false;
  plan.edit(file.path, 'move the generated route from / to /hello', "@Get('hello')", (controller) => {
    // An earlier step may have edited the file, so the route is looked up again.
    const route = controller.callsOf('Get')[file.callsOf('Get').indexOf(node)]!;
    controller.insert(route.end - 1, controller.styled("'hello'", ''));
    return true;
  });

  const folder = app.inApp('test');
  for (const name of app.project.list(folder).subfiles.filter((one) => /\.e2e-\w+\.ts$/.test(one))) {
    const test = app.project.parse(`${folder}/${name}`);
    if (test) plan.write(test.path, withMovedRoute(test), 'follow that route');
  }
  return true;
}

function withMovedRoute(file: SourceFile): string {
  const test = file.callsOf('it').find((call) => call.getText().includes('Hello World!'));
  for (const literal of test ? file.findAll(file.ts.isStringLiteral, test) : [])
    if (literal.text === '/' || literal.text === '/ (GET)') file.insert(literal.getStart() + 2, 'hello');
  return file.result;
}
