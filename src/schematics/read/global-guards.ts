import { posix } from 'node:path';
import type * as Ts from 'typescript';
import { quote, type SourceFile } from '../source-file.js';
import { verdictOf } from './guard-code.js';
import type { Found, NestApp } from './nest-app.js';

/** A decorator that takes a route past a global guard. */
export interface Pass {
  readonly name: string;
  /** Such as `Public()`. */
  readonly call: string;
  readonly from: { readonly package: string } | { readonly path: string };
}

export interface GlobalGuards {
  readonly passes: readonly Pass[];
  /** The guards that may refuse the assets, and for which we know no decorator. Each is as the code names it. */
  readonly unpassable: readonly string[];
}

const THROTTLER = '@nestjs/throttler';
/** What libraries for signing in call their decorator for public routes. */
const PUBLIC_IN_PACKAGES = ['Public', 'AllowAnonymous', 'Unprotected'];

export function findGlobalGuards(app: NestApp): GlobalGuards {
  // A library's module may register a global guard where we cannot see it, so its decorator always counts.
  const passes = new Map(packagePasses(app).map((pass) => [pass.name, pass]));
  const unpassable: string[] = [];
  for (const { file, node } of guardExpressions(app)) {
    const name = classNameIn(file, node);
    const needed = name === undefined ? undefined : passesFor(app, file, name);
    if (!needed) unpassable.push(name ?? `in ${file.path}`);
    for (const pass of needed ?? []) passes.set(pass.name, pass);
  }
  return { passes: [...passes.values()], unpassable };
}

function guardExpressions(app: NestApp): Found[] {
  const provided = app.findInSources((file) =>
    file
      .findAll(file.ts.isObjectLiteralExpression)
      .filter((provider) => /^'?APP_GUARD'?$/.test(file.valueOf('provide', provider)?.getText() ?? ''))
      .flatMap((provider) =>
        ['useClass', 'useExisting', 'useValue', 'useFactory'].flatMap(
          (key) => file.valueOf(key, provider) ?? [],
        ),
      ),
  );
  const used = app.findInSources((file) =>
    file.callsOfMethod('useGlobalGuards').flatMap((call) => [...call.arguments]),
  );
  return [...provided, ...used];
}

/** `AuthGuard`, for `AuthGuard`, `new AuthGuard(reflector)`, `app.get(AuthGuard)` and a factory that makes one. */
function classNameIn(file: SourceFile, given: Ts.Node): string | undefined {
  const { ts } = file;
  const node = file.resolve(given);
  const [made] = file.findAll(ts.isNewExpression, node);
  const isLookUp = ts.isCallExpression(node) && node.expression.getText().endsWith('.get');
  const name = made?.expression ?? (isLookUp ? node.arguments[0] : node);
  return name && ts.isIdentifier(name) ? name.text : undefined;
}

/** Gives an empty list if the guard needs no decorator, and `undefined` if we cannot tell how to pass it. */
function passesFor(app: NestApp, namedIn: SourceFile, name: string): Pass[] | undefined {
  const specifier = namedIn.importOf(name);
  if (specifier === THROTTLER) return [skipThrottle(app)];
  if (specifier !== undefined && app.resolveImport(namedIn.path, specifier) === undefined) {
    const own = packagePasses(app).filter(({ from }) => 'package' in from && from.package === specifier);
    return own.length > 0 ? own : undefined;
  }

  const [guard, namesake] = app.findInSources((file) =>
    file.findAll(file.ts.isClassDeclaration).filter((one) => one.name?.text === name),
  );
  if (!guard || namesake) return undefined;
  const { file, node } = guard;
  const body = node.members
    .filter(file.ts.isMethodDeclaration)
    .find((one) => one.name.getText() === 'canActivate')?.body;
  if (!body) {
    const parent = node.heritageClauses?.find(({ token }) => token === file.ts.SyntaxKind.ExtendsKeyword);
    const parentName = parent && classNameIn(file, parent.types[0]!.expression);
    return parentName === undefined ? undefined : passesFor(app, file, parentName);
  }
  const verdict = verdictOf(file, body);
  if (verdict?.kind === 'open') return [];
  const pass = verdict && decoratorThatSets(app, { file, node: verdict.key });
  return pass && [pass];
}

