import type { Progress } from '../core/build/snapshot-loader.js';

const REDRAW_MS = 100;
const LOG_LINE_MS = 2000;
const CLEAR_LINE = '\r\x1b[K';

/** One line of progress, shown on a terminal, and only once the work has lasted a moment. */
export class ProgressLine {
  private drawnAt = performance.now();
  private isShown = false;

  constructor(private readonly stream: NodeJS.WriteStream) {}

  /** `inLogs` also writes a line now and then where there is no terminal, as in a pipeline. */
  track(label: string, inLogs: boolean = false): Progress {
    return (done, total) => {
      if (inLogs && !this.stream.isTTY && performance.now() - this.drawnAt >= LOG_LINE_MS) {
        this.stream.write(`${label} ${done}/${total}\n`);
        this.drawnAt = performance.now();
      }
      if (!this.stream.isTTY || performance.now() - this.drawnAt < REDRAW_MS) return;
      this.stream.write(`${CLEAR_LINE}${label} ${done}/${total}`);
      this.drawnAt = performance.now();
      this.isShown = true;
    };
  }

  clear(): void {
    if (this.isShown) this.stream.write(CLEAR_LINE);
  }
}

export function formatBytes(bytes: number): string {
  if (bytes < 1000) return `${bytes} B`;
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}

export function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? '' : 's'}`;
}

export function table(rows: readonly (readonly string[])[]): string[] {
  const widths: number[] = [];
  for (const row of rows)
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, cell.length);
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column]!))
      .join('  ')
      .trimEnd(),
  );
}
