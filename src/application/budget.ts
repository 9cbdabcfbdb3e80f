/** The time that one request may spend waiting for the store, shared by all of its calls. */
export class Budget {
  #endsAt: number;

  constructor(ms: number) {
    // A little is held back, so that the answer that reports a timeout still leaves within it.
    this.#endsAt = performance.now() + ms - Math.min(50, ms / 20);
  }

  remainingMs(): number {
    return Math.max(0, Math.floor(this.#endsAt - performance.now()));
  }

  /** Runs work that is not the store's, such as checking a password, without charging for it. */
  async excluding<T>(work: () => Promise<T>): Promise<T> {
    const startedAt = performance.now();
    try {
      return await work();
    } finally {
      this.#endsAt += performance.now() - startedAt;
    }
  }
}
