import { posix } from 'node:path';
import type * as Ts from 'typescript';
import type { SourceFile } from '../source-file.js';
import type { NestApp } from './nest-app.js';

const OWN_FOLDER =
  /^(?:__dirname|import\.meta\.dirname|(?:path\.)?dirname\((?:__filename|fileURLToPath\(import\.meta\.url\))\))$/;

/** The folder that an expression such as `join(__dirname, '..', 'client')` stands for. Unset if only running the app would tell. */
export function folderMeantBy(app: NestApp, file: SourceFile, node: Ts.Node): string | undefined {
  // `__dirname` depends on where the compiler puts the file. A bundler puts the whole app at the top of its output.
  const below = posix.relative(app.sourceRoot, posix.dirname(file.path));
  const compiled = [posix.join('dist', app.folder), posix.join('dist', app.sourceRoot)];
  const folders = [...compiled.map((folder) => posix.join(folder, below)), compiled[0]!]
    .flatMap((ownFolder) => evaluate(file, node, ownFolder) ?? [])
    .filter((path) => path[0] !== '/')
    .map((path) => posix.join(path, '.').replace(/\/$/, ''));
  return folders.find((folder) => app.project.hasFolder(sourceOf(app, folder))) ?? folders[0];
}

/** Where the files of a folder are kept, if the compiler copies them into `dist`. Any other folder is its own source. */
export function sourceOf(app: NestApp, folder: string): string {
  const compiled = posix.join('dist', app.folder);
  const source = posix.join(app.sourceRoot, folder.slice(compiled.length));
  return isWithin(compiled, folder) && app.project.hasFolder(source) ? source : folder;
}

/** The module refuses to start with such a root, since anyone could download the code. */
export function holdsCode(app: NestApp, folder: string): boolean {
  const ofServer = [app.sourceRoot, posix.join('dist', app.sourceRoot)];
  if (/^[./]+$/.test(folder) || ofServer.some((code) => isWithin(folder, code))) return true;
  return app.project.has(`${folder}/package.json`) && !folder.includes('node_modules');
}

/** Whether `inner` is `outer` or lies below it. Both are folders, or both are URL paths. */
export function isWithin(outer: string, inner: string): boolean {
  return outer === '.' ? !inner.startsWith('..') : `${inner}/`.startsWith(`${outer}/`);
}

function evaluate(
  file: SourceFile,
  given: Ts.Node,
  ownFolder: string,
  depth: number = 0,
): string | undefined {
  const { ts } = file;
  const node = file.resolve(given);
  // Variables may refer to each other in a ring.
  if (depth > 20) return undefined;
  const joined = (parts: readonly Ts.Node[], separator: string): string | undefined => {
    const texts = parts.map((part) => evaluate(file, part, ownFolder, depth + 1));
    return texts.includes(undefined) ? undefined : texts.join(separator);
  };

  if (OWN_FOLDER.test(node.getText())) return ownFolder;
  if (node.getText() === 'process.cwd()') return '.';
  if (ts.isStringLiteralLike(node) || ts.isTemplateLiteralToken(node))
    return (node as Ts.LiteralLikeNode).text;
  if (ts.isTemplateExpression(node))
    return joined(
      [node.head, ...node.templateSpans.flatMap(({ expression, literal }) => [expression, literal])],
      '',
    );
  if (ts.isBinaryExpression(node) && node.operatorToken.kind === ts.SyntaxKind.PlusToken)
    return joined([node.left, node.right], '');
  if (ts.isCallExpression(node) && /^(?:\w+\.)?(?:join|resolve)$/.test(node.expression.getText()))
    return joined(node.arguments, '/');
  return ts.isIdentifier(node) && node !== given ? evaluate(file, node, ownFolder, depth + 1) : undefined;
}
