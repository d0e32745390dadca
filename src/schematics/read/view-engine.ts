import type { SourceFile } from '../source-file.js';
import type { NestApp } from './nest-app.js';

/** A view engine by the name of its package, or `unknown` for one that we cannot name. */
export type OwnEngine = (typeof ENGINES)[number] | 'unknown';

const ENGINES = [
  'express-handlebars',
  'hbs',
  'handlebars',
  'ejs',
  'pug',
  'eta',
  'nunjucks',
  'liquidjs',
] as const;

/** The engine that the app renders its views with. Gives `undefined` if it has no views. */
export function findViewEngine(app: NestApp): OwnEngine | undefined {
  const setUps = app.findInSources((file) => [
    ...file.callsOfMethod('setViewEngine'),
    ...file.callsOfMethod('set').filter((call) => file.stringOf(call.arguments[0]) === 'view engine'),
    // Fastify's plugin, when the app registers it by itself.
    ...file.callsOfMethod('register').filter((call) => /\bengine: *\{/.test(call.getText())),
    ...file.callsOf('nunjucks.configure').filter((call) => call.getText().includes('express')),
  ]);
  const renders = (file: SourceFile): boolean =>
    file.path.endsWith('.tsx') || file.callsOf('Render').length > 0;
  if (setUps.length === 0) return app.sources.some(renders) ? 'unknown' : undefined;

  // On Express the name in the call is only an extension. Under `hbs` or `html`, any of these may be at work.
  const imported = setUps.flatMap(({ file }) => file.specifiers);
  const registersItself = (['express-handlebars', 'nunjucks', 'liquidjs', 'eta'] as const).find((name) =>
    imported.includes(name),
  );
  const words = setUps.flatMap(({ file, node }) => [
    ...node.getText().split(/[^\w-]+/),
    file.stringOf(node.arguments[0]),
  ]);
  const fromImports = ENGINES.filter((name) => imported.includes(name));
  return registersItself ?? ENGINES.find((name) => words.includes(name)) ?? fromImports[0] ?? 'unknown';
}
