import { posix } from 'node:path';
import { keepFromCompiler, quote } from './add-site.js';
import { addPackages, addPage, addToMain, type Engine, importOf, platformOf } from './add-views.js';
import type { NestApp } from './nest-app.js';
import type { Project } from './project.js';
import { engineSetupOf, setupFileOf } from './vite-views-engines.js';
import { starterFiles } from './vite-views-files.js';

const FOLDERS = ['views', 'frontend', 'static', 'build'];

/** Sets up views whose assets Vite builds. Gives whether it has added packages, which must then be installed. */
export function addViteViews(project: Project, app: NestApp, engine: Engine): boolean {
  const setupPath = `${project.sourceRoot}/views.ts`;
  refuseTakenPaths(project, setupPath);

  register(project, app, engine);
  app.markDevelopment();

  const platform = platformOf(project, app);
  const setup = engineSetupOf(engine, platform, project.inApp('views'), (name, specifier) =>
    importOf(project, name, specifier),
  );
  const code = setupFileOf(setup, platform);
  project.create(setupPath, project.parse(app.mainPath)?.styled(code, '') ?? code, 'set up the view engine');
  const extension = project.json('package.json')?.type === 'module' ? '.js' : '';
  addToMain(project, app, platform, {
    name: 'setUpViews',
    imports: [`import { setUpViews } from './views${extension}';`],
    setup: (variable) => `setUpViews(${variable});`,
  });

  const packages = posix.relative(project.inApp('.'), 'node_modules');
  for (const { path, content, purpose } of starterFiles(engine, packages))
    project.create(project.inApp(path), content, purpose);
  addPage(project, app, `index.${engine}`);
  addBuild(project, app);

  const changes = project.changes.length;
  addPackages(project, 'dependencies', setup.dependencies);
  addPackages(project, 'devDependencies', [...setup.types, 'vite']);
  return project.changes.length > changes;
}

/** Vite empties `build/`, all of `static/` becomes public, and the layout would wrap any views that exist. */
function refuseTakenPaths(project: Project, setupPath: string): void {
  const { subdirs, subfiles } = project.list(project.inApp('.'));
  const taken = [
    ...subdirs.filter((name) => FOLDERS.includes(name)),
    ...subfiles.filter((name) => name.startsWith('vite.config.')),
  ].map((name) => project.inApp(name));
  if (project.read(setupPath) !== undefined) taken.push(setupPath);
  if (taken.length > 0)
    throw new Error(
      `--vite needs paths that the project already uses: ${taken.join(', ')}. Nothing was changed. ` +
        'Rename them and run the command again, or add the Vite plugin by hand, as docs/builds.md shows.',
    );
}

function register(project: Project, app: NestApp, engine: Engine): void {
  const built = [
    `manifestPath: ${quote(project.inApp('build/.vite/manifest.json'))}`,
    `helpers: ${engine === 'hbs' ? '{ handlebars }' : '{ locals: true }'}`,
    'compress: true',
    "viteDevServer: process.env.NODE_ENV === 'development'",
    "optional: process.env.NODE_ENV === 'test'",
  ];
  const atTop = ["name: 'static'", `root: ${quote(project.inApp('static'))}`, "baseUrl: '/'"];
  app.register(built, engine === 'hbs' ? [importOf(project, 'handlebars')] : [], [atTop]);
}

function addBuild(project: Project, app: NestApp): void {
  const folder = project.inApp('.');
  const build = folder === '.' ? 'vite build' : `vite build ${folder}`;
  app.editScript('build', 'build the front end too', `nest build && ${build}`, (command) =>
    command.split(' && ').includes(build) ? command : `${command} && ${build}`,
  );
  keepFromCompiler(project, project.inApp('frontend'));
  ignoreInGit(project, project.inApp('build'));
}

function ignoreInGit(project: Project, folder: string): void {
  const text = project.read('.gitignore') ?? '';
  if (text.split('\n').some((line) => line.trim().replace(/^\/|\/$/g, '') === folder)) return;
  const lineEnd = text.includes('\r\n') ? '\r\n' : '\n';
  const earlier = /[^\n]$/.test(text) ? text + lineEnd : text;
  project.write('.gitignore', `${earlier}/${folder}${lineEnd}`, "keep Vite's build out of git");
}
