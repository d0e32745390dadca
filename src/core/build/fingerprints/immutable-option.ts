import { AssetConfigError, callOption } from '../../messages/errors.js';
import { Globs } from '../../text/globs.js';
import type { Problem } from '../snapshot.js';

/** The `immutable` option, by which the user says exactly which names hold a hash. */
export class ImmutableOption {
  private readonly globs: Globs;

  constructor(private readonly option: readonly string[] | ((path: string) => unknown)) {
    this.globs = new Globs(typeof option === 'function' ? [] : option);
  }

  readonly has = (path: string): boolean => {
    const { option } = this;
    if (typeof option !== 'function') return this.globs.has(path);
    const where = `The option "immutable", for ${path},`;
    const result = callOption(where, () => option(path));
    // A promise is truthy, so an async function would mark every file as immutable.
    if (result instanceof Promise)
      throw new AssetConfigError(`${where} gave a promise. Make it synchronous.`);
    return Boolean(result);
  };

  reportUnmatchedGlobs(paths: readonly string[], root: string, problems: Problem[]): void {
    for (const glob of this.globs.idleAmong(paths)) {
      const message = `${root}: the glob "${glob}" of the option "immutable" matches no file. Write it from that folder, as in "assets/**", or remove it.`;
      problems.push({ kind: 'misconfigured', message });
    }
  }
}
