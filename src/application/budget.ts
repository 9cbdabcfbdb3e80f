/** The total time that one request may spend waiting for the store. All of the request's store calls share it. */
export class Budget {
  #endsAt: number;

  constructor(ms: number) {
    // Reserve a little time, so that a response that reports a timeout is still sent within `ms`.
    this.#endsAt = performance.now() + ms - Math.min(50, ms / 20);
  }

  remainingMs(): number {
    return Math.max(0, Math.floor(this.#endsAt - performance.now()));
  }

  /** Runs work that does not involve the store, such as a password check, without counting its time. */
  async excluding<T>(work: () => Promise<T>): Promise<T> {
    const startedAt = performance.now();
    try {
      return await work();
    } finally {
      this.#endsAt += performance.now() - startedAt;
    }
  }
}

/** Stops counting time against a budget. Returns a function that resumes it. */
export function pauseBudget(budget: Budget): () => Promise<void> {
  let resume: (() => void) | undefined;
  const paused = budget.excluding(() => new Promise<void>((resolve) => (resume = resolve)));
  return () => {
    resume?.();
    return paused;
  };
}
