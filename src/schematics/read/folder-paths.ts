import { posix } from 'node:path';
import type * as Ts from 'typescript';
import type { SourceFile } from '../source-file.js';
import type { Found, NestApp } from './nest-app.js';

const OWN_FOLDER =
  /^(?:__dirname|import\.meta\.dirname|(?:path\.)?dirname\((?:__filename|fileURLToPath\(import\.meta\.url\))\))$/;

/**
 * The folders that an expression such as `join(__dirname, '..', 'client')` may stand for, the likeliest first. There can
 * be several, since `__dirname` depends on where the compiler puts the file. It is empty if only running the app would tell.
 */
export function foldersMeantBy(app: NestApp, { file, node }: Found): string[] {
  const below = posix.relative(app.sourceRoot, posix.dirname(file.path));
  const compiled = [posix.join('dist', app.folder), posix.join('dist', app.sourceRoot)];
  // A bundler puts the whole app in one file at the top of its output.
  const ownFolders = [...compiled.map((folder) => posix.join(folder, below)), compiled[0]!];
  const paths = ownFolders.flatMap((ownFolder) => evaluate(file, node, ownFolder) ?? []);
  return [
    ...new Set(
      paths.filter((path) => path[0] !== '/').map((path) => posix.join(path, '.').replace(/\/$/, '')),
    ),
  ];
}

/** Where the source of a folder is, if the compiler copies it into `dist`. */
export function sourceOfCompiled(app: NestApp, folder: string): string | undefined {
  const compiled = `${posix.join('dist', app.folder)}/`;
  return folder.startsWith(compiled) ? posix.join(app.sourceRoot, folder.slice(compiled.length)) : undefined;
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
