import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

/** By a file's text, so that an editor's long-lived ESLint sees each change. */
const importsByText = new Map();

/** Every relative import: of values or types, static or dynamic, and each re-export. */
function importsOf(path, text = readFileSync(path, 'utf8')) {
  if (!importsByText.has(text)) importsByText.set(text, ts.preProcessFile(text).importedFiles);
  return importsByText
    .get(text)
    .filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName, pos }) => ({ pos, target: resolve(dirname(path), fileName.replace(/\.js$/, '.ts')) }));
}

/** The files that lead from `path` to `goal`, if any do. */
function chainOf(path, goal, seen) {
  if (path === goal) return [goal];
  if (seen.has(path) || !existsSync(path)) return undefined;
  seen.add(path);
  for (const { target } of importsOf(path)) {
    const rest = chainOf(target, goal, seen);
    if (rest) return [path, ...rest];
  }
  return undefined;
}

/** An ESLint rule: no file imports itself through others, even for types. */
export const noImportCycles = {
  meta: {
    type: 'problem',
    messages: {
      cycle: 'Import cycle: {{chain}}. Move what these files share into one that imports none of them.',
    },
  },
  create: (context) => ({
    Program() {
      const { filename, sourceCode, cwd } = context;
      const seen = new Set();
      for (const { pos, target } of importsOf(filename, sourceCode.text)) {
        const files = chainOf(target, filename, seen);
        if (!files) continue;
        const chain = [filename, ...files].map((path) => relative(cwd, path)).join(' -> ');
        context.report({ loc: sourceCode.getLocFromIndex(pos), messageId: 'cycle', data: { chain } });
      }
    },
  }),
};
