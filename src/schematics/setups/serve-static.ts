import { posix } from 'node:path';
import type * as Ts from 'typescript';
import type { Plan } from '../plan.js';
import { type FrontEnd, frontEndAt } from '../read/front-end.js';
import type { Found, NestApp } from '../read/nest-app.js';
import { type StaticFolder, uploadsInside } from '../read/static-folders.js';
import { quote, type SourceFile } from '../source-file.js';
import { type OptionLines, register } from '../steps/register.js';
import { areRoutesAtTop, findRootRoute } from '../steps/root-route.js';
import { developmentOption, excludedFor, noteRouteAtTop } from './site.js';

const CARRIED_OVER = ['rootPath', 'serveRoot', 'exclude', 'serveStaticOptions'];
/** The keys of `serveStaticOptions` for things that our module decides by itself. */
const NOT_NEEDED = [
  'cacheControl',
  'maxAge',
  'immutable',
  'etag',
  'lastModified',
  'acceptRanges',
  'fallthrough',
  'preCompressed',
];
/** What follows `/api` in each way to say "and all below it", such as `/api/(.*)`, `/api*` and `/api/{*path}`. */
const AND_BELOW = /^\/?(?:\(\.\*\)|\*\w*|\{\/?\*\w+\}|:\w+[*+]|:\w+\(\.\*\))$/;

/** Replaces the registrations of `ServeStaticModule` in `sites` with ours. Those in `others` stay as they are. */
export function planMigration(
  plan: Plan,
  app: NestApp,
  sites: readonly StaticFolder[],
  others: readonly StaticFolder[],
): void {
  const { file } = sites[0]!;
  if (sites.some((site) => site.file !== file))
    plan.refuse('ServeStaticModule serves front ends from several modules. Move its registrations into one.');

  for (const { file: caller, node } of app.platform === 'Fastify' ? sendFileCallsOf(app) : [])
    plan.refuse(
      `${caller.path} calls ${node.expression.getText()}(), which Fastify's reply gets from ServeStaticModule, and not from AssetsModule. ` +
        'Send the file with a StreamableFile, or register @fastify/static yourself with serve: false and migrate by hand.',
    );

  const options = sites.map((site) => optionsFor(plan, app, site, others, sites.length > 1));
  const place = {
    path: file.path,
    purpose: 'replace ServeStaticModule with AssetsModule',
    hint: 'In place of the front end in ServeStaticModule.forRoot',
    insert: (edited: SourceFile, code: string) => replaceCalls(edited, sites, code),
  };
  register(plan, app, { options, place });

  if (sites.some(({ urlPath }) => urlPath === '') && areRoutesAtTop(app) && findRootRoute(app))
    noteRouteAtTop(plan);
  plan.note(
    'In production the front end is read once, at startup, so restart the app after each build of it. See docs/migrating.md.',
  );
}

/** Calls such as `reply.sendFile(…)`. One such as `this.storage.download(…)` is of a service, and not of a reply. */
function sendFileCallsOf(app: NestApp): Found<Ts.CallExpression>[] {
  return [...app.callsOfMethod('sendFile'), ...app.callsOfMethod('download')].filter(
    ({ node }) => !node.getText().startsWith('this.'),
  );
}

/** Takes the sites out of their calls of `ServeStaticModule.forRoot`, and puts `code` beside the first call or in its place. */
function replaceCalls(file: SourceFile, sites: readonly StaticFolder[], code: string): boolean {
  const moved: Ts.Node[] = sites.flatMap(({ options }) => options ?? []);
  const calls = [...new Set(sites.map(({ call }) => call))];
  const [first] = calls as [Ts.CallExpression];
  const imports = first.parent;
  if (!file.ts.isArrayLiteralExpression(imports) || calls.some(({ parent }) => parent !== imports))
    return false;
  // A module that exports ServeStaticModule, say, would break without it.
  const mentions = file
    .findAll(file.ts.isIdentifier)
    .filter(({ text, parent }) => text === 'ServeStaticModule' && !file.ts.isImportSpecifier(parent));
  if (!mentions.every(({ parent }) => file.ts.isPropertyAccessExpression(parent))) return false;

  // A call that has another folder among its arguments stays, with that folder.
  const emptied = calls.filter((call) => call.arguments.every((argument) => moved.includes(argument)));
  if (emptied.includes(first)) file.replace(first, code);
  else file.addMemberAfter(first, code);
  for (const call of calls) if (!emptied.includes(call)) file.removeFrom(call.arguments, moved);
  file.removeFrom(
    imports.elements,
    emptied.filter((call) => call !== first),
  );
  if (emptied.length === mentions.length) file.removeImport('ServeStaticModule');
  return true;
}

