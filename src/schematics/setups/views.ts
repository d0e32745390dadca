import type { Plan } from '../plan.js';
import type { NestApp } from '../read/nest-app.js';
import { findStaticFolders, isUrlPathTaken } from '../read/static-folders.js';
import { quote } from '../source-file.js';
import { addFirstPage } from '../steps/first-page.js';
import { helpersOption } from '../steps/helpers.js';
import { setViewEngine } from '../steps/main-file.js';
import { addEngine, defaultImport } from '../steps/packages.js';
import { guardOptions, register } from '../steps/register.js';
import { declareDevelopment } from '../steps/scripts.js';
import { template } from '../templates.js';

export type Engine = 'hbs' | 'ejs';

/** Gives an app that has no views an engine, a first page, and a plain folder for its files. */
export function planViews(plan: Plan, app: NestApp, engine: Engine): void {
  const { platform, project } = app;
  const name = engine === 'hbs' && platform === 'Fastify' ? 'handlebars' : engine;
  const views = app.inApp('views');
  const assets = newFolderOf(app);
  plan.say('Setting up views.');

  const helpers = helpersOption(app, name);
  const options = [
    ...plainFolderOptions(app, assets),
    ...helpers.options,
    `autoReload: ${declareDevelopment(plan, app)}`,
    ...guardOptions(plan, app),
  ];
  register(plan, app, [{ options, imports: helpers.imports }]);
  if (platform === 'Express') {
    const setFolder = views === 'views' ? '' : `app.setBaseViewsDir(${quote(views)});\n`;
    setViewEngine(plan, app, [], `${setFolder}app.setViewEngine('${name}');`);
  } else {
    const setup = `app.setViewEngine({ engine: { ${name} }, root: ${quote(views)} });`;
    setViewEngine(plan, app, [defaultImport(app, name)], setup);
  }

  // A template of that name may be for mail, and need values that our controller does not have.
  const view = project.has(`${views}/index.${engine}`) ? `first-page.${engine}` : `index.${engine}`;
  plan.create(`${views}/${view}`, template(`plain/index.${engine}`), 'give you a first page');
  plan.create(`${assets}/styles.css`, template('plain/styles.css'), 'give that page a stylesheet');
  addFirstPage(plan, app, view);
  addEngine(plan, app, name, engine === 'hbs' || platform !== 'Express' ? [name] : []);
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
