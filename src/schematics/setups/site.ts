// This folder has one file for each thing that `nest add` can set up. Each adds its steps to the plan.

import { posix } from 'node:path';
import type { Plan } from '../plan.js';
import { isOutsideProject } from '../project.js';
import type { FrontEnd } from '../read/front-end.js';
import type { Found, NestApp } from '../read/nest-app.js';
import type { StaticFolder } from '../read/static-folders.js';
import { quote } from '../source-file.js';
import { keepFromCompiler, keepFromTests } from '../steps/keep-apart.js';
import { OPTIONAL_IN_TESTS, register } from '../steps/register.js';
import { areRoutesAtTop, findRootRoute, moveGeneratedRoute } from '../steps/root-route.js';
import { addToBuild } from '../steps/scripts.js';

/** The code of a pattern for `/v1` and all below it, so that a wrong URL of the API still gets a 404 and not the page. */
const VERSION_PATHS = String.raw`/^\/v\d[\d.]*(?:\/|$)/`;

/** Serves a front end that the app does not serve yet. `others` are the folders that it serves already. */
export function planSite(
  plan: Plan,
  app: NestApp,
  frontEnd: FrontEnd,
  others: readonly StaticFolder[],
): void {
  const { folder, root, build, isVite, lacks } = frontEnd;
  const { project, workspace } = app;
  if (lacks) plan.refuse(lacks);

  const isBuiltWithApp = build !== undefined && !isOutsideProject(root) && !isOutsideProject(folder ?? '');
  const exclude = excludedFor(plan, app, '', others, root).map(quote);
  if (hasVersionsAtTop(app)) exclude.push(VERSION_PATHS);
  const options = (isDevelopment: string): string[] => [
    `root: ${quote(root)}`,
    exclude.length > 0 ? `site: { exclude: [${exclude.join(', ')}] }` : 'site: true',
    developmentOption(app, frontEnd, isDevelopment),
    // The app started without this build until now. It must go on doing so wherever it is built or deployed alone.
    // In development `autoReload` starts without it too, and shows a page that waits for it, which `optional` would hide.
    isBuiltWithApp ? OPTIONAL_IN_TESTS : `optional: ${isVite ? 'true' : `!${isDevelopment}`}`,
  ];
  register(plan, app, { options: [options] });

  const route = areRoutesAtTop(app) ? findRootRoute(app) : undefined;
  if (route && !moveGeneratedRoute(plan, app, route)) noteRouteAtTop(plan);

  if (!build) plan.note(`Add the command that builds ${root} to the script "build".`);
  else if (!workspace.buildsAll) addToBuild(plan, app, build, folder);
  if (folder === undefined) return;

  if (!isOutsideProject(folder)) {
    keepFromCompiler(plan, project, folder);
    keepFromTests(plan, project, folder);
  }
  const { subfiles, subdirs } = project.list(folder);
  if (
    subfiles.includes('package.json') &&
    !subdirs.includes('node_modules') &&
    !workspace.members.includes(folder)
  )
    plan.note(`Install the front end's packages in ${folder}.`);
  if (!isVite)
    plan.note(`In development, run the front end's build or its watch mode too. The app follows ${root}.`);
}

/** Whether the API's paths begin with a version, as in `/v1/users`. Under a global prefix, the module leaves them alone. */
function hasVersionsAtTop(app: NestApp): boolean {
  const isInPath = ({ node }: Found): boolean => !/HEADER|MEDIA_TYPE|CUSTOM|prefix/.test(node.getText());
  return !app.globalPrefix && app.callsOfMethod('enableVersioning').some(isInPath);
}

export function noteRouteAtTop(plan: Plan): void {
  plan.note("A route of yours answers /, so the site's home page does not. Give that route another path.");
}

export function developmentOption(
  { project }: NestApp,
  { folder, root, isVite }: FrontEnd,
  isDevelopment: string,
): string {
  if (!isVite) return `autoReload: ${isDevelopment}`;
  // The module looks for Vite's config above the build's folder, so a config elsewhere must be named.
  const config = root.startsWith(`${folder}/`)
    ? undefined
    : project.list(folder!).subfiles.find((name) => name.startsWith('vite.config.'));
  return `viteDevServer: ${isDevelopment}${config ? ` && { configFile: ${quote(posix.join(folder!, config))} }` : ''}`;
}

/**
 * The paths of the static folders that stay, which a site at `sitePath` must not answer with its page. The plan is
 * refused if one of those folders and the site would compete for the same URLs.
 */
export function excludedFor(
  plan: Plan,
  app: NestApp,
  sitePath: string,
  others: readonly StaticFolder[],
  root: string,
): string[] {
  for (const { file, isServeStatic, urlPath, folder } of others) {
    // On Express, `useStaticAssets` answers only for the files that it has, and leaves all other URLs to the site.
    const answersEveryUrl = isServeStatic || app.platform === 'Fastify';
    if (folder === root || (answersEveryUrl && (urlPath === undefined || urlPath === sitePath)))
      plan.refuse(
        `${file.path} serves a folder with ${isServeStatic ? 'ServeStaticModule' : 'useStaticAssets'}, at URLs that the site may need too. ` +
          "If it is the front end, replace it with AssetsModule. If not, give it a path of its own, such as '/uploads'.",
      );
  }
  return others.flatMap(({ urlPath }) => (urlPath?.startsWith(`${sitePath}/`) ? [urlPath] : []));
}
