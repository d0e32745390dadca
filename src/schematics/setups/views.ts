import type { Plan } from '../plan.js';
import type { NestApp } from '../read/nest-app.js';
import { findStaticFolders, isUrlPathTaken } from '../read/static-folders.js';
import { quote } from '../source-file.js';
import { addFirstPage } from '../steps/first-page.js';
import { setViewEngine } from '../steps/main-file.js';
import { addPackages, defaultImport } from '../steps/packages.js';
import { guardOptions, type Import, register } from '../steps/register.js';
import { declareDevelopment } from '../steps/scripts.js';

export type Engine = 'hbs' | 'ejs';

const MARKUP: Readonly<Record<Engine, readonly [title: string, tags: string]>> = {
  hbs: ['{{title}}', '{{asset_tags "styles.css"}}'],
  ejs: ['<%= title %>', "<%- asset_tags('styles.css') %>"],
};
const STYLESHEET =
  'body {\n  font-family: system-ui, sans-serif;\n  margin: 2rem;\n}\n\nh1 {\n  color: teal;\n}\n';

/** Gives an app that has no views an engine, a first page, and a plain folder for its files. */
export function planViews(plan: Plan, app: NestApp, engine: Engine): void {
  const { platform, project } = app;
  const name = engine === 'hbs' && platform === 'Fastify' ? 'handlebars' : engine;
  const engineImport: Import = [name, defaultImport(app, name)];
  const views = app.inApp('views');
  const assets = newFolderOf(app);
  plan.say('Setting up views.');

  const helpers = engine === 'hbs' ? `{ handlebars${name === 'hbs' ? ': hbs' : ''} }` : '{ locals: true }';
  const options = [
    ...plainFolderOptions(app, assets),
    `helpers: ${helpers}`,
    `autoReload: ${declareDevelopment(plan, app)}`,
    ...guardOptions(plan, app),
  ];
  register(plan, app, [{ options, imports: engine === 'hbs' ? [engineImport] : [] }]);
  if (platform === 'Express') {
    const setFolder = (variable: string): string =>
      views === 'views' ? '' : `${variable}.setBaseViewsDir(${quote(views)});\n`;
    setViewEngine(plan, app, [], (variable) => `${setFolder(variable)}${variable}.setViewEngine('${name}');`);
  } else {
    setViewEngine(
      plan,
      app,
      [engineImport],
      (variable) => `${variable}.setViewEngine({ engine: { ${name} }, root: ${quote(views)} });`,
    );
  }

  // A template of that name may be for mail, and need values that our controller does not have.
  const view =
    project.read(`${views}/index.${engine}`) === undefined ? `index.${engine}` : `first-page.${engine}`;
  const [title, tags] = MARKUP[engine];
  const page = `<!doctype html>\n<html lang="en">\n  <head>\n    <meta charset="utf-8" />\n    <title>${title}</title>\n    ${tags}\n  </head>\n  <body>\n    <h1>${title}</h1>\n  </body>\n</html>\n`;
  plan.create(`${views}/${view}`, page, 'give you a first page');
  plan.create(`${assets}/styles.css`, STYLESHEET, 'give that page a stylesheet');
  addFirstPage(plan, app, view);

  const isImported = engine === 'hbs' || platform !== 'Express';
  addPackages(plan, app, 'dependencies', platform === 'Fastify' ? ['@fastify/view', name] : [name]);
  addPackages(plan, app, 'devDependencies', isImported && name !== 'handlebars' ? [`@types/${name}`] : []);
}

/** A folder that exists may be private, or may be protected at its present URLs, so ours is one that does not. */
export function newFolderOf(app: NestApp): string {
  const isNew = (folder: string): boolean =>
    !app.project.hasFolder(folder) && !findStaticFolders(app).some((one) => one.folder === folder);
  return ['public', 'assets'].map((name) => app.inApp(name)).find(isNew) ?? app.inApp('view-assets');
}

/** The options for a plain folder, at a URL that the app does not use yet. */
export function plainFolderOptions(app: NestApp, root: string): string[] {
  const baseUrl = ['/assets', '/static'].find((path) => !isUrlPathTaken(app, path)) ?? '/hashed-assets';
  return [
    `root: ${quote(root)}`,
    ...(baseUrl === '/assets' ? [] : [`baseUrl: ${quote(baseUrl)}`]),
    'compress: true',
  ];
}
