import type * as Ts from 'typescript';
import type { Found, NestApp } from './nest-app.js';

const GENERATED_ROUTE = /^@Get\(\)\s*getHello\(\): string \{\s*return this\.\w+\.getHello\(\);?\s*\}$/;
const GENERATED_IMPORT = /^(?:\.\/[^/]+|@nestjs\/(?:common|core|observe|platform-\w+))$/;
/** A route, a global guard or middleware. */
const WORK = /@(?:Post|Put|Patch|Delete|All)\(|APP_|forRoutes|\bapp\.(?!listen)\w+\(/;

/** Whether the app is as `nest new` left it, on any adapter. One in a workspace has neighbours that we know nothing of. */
export function isStock(app: NestApp): boolean {
  return (
    app.workspace.top === '.' &&
    !app.project.has('nx.json') &&
    // The main file, the module, the controller and the service.
    app.sources.length <= 4 &&
    app.sources.every(
      (file) => !WORK.test(file.text) && file.specifiers.every((name) => GENERATED_IMPORT.test(name)),
    ) &&
    app.findInSources((file) => file.callsOf('Get')).every((route) => isGeneratedRoute(app, route))
  );
}

export function isGeneratedRoute(app: NestApp, { node }: Found<Ts.CallExpression>): boolean {
  return (
    GENERATED_ROUTE.test(node.parent.parent.getText()) &&
    app.sources.some(({ text }) => /return ["']Hello World!["']/.test(text))
  );
}
