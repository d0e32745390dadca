import { picomatch } from './parsers.cjs';

/** Globs under a root. One that begins with `!` makes an exception. */
export class Globs {
  private readonly globs = new Map<string, (path: string) => boolean>();
  private readonly exceptions: ((path: string) => boolean)[] = [];

  /** With `coversFolders`, a glob that fits a folder also fits all that is in it, as in `.gitignore`. */
  constructor(globs: readonly string[], coversFolders: boolean) {
    for (const glob of globs) {
      const pattern = glob.replace(/^!?(?:\.?\/)*/, '').normalize();
      const whole = pattern.replace(/\/+$/, '');
      const matches = picomatch()(coversFolders ? [whole, `${whole}/**`] : pattern, { dot: true });
      const test = (path: string): boolean => matches(path.normalize());
      if (glob[0] === '!') this.exceptions.push(test);
      else this.globs.set(glob, test);
    }
  }

  has(path: string): boolean {
    return [...this.globs.values()].some((test) => test(path)) && !this.exceptions.some((test) => test(path));
  }

  /** Those that fit none of the paths. */
  idleAmong(paths: readonly string[]): string[] {
    return [...this.globs].filter(([, test]) => !paths.some(test)).map(([glob]) => glob);
  }
}
