import { isAbsolute, posix, relative } from 'node:path';
import { addSite } from './add-site.js';
import { addViews } from './add-views.js';
import { addViteViews } from './add-vite-views.js';
import { findFrontEnd } from './front-end.js';
import { NestApp } from './nest-app.js';
import { Project, type Tree } from './project.js';

interface Options {
  readonly sourceRoot?: string;
  readonly root?: unknown;
  readonly views?: unknown;
  readonly vite?: unknown;
}

interface Context {
  readonly logger: { info(message: string): void; warn(message: string): void };
  addTask(task: { toConfiguration(): object }): unknown;
}

const LOCKFILES = { pnpm: 'pnpm-lock.yaml', yarn: 'yarn.lock', bun: 'bun.lock' };

/** What `nest add nestjs-assets` runs. */
export function nestAdd({
  sourceRoot = 'src',
  root,
  views,
  vite = false,
}: Options): (tree: Tree, context: Context) => void {
  return (tree, context) => {
    if (views !== undefined && views !== 'hbs' && views !== 'ejs')
      throw new Error('--views takes hbs or ejs.');
    if (root !== undefined && (typeof root !== 'string' || views !== undefined))
      throw new Error('--root takes the folder that a front end builds into, and cannot go with --views.');
    if (typeof vite !== 'boolean' || (vite && views === undefined))
      throw new Error(
        '--vite takes no value, and goes with --views, as in "--views hbs --vite". A single-page app that Vite builds needs neither flag.',
      );
    const project = new Project(tree, posix.normalize(sourceRoot));
    const app = new NestApp(project);
    if (app.isRegistered)
      return context.logger.info(`${app.modulePath} has AssetsModule already. Nothing was changed.`);

    const frontEnd = views ? undefined : findFrontEnd(project, root && fromTop(root));
    if (frontEnd) addSite(project, app, frontEnd);
    else {
      const needsInstall = (vite ? addViteViews : addViews)(project, app, views ?? 'hbs');
      if (needsInstall) context.addTask(installation(project));
    }

    const found = frontEnd
      ? `Serving the front end from ${frontEnd.root}.`
      : views
        ? `Setting up views${vite ? ' with Vite' : ''}.`
        : 'No front end was found, so this sets up views. To serve one, undo it and pass --root.';
    context.logger.info(
      [
        found,
        ...[...new Set(project.changes)].map((change) => `  ${change}`),
        `Then run: ${packageManagerOf(project)} run start:dev`,
      ].join('\n'),
    );
    for (const message of new Set(project.todo)) context.logger.warn(message);
  };
}

function fromTop(path: string): string {
  return posix
    .normalize((isAbsolute(path) ? relative(process.cwd(), path) : path).replaceAll('\\', '/'))
    .replace(/\/$/, '');
}

function packageManagerOf(project: Project): string {
  const [locked] =
    Object.entries(LOCKFILES).find(([, lockfile]) => project.read(lockfile) !== undefined) ?? [];
  return locked ?? project.json('package.json')?.packageManager?.split('@')[0] ?? 'npm';
}

/** The task that the runtime calls `NodePackageInstallTask`. A dry run skips it. */
function installation(project: Project): { toConfiguration(): object } {
  const packageManager = packageManagerOf(project);
  const options = { command: 'install', packageManager, quiet: true, hideOutput: true };
  return { toConfiguration: () => ({ name: 'node-package', options }) };
}
