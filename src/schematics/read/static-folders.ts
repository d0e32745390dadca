import { posix } from 'node:path';
import type * as Ts from 'typescript';
import type { SourceFile } from '../source-file.js';
import { foldersMeantBy, sourceOfCompiled } from './folder-paths.js';
import { findFrontEnds } from './front-end.js';
import type { Found, NestApp } from './nest-app.js';

/** A folder that the app serves already, through `ServeStaticModule` or `useStaticAssets`. */
export interface StaticFolder {
  readonly file: SourceFile;
  readonly call: Ts.CallExpression;
  readonly isServeStatic: boolean;
  /** The object with `rootPath`, or the options of `useStaticAssets`. */
  readonly options?: Ts.ObjectLiteralExpression;
  /** Unset if only running the app would tell. */
  readonly folder?: string;
  /** Where it is served, such as `/uploads`, or an empty string for the top. Unset if only running the app would tell. */
  readonly urlPath?: string;
  /** A `front-end` has an `index.html`, or a tool builds it. `files` is any other folder that exists. */
  readonly holds: 'front-end' | 'uploads' | 'files' | 'unknown';
}

const UPLOADS = /upload|attachment|storage|avatars/i;

export function findStaticFolders(app: NestApp): StaticFolder[] {
  const builds = findFrontEnds(app.project, app.workspace).map(({ root }) => root);
  const registrations = app.findInSources((file) => [
    ...file.callsOf('ServeStaticModule.forRoot'),
    ...file.callsOf('ServeStaticModule.forRootAsync'),
  ]);
  const ofServeStatic = registrations.flatMap(({ file, node: call }) => {
    const objects = file
      .findAll(file.ts.isObjectLiteralExpression, call)
      .filter((one) => file.valueOf('rootPath', one));
    // Options that are given by a variable, or not at all, still stand for a folder.
    const isComplete = objects.length >= Math.max(1, call.arguments.length);
    return [...objects, ...(isComplete ? [] : [undefined])].map((options) => {
      const path = options && file.valueOf('rootPath', options);
      const urlPath = options && urlPathIn(file, options, 'serveRoot');
      return {
        file,
        call,
        isServeStatic: true,
        options,
        urlPath,
        ...classify(app, builds, file, path, urlPath),
      };
    });
  });
  const ofAdapter = app.callsOfMethod('useStaticAssets').map(({ file, node: call }) => {
    const options = call.arguments.find(file.ts.isObjectLiteralExpression);
    // Fastify takes the folder among the options, and Express before them.
    const path = (options && file.valueOf('root', options)) ?? call.arguments[0];
    const urlPath = options ? urlPathIn(file, options, 'prefix') : '';
    return {
      file,
      call,
      isServeStatic: false,
      options,
      urlPath,
      ...classify(app, builds, file, path, urlPath),
    };
  });
  return [...ofServeStatic, ...ofAdapter];
}

/** A folder inside `folder` where the app seems to store files while it runs. */
export function uploadsInside(app: NestApp, folder: string): string | undefined {
  const destinations = app
    .findInSources((file) => file.findAll(file.ts.isPropertyAssignment))
    .filter(({ node }) => /^dest(?:ination)?$/.test(node.name.getText()))
    .flatMap(({ file, node }): Found[] => [
      { file, node: node.initializer },
      // Multer also takes a function, which hands the folder to a callback.
      ...file
        .findAll(file.ts.isCallExpression, node)
        .flatMap((call) => call.arguments.slice(1, 2).map((last) => ({ file, node: last }))),
    ])
    .flatMap((found) => foldersMeantBy(app, found));
  const named = app.project.list(folder).subdirs.filter((name) => /^uploads?$/i.test(name));
  return [...destinations, ...named.map((name) => posix.join(folder, name))].find((path) =>
    `${path}/`.startsWith(`${folder}/`),
  );
}

/** Whether the app may answer URLs under a path such as `/assets` already, with a controller or a static folder. */
export function isUrlPathTaken(app: NestApp, folders: readonly StaticFolder[], urlPath: string): boolean {
  const startsThere = (path: string | undefined): boolean =>
    `${posix.join('/', path ?? '')}/`.startsWith(`${urlPath}/`);
  const routes = app.findInSources((file) => [...file.callsOf('Controller'), ...file.callsOf('Get')]);
  const hasSubfolder = ({ folder, holds }: StaticFolder): boolean =>
    holds === 'front-end'
      ? urlPath === '/assets'
      : folder !== undefined && app.project.hasFolder(folder + urlPath);
  return (
    routes.some(({ file, node }) => startsThere(file.stringOf(node.arguments[0]))) ||
    folders.some((one) => startsThere(one.urlPath) || (one.urlPath === '' && hasSubfolder(one)))
  );
}

function urlPathIn(file: SourceFile, options: Ts.ObjectLiteralExpression, key: string): string | undefined {
  const value = file.valueOf(key, options);
  const text = value ? file.stringOf(value) : '';
  return text === undefined ? undefined : posix.join('/', text, '.').replace(/\/$/, '');
}

function classify(
  app: NestApp,
  builds: readonly string[],
  file: SourceFile,
  path: Ts.Node | undefined,
  urlPath: string | undefined,
): Pick<StaticFolder, 'folder' | 'holds'> {
  const { project } = app;
  const candidates = path ? foldersMeantBy(app, { file, node: path }) : [];
  const hasPage = (folder: string | undefined): boolean =>
    folder !== undefined && project.read(`${folder}/index.html`) !== undefined;
  const frontEnd = candidates.find(
    (folder) => builds.includes(folder) || hasPage(folder) || hasPage(sourceOfCompiled(app, folder)),
  );
  if (frontEnd !== undefined) return { folder: frontEnd, holds: 'front-end' };

  const existing = candidates.find((folder) => project.hasFolder(folder));
  const folder = existing ?? candidates[0];
  const isWrittenTo = folder !== undefined && uploadsInside(app, folder) === folder;
  if (isWrittenTo || UPLOADS.test(`${path?.getText()} ${folder} ${urlPath}`))
    return { folder, holds: 'uploads' };
  return { folder, holds: existing === undefined ? 'unknown' : 'files' };
}
