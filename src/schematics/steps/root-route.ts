import type * as Ts from 'typescript';
import type { Plan } from '../plan.js';
import type { NestApp } from '../read/nest-app.js';
import { isGeneratedRoute } from '../read/stock.js';
import type { SourceFile } from '../source-file.js';

/** The places in the generated test where the route's path ends: in its name, and in its request. */
const END_OF_PATH = /(?<=["']\/)(?= \(GET\)["'])|(?<=\.get\(["']\/)(?=["'])/g;

/** Whether a route with no path answers `/`, and not a path such as `/api` or `/v1`. */
export function areRoutesAtTop(app: NestApp): boolean {
  const versioning = app.versioningInPath ?? '';
  if (versioning.includes('defaultVersion') && !versioning.includes('NEUTRAL')) return false;
  // The prefix's options may exclude `/`.
  return !app.globalPrefix || /["']\/?["'][,\]\s]/.test(app.globalPrefix.node.arguments[1]?.getText() ?? '');
}

/** Gives whether `/` is free. A route there that is just as `nest new` wrote it moves to `/hello`, with its test. */
export function freeRootRoute(plan: Plan, app: NestApp): boolean {
  const [route] = app.findInSources(rootRoutesIn);
  if (!route) return true;
  const isHelloTaken = app.sources.some(({ text }) => /@(?:Get|Controller)\(["']\/?hello["']/.test(text));
  if (!isGeneratedRoute(app, route) || isHelloTaken || app.globalPrefix || !areRoutesAtTop(app)) return false;

  const { project } = app;
  const moved = project
    .read(route.file.path)!
    .replace(/@Get\(\)(?=\s*getHello\()/, app.styled("@Get('hello')"));
  plan.write(route.file.path, moved, 'move the generated route from / to /hello');
  for (const path of project.filesBelow(app.inApp('test')).filter((one) => /\.e2e-\w+\.ts$/.test(one)))
    plan.write(path, project.read(path)!.replace(END_OF_PATH, 'hello'), 'follow that route');
  return true;
}

/** Each `@Get()` in a `@Controller()` that has no path. Under a global prefix, it answers the prefix itself. */
function rootRoutesIn(file: SourceFile): Ts.CallExpression[] {
  const isAtRoot = ({ arguments: [path] }: Ts.CallExpression): boolean =>
    !path || ['', '/'].includes(file.stringOf(path) ?? 'unknown');
  const controllers = file.callsOf('Controller').filter(isAtRoot);
  return controllers.flatMap((decorator) => file.callsOf('Get', decorator.parent.parent).filter(isAtRoot));
}
