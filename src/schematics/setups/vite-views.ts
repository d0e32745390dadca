import { posix } from 'node:path';
import type { Plan } from '../plan.js';
import type { NestApp } from '../read/nest-app.js';
import { findStaticFolders, isUrlPathTaken } from '../read/static-folders.js';
import { quote } from '../source-file.js';
import { addFirstPage } from '../steps/first-page.js';
import { keepFromCompiler } from '../steps/keep-apart.js';
import { setViewEngine } from '../steps/main-file.js';
import { addPackages, defaultImport } from '../steps/packages.js';
import { guardOptions, type Import, OPTIONAL_IN_TESTS, register } from '../steps/register.js';
import { addToBuild, declareDevelopment, viteOption } from '../steps/scripts.js';
import type { Engine } from './views.js';
import { engineSetupOf, setupFileOf } from './vite-views-engines.js';
import { starterFiles } from './vite-views-files.js';

const FOLDERS = ['views', 'frontend', 'static', 'build'];

/** Gives an app that has no views an engine, a layout and a first page, with Vite to build their assets. */
export function planViteViews(plan: Plan, app: NestApp, engine: Engine): void {
  const { project, platform } = app;
  const setupPath = `${app.sourceRoot}/views.ts`;
  const taken = takenPaths(app, setupPath);
  if (taken.length > 0)
    return plan.refuse(
      `--vite needs paths that the project already uses: ${taken.join(', ')}. ` +
        'Rename them, or add the Vite plugin by hand, as docs/builds.md shows.',
    );

  plan.say('Setting up views with Vite.');
  registerBuildAndTopFiles(plan, app, engine);
  const setup = engineSetupOf(engine, platform, app.inApp('views'), (name, specifier) =>
    defaultImport(app, name, specifier),
  );
  const code = setupFileOf(setup, platform);
  plan.create(setupPath, project.parse(app.mainPath)?.styled(code, '') ?? code, 'set up the view engine');
  const setupImport = `import { setUpViews } from '${app.specifierOf(app.mainPath, setupPath)}';`;
  setViewEngine(plan, app, [['setUpViews', setupImport]], (variable) => `setUpViews(${variable});`);

  const packages = posix.join(posix.relative(app.folder, '.'), app.workspace.top, 'node_modules');
  for (const { path, content, purpose } of starterFiles(engine, packages))
    plan.create(app.inApp(path), content, purpose);
  addFirstPage(plan, app, `index.${engine}`);

  addToBuild(plan, app, app.folder === '.' ? 'vite build' : `vite build ${app.folder}`);
  keepFromCompiler(plan, project, app.inApp('frontend'));
  ignoreInGit(plan, app, app.inApp('build'));
  addPackages(plan, app, 'dependencies', setup.dependencies);
  addPackages(plan, app, 'devDependencies', [...setup.types, 'vite']);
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
    ...(app.project.read(setupPath) === undefined ? [] : [setupPath]),
    ...(isUrlPathTaken(app, '/assets') ? ['the URL /assets'] : []),
    ...(findStaticFolders(app).some(({ urlPath }) => !urlPath) ? ['a static folder at the URL /'] : []),
  ];
}

function registerBuildAndTopFiles(plan: Plan, app: NestApp, engine: Engine): void {
  const guards = guardOptions(plan, app);
  const built = [
    `manifestPath: ${quote(app.inApp('build/.vite/manifest.json'))}`,
    `helpers: ${engine === 'hbs' ? '{ handlebars }' : '{ locals: true }'}`,
    'compress: true',
    viteOption(declareDevelopment(plan, app)),
    OPTIONAL_IN_TESTS,
  ];
  const atTop = [`root: ${quote(app.inApp('static'))}`, "baseUrl: '/'"];
  const imports: Import[] = engine === 'hbs' ? [['handlebars', defaultImport(app, 'handlebars')]] : [];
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
