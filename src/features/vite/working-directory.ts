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
  private readonly isApps: boolean;

  constructor(readonly folder: string) {
    this.isApps = folder === process.cwd();
    if (!this.isApps) scopeCwd();
  }

  /** A runtime whose `path` is native code never asks `process.cwd`. */
  get holds(): boolean {
    return this.run(() => resolve()) === this.folder;
  }

  run<Result>(work: () => Result): Result {
    return this.isApps ? work() : SCOPE.run(this.folder, work);
  }

  /** For methods that lead into Vite, whoever calls them. */
  enterBy<Target>(target: Target, methods: readonly (keyof Target)[]): void {
    if (!this.isApps) bindTo(this.folder, target, methods);
  }

  /** For methods by which Vite reaches the app's code. */
  leaveBy<Target>(target: Target, methods: readonly (keyof Target)[]): void {
    if (!this.isApps) bindTo(undefined, target, methods);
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

/** An accessor keeps ours outermost. `graceful-fs` puts a cache there, which would give one answer to all. */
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
    set: (replacement: Cwd) => (current = IS_SCOPED in replacement ? replacement : scoped(replacement)),
  });
  syncBuiltinESMExports();
}
