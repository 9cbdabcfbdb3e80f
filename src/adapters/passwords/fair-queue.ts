import { SessiondError } from '../../application/errors.js';

interface Waiter {
  start(): void;
  shed(error: Error): void;
}

/** Runs a few jobs at a time. Lanes take turns, and when the queue is full it is the longest lane that loses a job. */
export class FairQueue {
  private running = 0;
  private queued = 0;
  /** In the order of their next turn. */
  private readonly lanes = new Map<string, Waiter[]>();

  constructor(
    private readonly concurrency: number,
    private readonly maxQueued: number,
  ) {}

  async run<Result>(lane: string, job: () => Promise<Result>): Promise<Result> {
    if (this.running < this.concurrency) this.running++;
    else await new Promise<void>((start, shed) => this.enqueue(lane, { start, shed }));
    try {
      return await job();
    } finally {
      this.handOn();
    }
  }

  private enqueue(name: string, waiter: Waiter): void {
    const lane = this.lanes.get(name) ?? [];
    lane.push(waiter);
    this.lanes.set(name, lane);
    if (++this.queued <= this.maxQueued) return;

    let [longestName, longest] = [name, lane];
    for (const [otherName, other] of this.lanes) {
      if (other.length > longest.length) [longestName, longest] = [otherName, other];
    }
    const message = 'Too many logins are waiting. Try again shortly.';
    longest.pop()?.shed(new SessiondError('OVERLOADED', message, { retryAfterSeconds: 5 }));
    if (longest.length === 0) this.lanes.delete(longestName);
    this.queued--;
  }

  private handOn(): void {
    const [next] = this.lanes;
    if (!next) {
      this.running--;
      return;
    }
    const [name, lane] = next;
    this.lanes.delete(name);
    this.queued--;
    lane.shift()?.start();
    if (lane.length > 0) this.lanes.set(name, lane);
  }
}
