/** Limits work that any visitor can cause. `spend(100)` adds 100 ms of debt, which is gone 100 ms later. */
export class Budget {
  private paidAt = -Infinity;

  get debtMs(): number {
    return Math.max(0, this.paidAt - performance.now());
  }

  spend(ms: number): void {
    this.paidAt = Math.max(this.paidAt, performance.now()) + ms;
  }
}
