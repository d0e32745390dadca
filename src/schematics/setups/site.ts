// This folder has one file for each thing that `nest add` can set up. Each adds its steps to the plan.

import { posix } from 'node:path';
import type { Plan } from '../plan.js';
import { isOutsideProject } from '../project.js';
import { holdsCode } from '../read/folder-paths.js';
import type { FrontEnd } from '../read/front-end.js';
import type { NestApp } from '../read/nest-app.js';
import { findStaticFolders } from '../read/static-folders.js';
import { quote } from '../source-file.js';
import { keepFromCompiler, keepFromTests } from '../steps/keep-apart.js';
import { guardOptions, OPTIONAL_IN_TESTS, register } from '../steps/register.js';
import { areRoutesAtTop, freeRootRoute } from '../steps/root-route.js';
import { addToBuild, declareDevelopment, viteOption } from '../steps/scripts.js';
import { urlPathsBelow } from './adoption.js';

/** The code of a pattern for `/v1` and all below it, so that a wrong URL of the API still gets a 404 and not the page. */
const VERSION_PATHS = String.raw`/^\/v\d[\d.]*(?:\/|$)/`;

/** Serves a front end that the app does not serve yet. */
export function planSite(plan: Plan, app: NestApp, frontEnd: FrontEnd): void {
  const { folder, root, build, isVite, lacks } = frontEnd;
  const { project, workspace } = app;
  if (holdsCode(app, root))
    return plan.refuse(
      `${root} holds a project's source or the server's code, which anyone could then download. ` +
        'Build the front end into a folder of its own, and name it with --root.',
    );
  if (lacks) plan.refuse(lacks);
  plan.say(`Serving the front end from ${root}.`);

  const isBuiltWithApp = build !== undefined && !isOutsideProject(root) && !isOutsideProject(folder ?? '');
  const exclude = urlPathsBelow(plan, { folder: root, urlPath: '' }, findStaticFolders(app)).map(quote);
  // Under a global prefix, the module leaves the API's paths alone by itself.
  if (!app.globalPrefix && app.versioningInPath?.includes('prefix') === false) exclude.push(VERSION_PATHS);
  const isDevelopment = declareDevelopment(plan, app);
  const options = [
    `root: ${quote(root)}`,
    exclude.length > 0 ? `site: { exclude: [${exclude.join(', ')}] }` : 'site: true',
    developmentOption(app, frontEnd, isDevelopment),
    // The app started without this build until now. It must go on doing so wherever it is built or deployed alone.
    // In development `autoReload` starts without it too, and shows a page that waits for it, which `optional` would hide.
    isBuiltWithApp ? OPTIONAL_IN_TESTS : `optional: ${isVite ? 'true' : `!${isDevelopment}`}`,
    ...guardOptions(plan, app),
  ];
  register(plan, app, [{ options }]);

  if (areRoutesAtTop(app) && !freeRootRoute(plan, app))
    plan.note("A route of yours answers /, so the site's home page does not. Give that route another path.");

  if (!build) plan.note(`Add the command that builds ${root} to the script "build".`);
  else if (!workspace.buildsAll) addToBuild(plan, app, build, folder);
  if (folder === undefined) return;

  if (!isOutsideProject(folder)) {
    keepFromCompiler(plan, project, folder);
    keepFromTests(plan, project, folder);
    if (project.has(`${folder}/package.json`) && !project.hasFolder(`${folder}/node_modules`))
      plan.note(`Install the front end's packages in ${folder}.`);
  }
  if (!isVite)
    plan.note(`In development, run the front end's build or its watch mode too. The app follows ${root}.`);
}

function developmentOption(
  { project }: NestApp,
  { folder, root, isVite }: FrontEnd,
  isDevelopment: string,
): string {
  if (!isVite) return `autoReload: ${isDevelopment}`;
  // The module looks for Vite's config above the build's folder, so a config elsewhere must be named.
  const config = root.startsWith(`${folder}/`)
    ? undefined
    : project.list(folder!).subfiles.find((name) => name.startsWith('vite.config.'));
  return `${viteOption(isDevelopment)}${config ? ` && { configFile: ${quote(posix.join(folder!, config))} }` : ''}`;
}
