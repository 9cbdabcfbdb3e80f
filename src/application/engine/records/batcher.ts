export interface BatchLimits<Item> {
  /** The total size of a batch. An item that is larger than this makes a batch of its own. */
  readonly maxSize: number;
  /** Defaults to 1 for each item. */
  readonly sizeOf?: (item: Item) => number;
  /** How many batches may run at the same time. */
  readonly maxRunning: number;
}

interface Waiting<Item, Result> {
  readonly item: Item;
  readonly resolve: (result: Result) => void;
  readonly reject: (error: unknown) => void;
}

const MAX_WAITING = 50_000;

/**
 * Collects the items that arrive in one turn of the event loop, or while earlier batches run, and processes them
 * together. An item never joins a batch that has already started, so its result is never older than its call.
 */
export class Batcher<Item, Result> {
  private readonly waiting: Waiting<Item, Result>[] = [];
  private running = 0;
  private isScheduled = false;

  /** `process` returns one result for each item, in the same order. */
  constructor(
    private readonly process: (items: Item[]) => Promise<readonly Result[]>,
    private readonly limits: BatchLimits<Item>,
  ) {}

  add(item: Item): Promise<Result> {
    if (this.waiting.length >= MAX_WAITING) return Promise.reject(new Error('too many calls are waiting'));
    return new Promise((resolve, reject) => {
      this.waiting.push({ item, resolve, reject });
      this.schedule();
    });
  }

  private schedule(): void {
    if (this.isScheduled || this.waiting.length === 0 || this.running >= this.limits.maxRunning) return;
    this.isScheduled = true;
    setImmediate(() => {
      this.isScheduled = false;
      while (this.waiting.length > 0 && this.running < this.limits.maxRunning) void this.run(this.takeBatch());
    });
  }

  private takeBatch(): Waiting<Item, Result>[] {
    const { maxSize, sizeOf } = this.limits;
    let size = 0;
    const firstLeft = this.waiting.findIndex(({ item }) => (size += sizeOf?.(item) ?? 1) > maxSize);
    return this.waiting.splice(0, firstLeft < 0 ? Infinity : Math.max(1, firstLeft));
  }

  private async run(batch: Waiting<Item, Result>[]): Promise<void> {
    this.running++;
    try {
      const results = await this.process(batch.map(({ item }) => item));
      batch.forEach(({ resolve }, index) => resolve(results[index] as Result));
    } catch (error) {
      for (const { reject } of batch) reject(error);
    }
    this.running--;
    this.schedule();
  }
}

/** Returns a function that runs `work`. Calls that arrive while it runs share the next run. */
export function coalesced<Result>(work: () => Promise<Result>): () => Promise<Result> {
  const shareOneRun = async (calls: undefined[]): Promise<Result[]> => Array<Result>(calls.length).fill(await work());
  const batcher = new Batcher(shareOneRun, { maxSize: Infinity, maxRunning: 1 });
  return () => batcher.add(undefined);
}
