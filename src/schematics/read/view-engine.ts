import type { SourceFile } from '../source-file.js';
import type { NestApp } from './nest-app.js';

/** On Express the name in a call is only an extension. Under `hbs` or `html`, any of these may be at work. */
const REGISTER_THEMSELVES = ['express-handlebars', 'nunjucks', 'liquidjs', 'eta'];
const ENGINES = [...REGISTER_THEMSELVES, 'hbs', 'handlebars', 'ejs', 'pug'];

/** The package that renders the app's views, or `unknown` for one that we cannot name. Unset if the app has no views. */
export function findViewEngine(app: NestApp): string | undefined {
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

  const imported = setUps.flatMap(({ file }) => file.specifiers);
  const words = setUps.flatMap(({ file, node }) => [
    ...node.getText().split(/[^\w-]+/),
    file.stringOf(node.arguments[0]),
  ]);
  const evidence = [imported.filter((name) => REGISTER_THEMSELVES.includes(name)), words, imported];
  return evidence.flatMap((names) => ENGINES.filter((name) => names.includes(name)))[0] ?? 'unknown';
}
