// This folder is `nest add nestjs-assets`. It reads the project (`read/`), chooses one of the set-ups (`setups/`), and
// collects its changes in a `Plan`. Files are written only if the whole plan is safe.

import { isAbsolute, posix, relative } from 'node:path';
import { type Logger, Plan } from './plan.js';
import { dependsOn, Project, type Tree } from './project.js';
import { frontEndAt, onlyFrontEnd } from './read/front-end.js';
import { NestApp } from './read/nest-app.js';
import { findStaticFolders } from './read/static-folders.js';
import { isStock } from './read/stock.js';
import { findViewEngine } from './read/view-engine.js';
import { planAdoption } from './setups/adoption.js';
import { planSite } from './setups/site.js';
import { type Engine, planViews } from './setups/views.js';
import { planViteViews } from './setups/vite-views.js';

interface Options {
  readonly sourceRoot?: string;
  readonly root?: unknown;
  readonly views?: unknown;
  readonly vite?: unknown;
}

interface Flags {
  readonly root?: string;
  readonly views?: Engine;
  readonly vite: boolean;
}

interface Context {
  readonly logger: Logger;
  addTask(task: { toConfiguration(): object }): unknown;
}

export function nestAdd(options: Options): (tree: Tree, context: Context) => void {
  return (tree, context) => {
    const flags = flagsOf(options);
    const project = new Project(tree);
    const app = findApp(project, posix.normalize(options.sourceRoot ?? 'src'));
    if (typeof app === 'string') return context.logger.warn(`Nothing was changed. ${app}`);
    const done = app.sources.find(
      (file) => file.specifiers.includes('nestjs-assets') && file.uses('AssetsModule'),
    );
    if (done) return context.logger.info(`${done.path} has AssetsModule already. Nothing was changed.`);
    if (app.nestVersion < 11)
      return context.logger.warn(
        `Nothing was changed. nestjs-assets needs Nest 11 or later, and this app has Nest ${app.nestVersion}. Upgrade Nest, and run the command again.`,
      );

    const plan = new Plan(project);
    planSetUp(plan, app, flags);
    if (!plan.isSafe) return plan.explainRefusal(context.logger);
    plan.carryOut(context.logger);
    if (plan.needsInstall) context.addTask(installation(app.workspace.packageManager));
  };
}

function flagsOf({ root, views, vite = false }: Options): Flags {
  if (views !== undefined && views !== 'hbs' && views !== 'ejs') throw new Error('--views takes hbs or ejs.');
  if (root !== undefined && (typeof root !== 'string' || views !== undefined))
    throw new Error('--root takes the folder that a front end builds into, and cannot go with --views.');
  if (typeof vite !== 'boolean' || (vite && views === undefined))
    throw new Error(
      '--vite takes no value, and goes with --views, as in "--views hbs --vite". A single-page app that Vite builds needs neither flag.',
    );
  return { root: root && fromTop(root), views, vite };
}

/** Gives a sentence in place of the app if the command has to run in another folder. */
function findApp(project: Project, sourceRoot: string): NestApp | string {
  const app = new NestApp(project, sourceRoot);
  if (project.has(app.mainPath)) return app;
  const isApp = (folder: string): boolean =>
    dependsOn(project.json(`${folder}/package.json`), '@nestjs/core') ||
    project.read(`${folder}/src/main.ts`)?.includes('NestFactory') === true;
  const folders = project.subprojects().filter(isApp);
  // Nx keeps an app's packages at the top, and has no `nest-cli.json` that would name the app.
  const [only, other] = folders;
  if (only && !other && !project.has(`${only}/package.json`)) return new NestApp(project, `${only}/src`);
  const where = folders.join(' or ') || 'the folder of your Nest app';
  return `There is no Nest app here, since ${app.mainPath} does not exist. Install nestjs-assets in ${where}, and run the command there.`;
}

function planSetUp(plan: Plan, app: NestApp, { root, views, vite }: Flags): void {
  if (root !== undefined) {
    const isServed = findStaticFolders(app).some(({ folder }) => folder === root);
    return isServed ? planAdoption(plan, app) : planSite(plan, app, frontEndAt(app, root));
  }
  if (views !== undefined) {
    const own = findViewEngine(app);
    if (!own) return (vite ? planViteViews : planViews)(plan, app, views);
    const isSameEngine = own === views || (views === 'hbs' && own.endsWith('handlebars'));
    if (isSameEngine && !vite) return planAdoption(plan, app);
    return plan.refuse(
      'The app has a view engine of its own, and a second one would break its pages. Run the command with no flags to ' +
        'give your views the helpers. To build their assets with Vite, see docs/builds.md.',
    );
  }
  if (!isStock(app)) return planAdoption(plan, app);

  const frontEnd = onlyFrontEnd(app);
  if (frontEnd) return planSite(plan, app, frontEnd);
  plan.say('No front end was found. To serve one in place of these views, undo this and pass --root.');
  planViews(plan, app, 'hbs');
}

function fromTop(path: string): string {
  return posix
    .normalize((isAbsolute(path) ? relative(process.cwd(), path) : path).replaceAll('\\', '/'))
    .replace(/\/$/, '');
}

/** The task that the runtime calls `NodePackageInstallTask`. A dry run skips it. */
function installation(packageManager: string): { toConfiguration(): object } {
  const options = { command: 'install', packageManager, quiet: true, hideOutput: true };
  return { toConfiguration: () => ({ name: 'node-package', options }) };
}
