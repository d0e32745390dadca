// A hashed URL is a new URL, and it passes all of the app's middleware, whereas a static call answers ahead of most of
// it. So middleware that refuses some requests may refuse the login page's stylesheet, or miss a file that it protects.

import { posix } from 'node:path';
import type * as Ts from 'typescript';
import type { SourceFile } from '../source-file.js';
import { isWithin, sourceOf } from './folder-paths.js';
import type { Found, NestApp } from './nest-app.js';
import type { StaticFolder } from './static-folders.js';

interface Binding extends Found {
  /** The fixed start of a path that it runs for. It is empty for every path. */
  readonly path: string;
}

/** The usual names of the packages that refuse no GET. */
const PASSES_ALL =
  /^(?:helmet|compression|cors|morgan|cookieParser|\w*session|passport\.(?:initialize|session)|\w*flash|methodOverride|csurf|doubleCsrfProtection|\w*layouts?|(?:express\.|bodyParser\.)?(?:json|urlencoded|raw|text|static))\b/i;
const ANSWERS = /\bthrow\b|\.(?:redirect|status|sendStatus|code|send|end|json|render)\(|\bnext\([^)]/;

/** The place, such as `src/main.ts:9`, of middleware that may treat a file differently once its URL has a hash. */
export function findGate(
  app: NestApp,
  { file, call, entry, folder, urlPath = '' }: StaticFolder,
): string | undefined {
  const reachesFiles = (binding: Binding): boolean => {
    const { path } = binding;
    if (path === '') return true;
    if (posix.extname(path) !== '') return isWithin(urlPath, path);
    // Middleware for a whole folder covers hashed URLs too, so nothing changes if it ran for the files before.
    if (entry || (binding.file === file && binding.node.pos < call.end)) return false;
    if (isWithin(path, urlPath)) return true;
    if (!isWithin(urlPath, path)) return false;
    return folder === undefined || app.project.hasFolder(sourceOf(app, folder) + path.slice(urlPath.length));
  };
  const gate = app.sources
    .flatMap((source) => [...bindingsOfApp(source), ...bindingsOfModule(source)])
    .find((binding) => reachesFiles(binding) && mayRefuse(app, binding));
  if (!gate) return undefined;
  return `${gate.file.path}:${gate.file.root.getLineAndCharacterOfPosition(gate.node.getStart()).line + 1}`;
}

function bindingsOfApp(file: SourceFile): Binding[] {
  if (!/NestFactory|Nest\w*Application/.test(file.text)) return [];
  const hooks = file
    .callsOfMethod('addHook')
    .filter((call) => /^(?:onRequest|pre)/.test(file.stringOf(call.arguments[0]) ?? ''))
    .flatMap((call) => call.arguments.slice(1).map((node) => ({ file, node, path: '' })));
  const used = file.callsOfMethod('use').flatMap(({ arguments: all }) => {
    const paths = all[0] ? pathsIn(file, all[0]) : [];
    if (paths.length === 0) return all.map((node) => ({ file, node, path: '' }));
    return paths.flatMap((path) => all.slice(1).map((node) => ({ file, node, path })));
  });
  return [...hooks, ...used];
}

function bindingsOfModule(file: SourceFile): Binding[] {
  return file.callsOfMethod('forRoutes').flatMap((call) => {
    const applied = file.callsOfMethod('apply', call.expression).flatMap((one) => [...one.arguments]);
    const paths = call.arguments.flatMap((route) => pathsIn(file, route));
    return paths.flatMap((path) => applied.map((node) => ({ file, node, path })));
  });
}

function pathsIn(file: SourceFile, node: Ts.Node): string[] {
  if (file.ts.isArrayLiteralExpression(node)) return node.elements.flatMap((one) => pathsIn(file, one));
  const path = file.stringOf(file.valueOf('path', file.objectOf(node)) ?? node);
  return path === undefined ? [] : [posix.join('/', path.split(/[*{(:]/)[0]!).replace(/\/$/, '')];
}

/** True unless the middleware is a known package, or is the app's own and plainly hands every request on. */
function mayRefuse(app: NestApp, { file, node }: Found): boolean {
  const { ts } = file;
  const value = file.resolve(node);
  const name = /^\w*/.exec(value.getText())![0];
  const [declared] = app.findInSources((source) => functionsNamed(source, name));
  const own = ts.isFunctionLike(value) ? value : declared?.node;
  if (!own) return !PASSES_ALL.test(value.getText());

  const { body, parameters } = own as Ts.ArrowFunction;
  if (!body || ANSWERS.test(body.getText())) return true;
  const next = parameters[2]?.name.getText();
  const last = ts.isBlock(body) ? body.statements.at(-1) : body;
  // A function with no `next` is an async hook of Fastify's, or makes the middleware.
  return next !== undefined && last?.getText().replace(/^return |;$/g, '') !== `${next}()`;
}

/** The function of this name, or the method `use` of the class of this name. */
function functionsNamed(file: SourceFile, name: string): Ts.SignatureDeclaration[] {
  if (!file.text.includes(name)) return [];
  const nameOf = (node: Ts.Node): string | undefined => (node as Ts.NamedDeclaration).name?.getText();
  return file
    .findAll(file.ts.isFunctionLike)
    .filter((one) =>
      file.ts.isClassElement(one)
        ? nameOf(one) === 'use' && nameOf(one.parent) === name
        : (nameOf(one) ?? nameOf(one.parent)) === name,
    );
}
