import type * as Ts from 'typescript';
import type { SourceFile } from '../source-file.js';
import type { Found, NestApp } from './nest-app.js';

/** A guard or an interceptor that the app has for all routes. */
export interface GlobalClass {
  /** The file that registers it. */
  readonly file: SourceFile;
  /** Unset if only running the app would tell, as for `useGlobalGuards(...guards)`. */
  readonly name: string | undefined;
}

const WAYS_TO_PROVIDE = ['useClass', 'useExisting', 'useValue', 'useFactory'];

/** Takes the two ways to register one kind, such as the token `APP_GUARD` and the method `useGlobalGuards`. */
export function findGlobalClasses(app: NestApp, token: string, method: string): GlobalClass[] {
  const provided = app.findInSources((file) =>
    file
      .findAll(file.ts.isObjectLiteralExpression)
      .filter((provider) => isToken(file, file.valueOf('provide', provider), token))
      .flatMap((provider) => WAYS_TO_PROVIDE.flatMap((key) => file.valueOf(key, provider) ?? [])),
  );
  const used = app.findInSources((file) => file.callsOfMethod(method).flatMap((call) => [...call.arguments]));
  return [...provided, ...used].map(({ file, node }) => ({ file, name: classNameIn(file, node) }));
}

/** The project's class of this name, if there is exactly one. */
export function findClass(app: NestApp, name: string): Found<Ts.ClassDeclaration> | undefined {
  const [found, namesake] = app.findInSources((file) =>
    file.findAll(file.ts.isClassDeclaration).filter((one) => one.name?.text === name),
  );
  return namesake ? undefined : found;
}

export function parentClassOf({ file, node }: Found<Ts.ClassDeclaration>): string | undefined {
  const parent = node.heritageClauses?.find(({ token }) => token === file.ts.SyntaxKind.ExtendsKeyword);
  return parent && classNameIn(file, parent.types[0]!.expression);
}

/** True for `APP_GUARD`, `core.APP_GUARD`, the string `'APP_GUARD'`, and `GUARD` after `import { APP_GUARD as GUARD }`. */
function isToken(file: SourceFile, given: Ts.Node | undefined, token: string): boolean {
  if (!given) return false;
  const name = file.stringOf(given) ?? file.resolve(given).getText().split('.').at(-1)!;
  return file.exportedNameOf(name) === token;
}

/** `AuthGuard`, for `AuthGuard`, `new AuthGuard(reflector)`, `app.get(AuthGuard)` and a factory that makes one. */
function classNameIn(file: SourceFile, given: Ts.Node): string | undefined {
  const { ts } = file;
  const node = file.resolve(given);
  // A list may hold any number of classes.
  if (ts.isSpreadElement(node)) return undefined;
  const [made] = file.findAll(ts.isNewExpression, node);
  const isLookUp = ts.isCallExpression(node) && node.expression.getText().endsWith('.get');
  const name = made?.expression ?? (isLookUp ? node.arguments[0] : node);
  if (!name || !ts.isIdentifier(name)) return undefined;
  const isParameter = file.findAll(ts.isParameter).some((one) => one.name.getText() === name.text);
  return isParameter ? undefined : name.text;
}
