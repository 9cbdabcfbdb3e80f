import { SerialQueue } from '../../serial-queue.js';

/** Runs the steps that have the same key one at a time, in order. */
export class KeyedQueue {
  private readonly queues = new Map<string, { readonly queue: SerialQueue; length: number }>();

  async run<Result>(key: string, step: () => Promise<Result>): Promise<Result> {
    const entry = this.queues.get(key) ?? { queue: new SerialQueue(), length: 0 };
    this.queues.set(key, entry);
    entry.length++;
    try {
      return await entry.queue.run(step);
    } finally {
      if (--entry.length === 0) this.queues.delete(key);
    }
  }
}
