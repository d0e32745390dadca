import { picomatch } from './parsers.cjs';

export type PathTest = (path: string) => boolean;

export function compileGlob(pattern: string | string[]): PathTest {
  const matches = picomatch()(pattern, { dot: true });
  // A second argument, such as the index that `some` gives, would change its result.
  return (path) => matches(path);
}

/** Globs under a root. One that begins with `!` makes an exception. */
export class Globs {
  private readonly globs = new Map<string, PathTest>();
  private readonly exceptions: PathTest[] = [];

  constructor(globs: readonly string[], compile: (pattern: string) => PathTest = compileGlob) {
    for (const glob of globs) {
      const test = compile(glob.replace(/^!?(?:\.?\/)*/, ''));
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
