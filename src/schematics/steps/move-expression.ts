import { posix } from 'node:path';
import type * as Ts from 'typescript';
import type { NestApp } from '../read/nest-app.js';
import type { StaticFolder } from '../read/static-folders.js';
import { quote, type SourceFile } from '../source-file.js';

interface Expression {
  readonly code: string;
  readonly imports: readonly string[];
}

const GLOBALS = ['__dirname', '__filename', 'process', 'require', 'URL'];

/** The folder of a static call, as the root module can write it. Unset if it needs a value that only the call's file has. */
export function rootInModule(app: NestApp, { file, root, folder }: StaticFolder): Expression | undefined {
  // `__dirname` and a relative import mean the same only in the same folder.
  const isBeside = posix.dirname(file.path) === posix.dirname(app.modulePath);
  const moved = isBeside ? withoutLocals(file, root!) : undefined;
  if (moved) return moved;
  return folder !== undefined && app.project.hasFolder(folder)
    ? { code: quote(folder), imports: [] }
    : undefined;
}

/** Writes out each constant that the expression names. `outer` has those that are being written out, to stop at a ring. */
function withoutLocals(
  file: SourceFile,
  node: Ts.Node,
  outer: readonly string[] = [],
): Expression | undefined {
  const { ts } = file;
  if (/\b(?:this|await)\b/.test(node.getText())) return undefined;
  const imports: string[] = [];
  const edits = [];
  for (const name of file.findAll(ts.isIdentifier, node)) {
    const { parent, text } = name;
    if (ts.isMetaProperty(parent) || (ts.isPropertyAccessExpression(parent) && parent.name === name))
      continue;
    const value = file.resolve(name);
    const line = file.importLineOf(text);
    if (line) imports.push(line);
    else if (value !== name && !outer.includes(text)) {
      const inner = withoutLocals(file, value, [...outer, text]);
      if (!inner) return undefined;
      const needsBrackets =
        name !== node && (ts.isBinaryExpression(value) || ts.isConditionalExpression(value));
      edits.push(file.editOf(name, needsBrackets ? `(${inner.code})` : inner.code));
      imports.push(...inner.imports);
    } else if (!GLOBALS.includes(text)) return undefined;
  }
  return { code: file.codeOf(node, edits), imports };
}
