import { AsyncLocalStorage } from 'node:async_hooks';
import { syncBuiltinESMExports } from 'node:module';
import { resolve } from 'node:path';

type Cwd = () => string;

const SCOPE = new AsyncLocalStorage<string | undefined>();
const IS_SCOPED = Symbol('is scoped');

/**
 * What `process.cwd()`, and so `path.resolve()`, gives to Vite and to all that it starts. `process.chdir` would move
 * the app too, and not just at startup: Tailwind 3 asks again for each stylesheet.
 */
export class WorkingDirectory {
  private readonly isAppFolder: boolean;

  constructor(readonly folder: string) {
    this.isAppFolder = folder === process.cwd();
    if (!this.isAppFolder) scopeCwd();
  }

  /** False in a runtime whose `path.resolve()` is native code, and so never calls our `process.cwd`. */
  get isEffective(): boolean {
    return this.run(() => resolve()) === this.folder;
  }

  run<Result>(work: () => Result): Result {
    return this.isAppFolder ? work() : SCOPE.run(this.folder, work);
  }

  /** Makes these methods run in Vite's folder, whoever calls them. */
  enterBy<Target>(target: Target, methods: readonly (keyof Target)[]): void {
    if (!this.isAppFolder) bindTo(this.folder, target, methods);
  }

  /** Makes these methods run in the app's folder, even when Vite calls them. */
  leaveBy<Target>(target: Target, methods: readonly (keyof Target)[]): void {
    if (!this.isAppFolder) bindTo(undefined, target, methods);
  }
}

function bindTo<Target>(
  folder: string | undefined,
  target: Target,
  methods: readonly (keyof Target)[],
): void {
  for (const name of methods) {
    const method = target[name] as (...args: unknown[]) => unknown;
    target[name] = ((...args: unknown[]) =>
      SCOPE.run(folder, () => method.apply(target, args))) as Target[keyof Target];
  }
}

/**
 * Replaces `process.cwd` by a function that looks at `SCOPE` first. The setter wraps any later replacement too:
 * `graceful-fs` installs a caching one, which would give the app and Vite the same answer.
 */
function scopeCwd(): void {
  const { cwd } = process as { cwd: Cwd };
  if (IS_SCOPED in cwd) return;
  const scoped = (inner: Cwd): Cwd =>
    Object.assign(() => SCOPE.getStore() ?? inner.call(process), { [IS_SCOPED]: true });
  let current = scoped(cwd);
  Object.defineProperty(process, 'cwd', {
    configurable: true,
    enumerable: true,
    get: () => current,
    set(replacement: Cwd) {
      current = IS_SCOPED in replacement ? replacement : scoped(replacement);
    },
  });
  syncBuiltinESMExports();
}
