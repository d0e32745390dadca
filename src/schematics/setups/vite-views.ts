import { posix } from 'node:path';
import type { Plan } from '../plan.js';
import type { NestApp } from '../read/nest-app.js';
import { findStaticFolders, isUrlPathTaken } from '../read/static-folders.js';
import { quote } from '../source-file.js';
import { addFirstPage } from '../steps/first-page.js';
import { helpersOption } from '../steps/helpers.js';
import { keepFromCompiler } from '../steps/keep-apart.js';
import { setViewEngine } from '../steps/main-file.js';
import { addEngine, addPackage, defaultImport } from '../steps/packages.js';
import { guardOptions, OPTIONAL_IN_TESTS, register } from '../steps/register.js';
import { addToBuild, declareDevelopment, viteOption } from '../steps/scripts.js';
import { bytesOf, template } from '../templates.js';
import type { Engine } from './views.js';

const FOLDERS = ['views', 'frontend', 'static', 'build'];

/** Gives an app that has no views an engine, a layout and a first page, with Vite to build their assets. */
export function planViteViews(plan: Plan, app: NestApp, engine: Engine): void {
  const setupPath = `${app.sourceRoot}/views.ts`;
  const taken = takenPaths(app, setupPath);
  if (taken.length > 0)
    return plan.refuse(
      `--vite needs paths that the project already uses: ${taken.join(', ')}. ` +
        'Rename them, or add the Vite plugin by hand, as docs/builds.md shows.',
    );

  plan.say('Setting up views with Vite.');
  const enginePackage = engine === 'hbs' ? 'handlebars' : engine;
  registerBuildAndTopFiles(plan, app, enginePackage);
  const imported = createSetUp(plan, app, engine, setupPath);
  createStarterFiles(plan, app, engine);
  addFirstPage(plan, app, `index.${engine}`);

  addToBuild(plan, app, app.folder === '.' ? 'vite build' : `vite build ${app.folder}`);
  keepFromCompiler(plan, app.project, app.inApp('frontend'));
  ignoreInGit(plan, app, app.inApp('build'));
  addEngine(plan, app, enginePackage, imported);
  addPackage(plan, app, 'devDependencies', 'vite');
}

/**
 * Gives the packages that the set-up imports. Every set-up has a layout, and reads a partial again for each page
 * outside production. The package `hbs` is not used, since it reads its partials only at startup.
 */
function createSetUp(plan: Plan, app: NestApp, engine: Engine, path: string): string[] {
  const values = { views: quote(app.inApp('views')), layout: quote(app.inApp('views/layouts/main.ejs')) };
  const code = template(`vite/engines/${engine}-${app.platform.toLowerCase()}.ts`, values).replace(
    /^import (\w+) from '(.+)';$/gm,
    (_, name: string, specifier: string) => defaultImport(app, name, specifier),
  );
  plan.create(path, app.styled(code), 'set up the view engine');
  const line = `import { setUpViews } from '${app.specifierOf(app.mainPath, path)}';`;
  setViewEngine(plan, app, [line], 'setUpViews(app);');
  return app.project.parse(path)!.specifiers.filter((name) => !name.startsWith('@nestjs/'));
}

function createStarterFiles(plan: Plan, app: NestApp, engine: Engine): void {
  const packages = quote(posix.join(posix.relative(app.folder, '.'), app.workspace.top, 'node_modules'));
  const purposes = {
    'vite.config.mjs': 'build what the views name',
    [`views/layouts/main.${engine}`]: 'give every page a layout',
    [`views/partials/header.${engine}`]: 'give the layout a header',
    [`views/index.${engine}`]: 'give you a first page',
    'frontend/main.ts': 'give the pages a script',
    'frontend/styles.css': 'give the pages a stylesheet',
    'frontend/logo.svg': 'give the header an image',
    'frontend/tsconfig.json': "give your editor the browser's types",
  };
  for (const [path, purpose] of Object.entries(purposes))
    plan.create(app.inApp(path), template(`vite/${path}`, { packages }), purpose);
  plan.create(app.inApp('static/favicon.ico'), bytesOf('vite/static/favicon.ico'), 'answer /favicon.ico');
}

/** Vite empties `build/`, all of `static/` becomes public, and the layout would wrap any views that exist. */
function takenPaths(app: NestApp, setupPath: string): string[] {
  const { subdirs, subfiles } = app.project.list(app.folder);
  const names = [
    ...subdirs.filter((name) => FOLDERS.includes(name)),
    ...subfiles.filter((name) => name.startsWith('vite.config.')),
  ];
  return [
    ...names.map((name) => app.inApp(name)),
    ...(app.project.has(setupPath) ? [setupPath] : []),
    ...(isUrlPathTaken(app, '/assets') ? ['the URL /assets'] : []),
    ...(findStaticFolders(app).some(({ urlPath }) => !urlPath) ? ['a static folder at the URL /'] : []),
  ];
}

function registerBuildAndTopFiles(plan: Plan, app: NestApp, enginePackage: string): void {
  const { options: helpers, imports } = helpersOption(app, enginePackage);
  const guards = guardOptions(plan, app);
  const built = [
    `manifestPath: ${quote(app.inApp('build/.vite/manifest.json'))}`,
    ...helpers,
    'compress: true',
    viteOption(declareDevelopment(plan, app)),
    OPTIONAL_IN_TESTS,
  ];
  const atTop = [`root: ${quote(app.inApp('static'))}`, "baseUrl: '/'"];
  register(plan, app, [
    { options: [...built, ...guards], imports },
    { name: 'static', options: [...atTop, ...guards] },
  ]);
}

function ignoreInGit(plan: Plan, { project }: NestApp, folder: string): void {
  const text = project.read('.gitignore') ?? '';
  if (text.split('\n').some((line) => line.trim().replace(/^\/|\/$/g, '') === folder)) return;
  const lineEnd = text.includes('\r\n') ? '\r\n' : '\n';
  const earlier = /[^\n]$/.test(text) ? text + lineEnd : text;
  plan.write('.gitignore', `${earlier}/${folder}${lineEnd}`, "keep Vite's build out of git");
}
