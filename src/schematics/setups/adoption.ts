// An app that has been worked on keeps its folders and its URLs. No file is created, and no other folder is served.

import { posix } from 'node:path';
import type * as Ts from 'typescript';
import type { Plan } from '../plan.js';
import { holdsCode, isWithin, sourceOf } from '../read/folder-paths.js';
import { findGate } from '../read/middleware.js';
import type { NestApp } from '../read/nest-app.js';
import { findStaticFolders, type StaticFolder } from '../read/static-folders.js';
import { findViewEngine } from '../read/view-engine.js';
import { quote } from '../source-file.js';
import { helpersOption, takesHelpers } from '../steps/helpers.js';
import { rootInModule } from '../steps/move-expression.js';
import { guardOptions, type Registration, register } from '../steps/register.js';
import { replaceServeStatic } from '../steps/replace-serve-static.js';
import { StaticOptions } from './static-options.js';
import { newFolderOf, plainFolderOptions } from './views.js';

/** Uploads gain nothing from a hash, and may be too many to read at startup, as may all of `node_modules`. */
const LEFT_AS_IT_IS = /upload|attachment|storage|avatar|\b(?:files|media|te?mp)\b|node_modules\W*$/i;

export function planAdoption(plan: Plan, app: NestApp): void {
  const all = findStaticFolders(app);
  const engine = findViewEngine(app);
  const reasons: string[] = [];
  const chosen: StaticFolder[] = [];
  // `ServeStaticModule` has the first claim to a URL path, since a static call can stay beside the module.
  for (const one of all.toSorted((a, b) => Number(!a.entry) - Number(!b.entry))) {
    const reason = reasonToLeave(app, one, chosen);
    if (reason) reasons.push(`${labelOf(one)} in ${one.file.path} stays as it is, because ${reason}.`);
    else chosen.push(one);
  }

  const safe = chosen.filter((one) => one.entry ?? (engine && !obstacleToHashes(app, one)));
  const taken = safe.length > 0 ? safe : chosen;
  if (safe.length === 0) explainNoChange(plan, app, chosen, reasons);
  else for (const reason of reasons) plan.note(reason);
  if (taken.length === 0) {
    const options = [...plainFolderOptions(app, newFolderOf(app)), 'skipGuards: true', 'optional: true'];
    return register(plan, app, [{ options }]);
  }

  const staying = all.filter((one) => !taken.includes(one));
  const hashed = engine ? taken.filter((one) => !one.entry || canBeHashed(plan, app, one)) : [];
  const registrations = new Map<StaticFolder, Registration>();
  // The helpers, and `AssetEnvironment` with no name, belong to the folder that the views are likeliest to use.
  for (const one of new Set([...hashed, ...taken])) {
    const name = registrations.size > 0 ? nameOf(one, registrations.size) : undefined;
    const { options, imports = [], isLate } = registrationOf(plan, app, one, staying, hashed.includes(one));
    const hasHelpers = one === hashed[0] && takesHelpers(app, engine!);
    const helpers = hasHelpers ? helpersOption(app, engine!) : undefined;
    registrations.set(one, {
      name,
      isLate,
      options: [...options, ...(helpers?.options ?? []), ...guardOptions(plan, app), 'optional: true'],
      imports: [...imports, ...(helpers?.imports ?? [])],
    });
  }
  if (hashed.length > 0 && !takesHelpers(app, engine!))
    plan.note('To call helpers such as asset_url in your views, see "View engines" in docs/views.md.');

  replaceServeStatic(plan, app, all, registrations);
  const beside = [...registrations].flatMap(([{ entry }, registration]) => (entry ? [] : registration));
  if (beside.length > 0) register(plan, app, beside);
}

