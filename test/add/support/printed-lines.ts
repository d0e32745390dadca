import { execFileSync } from 'node:child_process';

/** Gives the patch in the command's output to `git apply`, less the margin that Nest's CLI puts before each line. */
export function applyPrintedLines(dir: string, output: string) {
  const start = /^( *)--- /m.exec(output);
  if (!start) throw new Error(`The command changed nothing, and printed no lines to add:\n${output}`);
  const input = output.slice(start.index).replace(new RegExp(`^${start[1]}`, 'gm'), '');
  execFileSync('git', ['apply'], { cwd: dir, input, stdio: 'pipe' });
}
