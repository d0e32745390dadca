import { posix } from 'node:path';
import type * as Ts from 'typescript';
import type { SourceFile } from '../source-file.js';
import { folderMeantBy, isWithin } from './folder-paths.js';
import type { NestApp } from './nest-app.js';

/** A folder that the app serves already: an entry of `ServeStaticModule`, or a call such as `useStaticAssets`. */
export interface StaticFolder {
  readonly file: SourceFile;
  readonly call: Ts.CallExpression;
  /** Set for `ServeStaticModule`: the argument, or the member of the factory's array, that stands for this folder. */
  readonly entry?: Ts.Node;
  readonly options?: Ts.ObjectLiteralExpression;
  /** The app's expression for the folder. Unset if the options are not written out where the call is. */
  readonly root?: Ts.Node;
  /** The app's expression for the URL path. */
  readonly prefix?: Ts.Node;
  /** Unset if only running the app would tell. */
  readonly folder?: string;
  /** Such as `/uploads`, or an empty string for the top. Unset if only running the app would tell. */
  readonly urlPath?: string;
}

export function findStaticFolders(app: NestApp): StaticFolder[] {
  const written = app.sources.flatMap((file) => [...entriesIn(file), ...staticCallsIn(file)]);
  return written.map((one) => ({
    ...one,
    folder: one.root && folderMeantBy(app, one.file, one.root),
    urlPath: one.root && urlPathOf(app, one),
  }));
}

/** The arrays that the factory of `forRootAsync` returns. There are none unless it writes out each in its `return`. */
export function returnedArraysOf(file: SourceFile, call: Ts.CallExpression): Ts.ArrayLiteralExpression[] {
  const { ts } = file;
  const factory = file.valueOf('useFactory', file.objectOf(call.arguments[0]));
  const body = factory && (factory as Ts.ArrowFunction).body;
  if (!body) return [];
  const returns = file
    .findAll(ts.isReturnStatement, body)
    .filter((one) => ts.findAncestor(one, ts.isFunctionLike) === factory);
  const results = ts.isBlock(body) ? returns.map((one) => one.expression ?? one) : [body];
  return results.every(ts.isArrayLiteralExpression) ? results : [];
}

/** Whether the app may answer URLs under a path such as `/assets` already, with a controller or a static folder. */
export function isUrlPathTaken(app: NestApp, urlPath: string): boolean {
  const startsThere = (path: string | undefined): boolean => isWithin(urlPath, posix.join('/', path ?? ''));
  const mayHaveSubfolder = ({ folder }: StaticFolder): boolean =>
    folder !== undefined && app.project.hasFolder(folder)
      ? app.project.hasFolder(folder + urlPath)
      : urlPath === '/assets';
  const routes = app.findInSources((file) => [...file.callsOf('Controller'), ...file.callsOf('Get')]);
  return (
    routes.some(({ file, node }) => startsThere(file.stringOf(node.arguments[0]))) ||
    findStaticFolders(app).some((one) => startsThere(one.urlPath) || (!one.urlPath && mayHaveSubfolder(one)))
  );
}

function entriesIn(file: SourceFile): StaticFolder[] {
  const folderOf = (call: Ts.CallExpression, entry: Ts.Node): StaticFolder => {
    const options = file.objectOf(entry);
    const [root, prefix] = [file.valueOf('rootPath', options), file.valueOf('serveRoot', options)];
    return { file, call, entry, options, root, prefix };
  };
  const ofSync = file
    .callsOf('ServeStaticModule.forRoot')
    .flatMap((call) => call.arguments.map((entry) => folderOf(call, entry)));
  const ofAsync = file.callsOf('ServeStaticModule.forRootAsync').flatMap((call) => {
    const [array, other] = returnedArraysOf(file, call).filter(({ elements }) => elements.length > 0);
    return array && !other
      ? array.elements.map((entry) => folderOf(call, entry))
      : { file, call, entry: call };
  });
  return [...ofSync, ...ofAsync];
}

function staticCallsIn(file: SourceFile): StaticFolder[] {
  const ofAdapter = file.callsOfMethod('useStaticAssets');
  const ofFastify = file
    .callsOfMethod('register')
    .filter(({ arguments: [plugin] }) => /fastify\W?static/i.test(plugin?.getText() ?? ''));
  const ofExpress = file
    .callsOfMethod('use')
    .filter((call) => file.callsOf('express.static', call).length > 0);

  return [...ofAdapter, ...ofFastify, ...ofExpress]
    .sort((a, b) => a.pos - b.pos)
    .map((call) => {
      const [inner] = file.callsOf('express.static', call);
      // Fastify takes the folder among the options, and Express before them.
      const [first, second] = (inner ?? call).arguments;
      const options = file.objectOf(second ?? first);
      if (second && !options) return { file, call };
      const mountPath = call.arguments[0] === inner ? undefined : call.arguments[0];
      const prefix = inner ? mountPath : file.valueOf('prefix', options);
      return { file, call, options, root: file.valueOf('root', options) ?? first, prefix };
    });
}

function urlPathOf(app: NestApp, { file, options, prefix }: StaticFolder): string | undefined {
  const own = prefix ? file.stringOf(prefix) : '';
  const usesGlobal = (file.valueOf('useGlobalPrefix', options)?.getText() ?? 'false') !== 'false';
  const { globalPrefix } = app;
  const outer = usesGlobal && globalPrefix ? globalPrefix.file.stringOf(globalPrefix.node.arguments[0]) : '';
  if (own === undefined || outer === undefined) return undefined;
  return posix.join('/', outer, own).replace(/\/$/, '');
}