function reasonToLeave(app: NestApp, one: StaticFolder, chosen: readonly StaticFolder[]): string | undefined {
  const { file, call, entry, options, root, prefix, folder, urlPath } = one;
  if (!root) return 'its options are not written out there. docs/migrating.md shows how to move it by hand';
  if (LEFT_AS_IT_IS.test(`${prefix?.getText()} ${urlPath} ${root.getText()} ${folder ?? ''}`))
    return 'uploads and the like gain nothing from a hash. docs/migrating.md shows "uploads: true" for them';
  if (folder !== undefined && holdsCode(app, folder))
    return "its folder holds a project's source or the server's code. Give the public files a folder of their own";
  if (!/^(?:\/[\w.~@/-]*)?$/.test(file.stringOf(prefix) ?? '')) return 'its prefix is no plain path from "/"';
  if (urlPath === undefined && (!entry || file.valueOf('useGlobalPrefix', options)))
    return 'its prefix is worked out at run time';
  if (chosen.some((other) => urlPath !== undefined && other.urlPath === urlPath))
    return 'another folder has the same prefix';
  // A registration leaves out the root of another, so the outer one would lose some of its URLs.
  const nests = (other: string | undefined): boolean =>
    other !== undefined && folder !== undefined && other !== folder && isWithin(other, folder);
  if (chosen.some((other) => nests(other.folder))) return 'its folder lies in another that is served';
  if (entry) return undefined;
  // A call under a condition, or on a router, may not serve the folder where it seems to.
  const statement = file.ts.findAncestor(call, file.ts.isStatement)!;
  const isPlain = file.ts.isExpressionStatement(statement) && !/router/i.test(call.expression.getText());
  const block = file.ts.isTryStatement(statement.parent.parent)
    ? statement.parent.parent.parent
    : statement.parent;
  if (!isPlain || !(file.ts.isSourceFile(block) || file.ts.isFunctionLike(block.parent)))
    return 'it does not always run';
  return rootInModule(app, one) ? undefined : 'its folder is worked out at run time';
}

function explainNoChange(
  plan: Plan,
  app: NestApp,
  offered: readonly StaticFolder[],
  reasons: string[],
): void {
  for (const reason of reasons) plan.refuse(reason);
  for (const one of offered) {
    const obstacle = findViewEngine(app) && obstacleToHashes(app, one);
    plan.refuse(
      obstacle
        ? `${obstacle}, add "rewriteHtml: true" to the lines below.`
        : `The app renders no views, and ${labelOf(one)} in ${one.file.path} answers ahead of the module. ` +
            'To have the module send these files, add the lines below and remove that call.',
    );
  }
  if (offered.length === 0)
    plan.refuse(
      'The app serves no folder that this command can take over. To serve a front end, pass --root and its build folder. ' +
        `To set up views, pass --views hbs. The lines below serve a new folder, ${newFolderOf(app)}.`,
    );
}

/** Why pages may break, or a file may leak, if they link to the folder by URLs with a hash. It ends with the condition for doing so. */
function obstacleToHashes(app: NestApp, one: StaticFolder): string | undefined {
  const gate = findGate(app, one);
  if (gate)
    return (
      `The middleware at ${gate} may refuse a URL with a hash, or miss a file that it protects. ` +
      'Once it treats /app.1f2e3d4c.css as it does /app.css'
    );
  const worker = findStaticFolders(app)
    .flatMap(({ folder }) => (folder === undefined ? [] : app.project.list(sourceOf(app, folder)).subfiles))
    .find((name) => /^(?:sw|service-?worker)\.js$/i.test(name));
  return (
    worker &&
    `The service worker ${worker} may keep files by their plain URLs for use offline. If it does not`
  );
}

/** A plain folder gives each file a hash but has no pages, so it stands in for `ServeStaticModule` only where there are none. */
function canBeHashed(plan: Plan, app: NestApp, one: StaticFolder): boolean {
  if (obstacleToHashes(app, one)) return false;
  if (!new StaticOptions(plan, app, one).hasPages) return true;
  const paths = one.folder === undefined ? [] : app.project.filesBelow(sourceOf(app, one.folder));
  return (
    paths.some((path) => /\.(?:css|js)$/.test(path)) &&
    !paths.some((path) => posix.basename(path) === 'index.html')
  );
}

