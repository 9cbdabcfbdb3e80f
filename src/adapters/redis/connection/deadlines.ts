/** Calls may expire this much early, so that an outage does not cause a search of all calls every millisecond. */
const EARLY_MS = 5;

interface Deadline {
  /** On the clock of `performance.now()`. */
  readonly at: number;
  /** It must remove the deadline. */
  readonly expire: () => void;
  index: number;
}

/** Times out many calls with one timer. Nearly all of them finish in time, and a timer for each costs far more. */
export class Deadlines {
  /** Not a Set, whose discarded tables keep finished calls alive until a full garbage collection. */
  private readonly pending: Deadline[] = [];
  private timer: NodeJS.Timeout | undefined;
  private timerAt = Infinity;

  get size(): number {
    return this.pending.length;
  }

  add(at: number, expire: () => void): Deadline {
    const deadline = { at, expire, index: this.pending.length };
    this.pending.push(deadline);
    if (at < this.timerAt) this.schedule(at);
    return deadline;
  }

  /** Call this once for each deadline. */
  remove(deadline: Deadline): void {
    const last = this.pending.pop();
    if (!last || last === deadline) return;
    last.index = deadline.index;
    this.pending[last.index] = last;
  }

  private schedule(at: number): void {
    clearTimeout(this.timer);
    this.timerAt = at;
    // A waiting call keeps the process alive through its socket or its retry.
    if (at < Infinity) this.timer = setTimeout(() => this.expireDue(), Math.max(0, at - performance.now())).unref();
  }

  private expireDue(): void {
    const dueAt = performance.now() + EARLY_MS;
    for (const { expire } of this.pending.filter(({ at }) => at <= dueAt)) expire();
    this.schedule(this.pending.reduce((next, { at }) => Math.min(next, at), Infinity));
  }
}