/** `SkipThrottle()` alone skips only the throttler that has no name. */
function skipThrottle(app: NestApp): Pass {
  const names = app.sources.flatMap((file) =>
    file
      .findAll(file.ts.isObjectLiteralExpression)
      .filter((throttler) => file.valueOf('ttl', throttler) && file.valueOf('limit', throttler))
      .map((throttler) => file.stringOf(file.valueOf('name', throttler)) ?? 'default'),
  );
  const keys = [...new Set(names)].map((name) => `${/^[a-z]\w*$/i.test(name) ? name : quote(name)}: true`);
  const argument = names.every((name) => name === 'default') ? '' : `{ ${keys.join(', ')} }`;
  return { name: 'SkipThrottle', call: `SkipThrottle(${argument})`, from: { package: THROTTLER } };
}

function packagePasses(app: NestApp): Pass[] {
  return app.sources.flatMap((file) =>
    PUBLIC_IN_PACKAGES.flatMap((name) => {
      const specifier = file.callsOf(name).length > 0 ? file.importOf(name) : undefined;
      const isFromPackage = specifier !== undefined && app.resolveImport(file.path, specifier) === undefined;
      return isFromPackage ? [{ name, call: `${name}()`, from: { package: specifier } }] : [];
    }),
  );
}

/** The project's exported decorator that sets the metadata `key` and needs no argument, such as `Public`. */
function decoratorThatSets(app: NestApp, key: Found): Pass | undefined {
  const wanted = keyValueOf(app, key);
  // No route may use the decorator yet, so nothing may import its file. It then lies near the guard.
  const neighbours = ['.', '../decorators', 'decorators', '..'].flatMap((way) => {
    const folder = posix.join(posix.dirname(key.file.path), way);
    const names = app.project.list(folder).subfiles.filter((name) => name.endsWith('.decorator.ts'));
    return names.flatMap((name) => app.project.parse(`${folder}/${name}`) ?? []);
  });
  for (const file of [...app.sources, ...neighbours]) {
    for (const { name, value } of exportsOf(file)) {
      const from = { path: file.path };
      if (name === wanted && value.getText().startsWith('Reflector.createDecorator'))
        return { name, call: `${name}(${value.getText().includes('<boolean>') ? 'true' : ''})`, from };
      const needsNoArgument =
        file.ts.isFunctionLike(value) &&
        value.parameters.every((one) => one.initializer ?? one.questionToken);
      const setsKey = file
        .callsOf('SetMetadata', value)
        .some(
          ({ arguments: [given, to] }) =>
            given && keyValueOf(app, { file, node: given }) === wanted && to?.getText() !== 'false',
        );
      if (needsNoArgument && setsKey) return { name, call: `${name}()`, from };
    }
  }
  return undefined;
}

/** The string behind a key such as `IS_PUBLIC_KEY`, since the guard may spell it out. Any other key goes by its name. */
function keyValueOf(app: NestApp, { file, node }: Found): string {
  const name = node.getText();
  const exported = app.sources.flatMap((source) =>
    exportsOf(source).flatMap((one) => (one.name === name ? (source.stringOf(one.value) ?? []) : [])),
  );
  return file.stringOf(node) ?? exported[0] ?? name;
}

function exportsOf(file: SourceFile): { name: string; value: Ts.Node }[] {
  const { ts } = file;
  return file.root.statements.flatMap((statement): { name: string; value: Ts.Node }[] => {
    if (!statement.getText().startsWith('export ')) return [];
    if (ts.isFunctionDeclaration(statement) && statement.name)
      return [{ name: statement.name.text, value: statement }];
    const declarations = ts.isVariableStatement(statement) ? statement.declarationList.declarations : [];
    return declarations.flatMap(({ name, initializer }) =>
      initializer ? [{ name: name.getText(), value: initializer }] : [],
    );
  });
}