function registrationOf(
  plan: Plan,
  app: NestApp,
  one: StaticFolder,
  staying: readonly StaticFolder[],
  isHashed: boolean,
): Registration {
  const { entry, root, prefix, folder, urlPath } = one;
  const theirs = new StaticOptions(plan, app, one);
  const isSite = !isHashed && theirs.hasPages;
  const { code, imports } = entry
    ? { code: orElse(one, root!, 'client'), imports: [] }
    : rootInModule(app, one)!;
  const baseUrl = urlPath === undefined ? orElse(one, prefix!, '/') : quote(urlPath || '/');
  const options = [`root: ${code}`, ...(isSite && urlPath === '' ? [] : [`baseUrl: ${baseUrl}`])];
  const leftAlone = urlPathsBelow(plan, one, staying);
  if (isSite) options.push(theirs.site(leftAlone));
  else options.push('compress: true');
  if (isHashed && !obstacleToHashes(app, one)) options.push('rewriteHtml: true');

  const name = one.file.codeOf(root!).replace(/\s+/g, ' ');
  plan.say(
    isHashed
      ? `Your pages now link to the files of ${name} by URLs with a hash, which browsers keep for a year. No view needs an edit.`
      : `AssetsModule now serves ${name}, compressed. Browsers keep a file for a year if its name has a hash, and check any other as before.`,
  );
  const twin = staying.find((other) => !other.entry && other.urlPath === urlPath && other.folder === folder);
  if (twin && !isHashed)
    plan.note(
      `${labelOf(twin)} in ${twin.file.path} sends the same files first. They gain nothing until you remove it.`,
    );
  return {
    options: [...options, ...theirs.shared()],
    imports,
    isLate: !entry && code.includes('process.env'),
  };
}

/** The paths of the folders that stay below this one. It refuses the plan if a `ServeStaticModule` that stays is in the way. */
export function urlPathsBelow(
  plan: Plan,
  { folder, urlPath }: Pick<StaticFolder, 'folder' | 'urlPath'>,
  staying: readonly StaticFolder[],
): string[] {
  for (const other of staying.filter(({ entry }) => entry)) {
    const holdsOurs = other.folder !== undefined && folder !== undefined && isWithin(other.folder, folder);
    const mayHaveOurUrls = other.urlPath === undefined ? !other.prefix : other.urlPath === urlPath;
    if (holdsOurs || mayHaveOurUrls)
      plan.refuse(
        `${labelOf(other)} in ${other.file.path} would share its files or its URLs with AssetsModule. ` +
          "First give it a folder and a path of its own, such as '/uploads'.",
      );
  }
  return staying.flatMap((other) => (other.urlPath?.startsWith(`${urlPath}/`) ? other.urlPath : []));
}

/** The app's expression, with serve-static's default if it may be unset, as a value from the config may. */
function orElse({ file }: StaticFolder, node: Ts.Node, usual: string): string {
  const { ts } = file;
  const code = file.codeOf(node).replace(/ (?:\|\||\?\?) (?:undefined|''|"")$/, '');
  const value = file.resolve(node).getText();
  const isWorkedOut = /^(?:["'`]|(?:\w+\.)?(?:join|resolve)\w*\()|\?\?|\|\||\s[?+]\s|getOrThrow/.test(value);
  if (isWorkedOut && !/undefined|[:|?] (?:''|"")/.test(value)) return code;
  const needsBrackets = ts.isConditionalExpression(node) || code.includes('??');
  return `${needsBrackets ? `(${code})` : code} || ${quote(usual)}`;
}

function labelOf({ file, call, entry, root }: StaticFolder): string {
  const callee = entry ? 'ServeStaticModule' : call.expression.getText();
  return root ? `${callee} for ${file.codeOf(root).replace(/\s+/g, ' ')}` : callee;
}

function nameOf({ urlPath }: StaticFolder, position: number): string {
  if (urlPath === undefined) return `static-${position}`;
  return urlPath.slice(1) || 'top';
}
