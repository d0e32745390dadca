import { write } from '../../support/files.js';

/** A line that names a file, and the indented lines below it. */
const STEP = /^( *)In (\S+), to .*:\n((?:\1 +.*\n|\s*\n)+)/gm;
const IMPORT = /^import .*;\n/gm;
const SERVE_STATIC_CALL = /ServeStaticModule\.forRoot\(\{[^]*?\}\),\n(?= *\])/;

/** Each printed comment that says where the lines below it go, and how a user follows it. */
const PLACES: [comment: RegExp, put: (source: string, lines: string) => string][] = [
  [
    /\/\/ In place of .*ServeStaticModule.*\n/,
    (source, lines) => source.replace(SERVE_STATIC_CALL, () => lines),
  ],
  [/\/\/ In the imports of .*\n/, addToModuleImports],
];

function addToModuleImports(source: string, lines: string) {
  if (source.includes('imports: [')) return source.replace('imports: [', (start) => start + lines);
  return source.replace('@Module({', (start) => `${start}imports: [${lines}],`);
}

function afterImports(source: string, lines: string) {
  const last = [...source.matchAll(IMPORT)].at(-1)!;
  const end = last.index + last[0].length;
  return source.slice(0, end) + lines + source.slice(end);
}

function withLines(source: string, lines: string) {
  if (lines.startsWith('@Get(')) return source.replace('@Get()', lines);
  const place = PLACES.find(([comment]) => comment.test(lines));
  if (!place) throw new Error(`These lines do not say where they go:\n${lines}`);
  const [comment, put] = place;
  const [declarations, code] = lines.split(comment);
  return afterImports(put(source, code), declarations);
}

/** Does what a user does who copies the command's lines into the files that it names, and corrects nothing. */
export function applyPrintedLines(checkout, output: string) {
  const steps = [...`${output}\n`.matchAll(STEP)];
  if (steps.length === 0)
    throw new Error(`The command changed nothing, and printed no lines to add:\n${output}`);
  for (const [, , path, indented] of steps)
    write(checkout.dir, { [path]: withLines(checkout.read(path), indented.replace(/^ +/gm, '')) });
}
