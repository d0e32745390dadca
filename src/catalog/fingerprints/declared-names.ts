import { AssetConfigError, callOption } from '../../messages/errors.js';
import { picomatch } from '../../text/parsers.cjs';
import type { Problem } from '../snapshot.js';

/** The `immutable` option: the user's word on which names hold a hash. */
export class DeclaredNames {
  private readonly globs = new Map<string, (path: string) => boolean>();
  private readonly exceptions: ((path: string) => boolean)[] = [];

  constructor(private readonly option: readonly string[] | ((path: string) => unknown)) {
    for (const glob of typeof option === 'function' ? [] : option) {
      const matches = picomatch()(glob.replace(/^!?(?:\.?\/)*/, ''), { dot: true });
      if (glob[0] === '!') this.exceptions.push(matches);
      else this.globs.set(glob, matches);
    }
  }

  readonly has = (path: string): boolean => {
    const { option } = this;
    if (typeof option !== 'function') {
      const matches = (test: (path: string) => boolean): boolean => test(path);
      return [...this.globs.values()].some(matches) && !this.exceptions.some(matches);
    }
    const where = `The option "immutable", for ${path},`;
    const result = callOption(where, () => option(path));
    // It would be true of every file.
    if (result instanceof Promise)
      throw new AssetConfigError(`${where} gave a promise. Make it synchronous.`);
    return Boolean(result);
  };

  reportIdleGlobs(paths: readonly string[], root: string, problems: Problem[]): void {
    for (const [glob, matches] of this.globs) {
      if (paths.some((path) => matches(path))) continue;
      const message = `${root}: the glob "${glob}" of the option "immutable" matches no file. Write it from that folder, as in "assets/**", or remove it.`;
      problems.push({ kind: 'misconfigured', message });
    }
  }
}
