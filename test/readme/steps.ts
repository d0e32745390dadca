import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT, write } from '../support/files.js';

/** A comment that holds only a path. It opens a whole file, or the changes to one in a diff. */
const FILE_COMMENT = /^ ?(?:\/\/|#|\/\*|\{\{!|<!--) ([\w./-]+)(?: \*\/| \}\}| -->)?\n/m;

/** The code blocks between a heading and the next one. */
export function blocksUnder(heading, page = 'README.md') {
  const sections = readFileSync(join(PROJECT, page), 'utf8').split(/^##+ /m);
  const section = sections.find((text) => text.startsWith(`${heading}\n`)) ?? '';
  const blocks = [...section.matchAll(/^```(\w+)\n(.*?)^```$/gms)];
  if (blocks.length === 0) throw new Error(`${page} has no code under "${heading}".`);
  return blocks.map(([, language, code]) => ({ language, code }));
}

/** Does what a reader does: runs each command, makes each change and saves each file. */
export async function follow(blocks, project) {
  for (const { language, code } of blocks) {
    if (language === 'sh') for (const line of code.trim().split('\n')) await project.shell(line);
    else if (language === 'diff') applyDiff(project.dir, code);
    else write(project.dir, { [fileNamedBy(code)]: code });
  }
}

function fileNamedBy(code) {
  const match = FILE_COMMENT.exec(code);
  if (match?.index !== 0) throw new Error(`This block does not open with its file's path:\n${code}`);
  return match[1];
}

/** An empty line parts two changes to one file. A change that has only new lines makes a new file. */
function applyDiff(dir, diff) {
  for (const part of diff.split(/^(?= (?:\/\/|#|\/\*|\{\{!) )/m)) {
    const file = fileNamedBy(part);
    for (const change of part.replace(FILE_COMMENT, '').trimEnd().split('\n\n')) {
      const [before, after] = [linesWithout('+', change), linesWithout('-', change)];
      write(dir, { [file]: before ? replaceOnce(join(dir, file), before, after) : after });
    }
  }
}

function linesWithout(sign, change) {
  const kept = change.split('\n').filter((line) => !line.startsWith(sign));
  return kept.map((line) => `${line.slice(1)}\n`).join('');
}

function replaceOnce(path, before, after) {
  const parts = `\n${readFileSync(path, 'utf8')}`.split(`\n${before}`);
  if (parts.length !== 2) throw new Error(`${path} has these lines ${parts.length - 1} times:\n${before}`);
  return parts.join(`\n${after}`).slice(1);
}