function optionsFor(
  plan: Plan,
  app: NestApp,
  site: StaticFolder,
  others: readonly StaticFolder[],
  needsName: boolean,
): OptionLines {
  const { file, call, options, folder, urlPath } = site;
  const refuse = (what: string): void =>
    plan.refuse(
      `In ${file.path}, ServeStaticModule has ${what}, which this command cannot carry over. See docs/migrating.md.`,
    );
  if (options?.parent !== call || call.expression.getText().endsWith('Async'))
    refuse('options that are worked out at run time');
  if (urlPath === undefined || !/^(?:\/[\w.~@-]+)*$/.test(urlPath))
    refuse('a "serveRoot" that is no plain path');
  for (const key of options ? keysWithoutMatch(file, options) : []) refuse(`"${key}"`);
  const uploads = uploadsInside(app, folder!);
  if (uploads !== undefined)
    plan.refuse(
      `The app seems to store files in ${uploads}, and AssetsModule serves no file that appears after startup. ` +
        `Move that folder out of ${folder}, and give it a ServeStaticModule entry of its own.`,
    );

  const given = options && file.valueOf('exclude', options);
  const carried = given ? exclusionsOf(file, given) : [];
  if (!carried) refuse('a pattern in "exclude"');
  const exclude = new Set([
    ...(carried ?? []),
    ...excludedFor(plan, app, urlPath ?? '', others, folder!).map(quote),
  ]);
  const siteOptions = [
    `fallback: ${hasFallback(app, site) ? "'index.html'" : 'false'}`,
    ...(exclude.size > 0 ? [`exclude: [${[...exclude].join(', ')}]`] : []),
  ];
  const rootPath = options && file.valueOf('rootPath', options);

  return (isDevelopment) => [
    ...(needsName && urlPath ? [`name: ${quote(urlPath.slice(1).replace(/\W/g, '-'))}`] : []),
    `root: ${rootPath?.getText() ?? quote(folder!)}`,
    ...(urlPath ? [`baseUrl: ${quote(urlPath)}`] : []),
    `site: { ${siteOptions.join(', ')} }`,
    developmentOption(app, runnableFrontEnd(app, folder!), isDevelopment),
    // A public reply loses its cookies, and a front end may need the one that comes with its page.
    ...(sendsCsrfCookie(app) ? ['private: true'] : []),
    // serve-static starts with no build, too.
    'optional: true',
  ];
}

/**
 * Whether serve-static answers an unknown path with `index.html`. `fallthrough` decides that, even for a build that has
 * a `404.html`. It is on by default on Express, and off on Fastify.
 */
function hasFallback({ platform }: NestApp, { file, options }: StaticFolder): boolean {
  const inner = options && file.valueOf('serveStaticOptions', options);
  const fallthrough =
    inner && file.ts.isObjectLiteralExpression(inner) ? file.valueOf('fallthrough', inner) : undefined;
  return fallthrough ? fallthrough.getText() !== 'false' : platform !== 'Fastify';
}

function sendsCsrfCookie({ sources }: NestApp): boolean {
  return sources.some(({ text }) => /csurf|[cx]srf/i.test(text));
}

/** The app ran without Vite until now, so Vite goes into it only if it is installed. */
function runnableFrontEnd({ project, workspace }: NestApp, root: string): FrontEnd {
  const frontEnd = frontEndAt(project, workspace, root);
  const isInstalled = [frontEnd.folder ?? '.', '.', workspace.top].some(
    (folder) => project.read(posix.join(folder, 'node_modules/vite/package.json')) !== undefined,
  );
  return { ...frontEnd, isVite: frontEnd.isVite && isInstalled };
}

function keysWithoutMatch(file: SourceFile, options: Ts.ObjectLiteralExpression): string[] {
  const keysOf = (object: Ts.ObjectLiteralExpression): string[] =>
    object.properties.map((property) => property.name?.getText() ?? property.getText());
  const inner = file.valueOf('serveStaticOptions', options);
  const innerKeys = !inner
    ? []
    : file.ts.isObjectLiteralExpression(inner)
      ? keysOf(inner)
      : ['serveStaticOptions'];
  return [
    ...keysOf(options).filter((key) => !CARRIED_OVER.includes(key)),
    ...innerKeys.filter((key) => !NOT_NEEDED.includes(key)),
  ];
}

/** The code of each item for `site.exclude`. Gives `undefined` if a pattern has no equal there. */
function exclusionsOf(file: SourceFile, given: Ts.Node): string[] | undefined {
  const value = file.resolve(given);
  const items = (file.ts.isArrayLiteralExpression(value) ? [...value.elements] : [value]).map((item) => {
    if (file.ts.isRegularExpressionLiteral(item)) return item.text;
    const pattern = file.stringOf(item) ?? '';
    const prefix = /^(?:\/[\w.~@-]+)*/.exec(pattern)![0];
    const rest = pattern.slice(prefix.length);
    if (prefix === '') return undefined;
    if (AND_BELOW.test(rest)) return quote(prefix);
    // With no wildcard, a pattern covers that one path, whereas a string of ours covers all below it.
    return ['', '/'].includes(rest) ? `/^${prefix.replace(/[/.]/g, '\\$&')}\\/?$/` : undefined;
  });
  return items.every((item) => item !== undefined) ? items : undefined;
}
