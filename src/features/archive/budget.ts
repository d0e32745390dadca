/** Paces work that anyone can ask for. Each piece adds to a debt, which the passing of time pays off. */
export class Budget {
  private paidAt = -Infinity;

  get debtMs(): number {
    return Math.max(0, this.paidAt - performance.now());
  }

  spend(ms: number): void {
    this.paidAt = Math.max(this.paidAt, performance.now()) + ms;
  }
}
