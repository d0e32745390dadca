import { posix } from 'node:path';
import type * as Ts from 'typescript';
import type { SourceFile } from '../source-file.js';
import { findClass, findGlobalClasses, parentClassOf } from './global-classes.js';
import { verdictOf } from './guard-code.js';
import type { Found, NestApp } from './nest-app.js';
import { skipThrottleCall } from './throttlers.js';

/** A decorator that takes a route past a global guard. */
export interface Pass {
  readonly name: string;
  /** Such as `Public()`. */
  readonly call: string;
  readonly from: { readonly package: string } | { readonly path: string };
}

/** A guard that may refuse the assets, and that we cannot get them past. */
export type Obstacle =
  | { readonly kind: 'unknown-class'; readonly path: string }
  | { readonly kind: 'unknown-throttlers' | 'no-decorator'; readonly guard: string };

export interface GlobalGuards {
  readonly passes: readonly Pass[];
  readonly obstacles: readonly Obstacle[];
}

const THROTTLER = '@nestjs/throttler';
/** What libraries for signing in call their decorator for public routes. */
const PUBLIC_IN_PACKAGES = ['Public', 'AllowAnonymous', 'Unprotected'];

export function findGlobalGuards(app: NestApp): GlobalGuards {
  // A library's module may register a global guard where we cannot see it, so its decorator always counts.
  const passes = new Map(packagePasses(app).map((pass) => [pass.name, pass]));
  const obstacles: Obstacle[] = [];
  for (const { file, name } of findGlobalClasses(app, 'APP_GUARD', 'useGlobalGuards')) {
    if (name === undefined) {
      obstacles.push({ kind: 'unknown-class', path: file.path });
      continue;
    }
    const needed = passesFor(app, file, name);
    if (typeof needed === 'string') obstacles.push({ kind: needed, guard: name });
    else for (const pass of needed) passes.set(pass.name, pass);
  }
  return { passes: [...passes.values()], obstacles };
}

/** Gives an empty list if the guard needs no decorator, and the reason if we cannot tell how to pass it. */
function passesFor(
  app: NestApp,
  namedIn: SourceFile,
  name: string,
): Pass[] | 'unknown-throttlers' | 'no-decorator' {
  const specifier = namedIn.importOf(name);
  if (specifier === THROTTLER) {
    const call = skipThrottleCall(app);
    return call ? [{ name: 'SkipThrottle', call, from: { package: THROTTLER } }] : 'unknown-throttlers';
  }
  if (specifier !== undefined && app.resolveImport(namedIn.path, specifier) === undefined) {
    const own = packagePasses(app).filter(({ from }) => 'package' in from && from.package === specifier);
    return own.length > 0 ? own : 'no-decorator';
  }

  const guard = findClass(app, namedIn.exportedNameOf(name));
  if (!guard) return 'no-decorator';
  const { file, node } = guard;
  const body = node.members
    .filter(file.ts.isMethodDeclaration)
    .find((one) => one.name.getText() === 'canActivate')?.body;
  if (!body) {
    const parent = parentClassOf(guard);
    return parent === undefined ? 'no-decorator' : passesFor(app, file, parent);
  }
  const verdict = verdictOf(file, body);
  if (verdict?.kind === 'open') return [];
  const pass = verdict && decoratorThatSets(app, { file, node: verdict.key });
  return pass ? [pass] : 'no-decorator';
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
