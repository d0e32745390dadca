// This folder is `nest add nestjs-assets`. It reads the project (`read/`), chooses one of the set-ups (`setups/`), and
// collects its changes in a `Plan`. Files are written only if the whole plan is safe.

import { isAbsolute, posix, relative } from 'node:path';
import { type Logger, Plan } from './plan.js';
import { dependsOn, Project, type Tree } from './project.js';
import { frontEndAt, onlyFrontEnd } from './read/front-end.js';
import { NestApp } from './read/nest-app.js';
import { findStaticFolders } from './read/static-folders.js';
import { findViewEngine } from './read/view-engine.js';
import { planHelpers } from './setups/own-views.js';
import { planMigration } from './setups/serve-static.js';
import { planSite } from './setups/site.js';
import { type Engine, planViews } from './setups/views.js';
import { planViteViews } from './setups/vite-views.js';
import { developmentScripts } from './steps/scripts.js';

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
    const app = new NestApp(project, posix.normalize(options.sourceRoot ?? 'src'));
    const { registeredIn } = app;
    if (registeredIn)
      return context.logger.info(`${registeredIn} has AssetsModule already. Nothing was changed.`);

    const plan = new Plan(project);
    const summary = app.exists ? planSetUp(plan, app, flags) : refuseWithoutApp(plan, app);
    if (!plan.isSafe) return plan.explainRefusal(context.logger);
    const { packageManager } = app.workspace;
    plan.carryOut(context.logger, summary, `${packageManager} run ${developmentScripts(plan, app)[0]}`);
    if (plan.needsInstall) context.addTask(installation(packageManager));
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

/** Chooses what to set up, adds it to the plan, and returns a sentence that says what it chose. */
function planSetUp(plan: Plan, app: NestApp, flags: Flags): string {
  const ownEngine = findViewEngine(app);
  const site = flags.views ? undefined : planFrontEnd(plan, app, flags.root, ownEngine !== undefined);
  if (site !== undefined) return site;

  if (ownEngine) {
    const isSameEngine =
      ownEngine === flags.views || (flags.views === 'hbs' && ownEngine.endsWith('handlebars'));
    if (flags.vite || (flags.views && !isSameEngine))
      plan.refuse(
        'The app has a view engine of its own, and a second one would break its pages. Run the command with no flags to ' +
          'give your views the helpers. To build their assets with Vite, see docs/builds.md.',
      );
    else planHelpers(plan, app, ownEngine);
    return 'Adding the helpers to your views.';
  }
  (flags.vite ? planViteViews : planViews)(plan, app, flags.views ?? 'hbs');
  return flags.views
    ? `Setting up views${flags.vite ? ' with Vite' : ''}.`
    : 'No front end was found, so this sets up views. To serve one, undo it and pass --root.';
}

/** Gives `undefined` if the project has no front end to serve as a site. */
function planFrontEnd(
  plan: Plan,
  app: NestApp,
  root: string | undefined,
  hasViews: boolean,
): string | undefined {
  const served = findStaticFolders(app);
  const ofServeStatic = served.filter(({ isServeStatic }) => isServeStatic);
  const unknown = ofServeStatic.filter(({ holds }) => holds === 'unknown');
  const sites =
    root === undefined
      ? ofServeStatic.filter(({ holds }) => holds === 'front-end')
      : ofServeStatic.filter(
          (one) =>
            one.folder === root || (one.folder === undefined && unknown.length === 1 && unknown[0] === one),
        );
  if (sites.length > 0) {
    const withFolders = sites.map((site) => ({ ...site, folder: site.folder ?? root }));
    planMigration(
      plan,
      app,
      withFolders,
      served.filter((one) => !sites.includes(one)),
    );
    return `Serving the front end from ${withFolders.map(({ folder }) => folder).join(' and ')}, in place of ServeStaticModule.`;
  }
  if (root === undefined && unknown.length > 0 && !hasViews) {
    plan.refuse(
      `${unknown[0]!.file.path} has a ServeStaticModule, and it is not clear what its folder holds. ` +
        'If it is the front end, build it first, or name its folder with --root. If you want views, pass --views.',
    );
    return '';
  }

  const frontEnd =
    root === undefined
      ? onlyFrontEnd(app.project, app.workspace)
      : frontEndAt(app.project, app.workspace, root);
  if (!frontEnd) return undefined;
  planSite(plan, app, frontEnd, served);
  return `Serving the front end from ${frontEnd.root}.`;
}

function refuseWithoutApp(plan: Plan, { project, workspace, mainPath }: NestApp): string {
  const apps = workspace.members.filter((folder) =>
    dependsOn(project.json(`${folder}/package.json`), '@nestjs/core'),
  );
  const where = apps.length > 0 ? apps.join(' or ') : 'the folder of your Nest app';
  plan.refuse(
    `There is no Nest app here, since ${mainPath} does not exist. Install nestjs-assets in ${where}, and run the command there.`,
  );
  return '';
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
