import { Budget } from '../../tasks/budget.js';
import { pause } from '../../tasks/concurrency.js';
import type { ScopedStore } from '../scoped-store.js';
import type { KeptBuilds } from './archived-builds.js';

/** A burst of requests gets its listings this close together, and a flood one each `REFILL_MS`. */
const SPACING_MS = 200;
const BURST = 20;
const REFILL_MS = 2100;

/** Lists the builds for requests, which anyone can send, and so within a budget: a listing costs money. */
export class BuildLister {
  private last: Promise<unknown> = Promise.resolve();
  private next?: Promise<void>;
  private startedAt = -Infinity;
  private readonly budget = new Budget();

  constructor(
    private readonly store: ScopedStore,
    private readonly kept: KeptBuilds,
  ) {}

  /** Whether a request that can do without a listing may have one. */
  get hasPlenty(): boolean {
    return this.budget.debtMs < (BURST / 2) * REFILL_MS;
  }

  /** Resolves after a listing that began after this call. All callers that wait share it. */
  list(): Promise<void> {
    return (this.next ??= this.last.then(async () => {
      const spacingMs = this.startedAt + SPACING_MS - performance.now();
      const waitMs = Math.max(spacingMs, this.budget.debtMs - BURST * REFILL_MS);
      if (waitMs > 0) await pause(waitMs, this.store.calls.closed);
      this.next = undefined;
      const startedAt = (this.startedAt = performance.now());
      this.budget.spend(REFILL_MS);
      const listing = this.store.listBuilds({ resendMs: 1500, timeoutMs: 10_000 });
      this.last = listing.catch(() => undefined);
      this.kept.update([...(await listing)], startedAt, false);
    }));
  }
}
