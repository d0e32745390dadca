import type * as Ts from 'typescript';
import type { SourceFile } from '../source-file.js';
import { findClass, findGlobalClasses, parentClassOf } from './global-classes.js';
import type { NestApp } from './nest-app.js';

export interface GlobalInterceptor {
  /** Its class, or `in src/main.ts` if that is unknown. */
  readonly name: string;
  /** Whether its own code throws before the route has run. What it calls in other classes is not read. */
  readonly mayRefuse: boolean;
}

export function findGlobalInterceptors(app: NestApp): GlobalInterceptor[] {
  return findGlobalClasses(app, 'APP_INTERCEPTOR', 'useGlobalInterceptors').map(({ file, name }) => ({
    name: name ?? `in ${file.path}`,
    mayRefuse: name !== undefined && mayRefuse(app, file.exportedNameOf(name)),
  }));
}

function mayRefuse(app: NestApp, name: string): boolean {
  const found = findClass(app, name);
  if (!found) return false;
  const { file, node } = found;
  // The app has told this interceptor about the files already.
  if (/\b(?:AssetsController|assetOf)\b/.test(node.getText())) return false;
  const failures = [...file.findAll(file.ts.isThrowStatement, node), ...file.callsOf('throwError', node)];
  if (failures.some((failure) => !followsRoute(file, failure))) return true;
  const parent = parentClassOf(found);
  return parent !== undefined && parent !== name && mayRefuse(app, parent);
}

/** Code in `next.handle().pipe(…)` or in a `catch` deals with the route's result, by which time the file has been sent. */
function followsRoute({ ts }: SourceFile, node: Ts.Node): boolean {
  const isAfterRoute = (outer: Ts.Node): boolean =>
    ts.isCatchClause(outer) ||
    (ts.isCallExpression(outer) && /\.handle\(\)[^]*\.pipe$/.test(outer.expression.getText()));
  return ts.findAncestor(node, isAfterRoute) !== undefined;
}
