import { Budget } from '../../budget.js';
import { SessiondError, storeUnavailable } from '../../errors.js';
import type { IndexRange, StorageBackend, StoredRecord } from '../../ports/storage/storage-backend.js';
import type { Metrics } from '../../ports/telemetry/metrics.js';
import { Batcher } from './batcher.js';

export interface Reading {
  readonly record: StoredRecord | undefined;
  /** The store's time when the record was read. */
  readonly now: number;
}

const MAX_WAITING = 25_000;
const RETRY_PAUSE_MS = 50;
const NO_ANSWER = 'no answer in time';
/** A key that is never written. Reading it returns the store's time. */
const UNUSED_KEY = 'unused';

/** Calls the backend. It batches reads, limits concurrency, and retries each call until its time budget runs out. */
export class BackendClient {
  /** The store's time at the latest read. */
  lastReadAt = 0;
  private isClosed = false;
  private waiting = 0;
  /** The reason for the latest failure, until a call succeeds. It explains the timeouts of other calls. */
  private lastError: unknown;
  private readonly reads = new Batcher((keys: string[]) => this.readAll(keys), { maxSize: 200, maxRunning: 4 });
  private readonly others = new Batcher(
    (calls: (() => Promise<unknown>)[]) => Promise.all(calls.map((call) => call())),
    { maxSize: 1, maxRunning: 128 },
  );

  constructor(
    private readonly backend: StorageBackend,
    readonly timeoutMs: number,
    private readonly meter: Pick<Metrics, 'storeCall'>,
  ) {}

  newBudget(): Budget {
    return new Budget(this.timeoutMs);
  }

  get(key: string, budget?: Budget): Promise<Reading> {
    return this.call(budget, () => this.reads.add(key));
  }

  async now(budget?: Budget): Promise<number> {
    return (await this.get(UNUSED_KEY, budget)).now;
  }

  /** Rejects if the outcome is unknown, which happens when a reply is lost and the record has changed since. */
  compareAndSet(
    key: string,
    expected: StoredRecord | undefined,
    next: StoredRecord | undefined,
    budget = this.newBudget(),
  ): Promise<boolean> {
    let attempts = 0;
    return this.call(budget, async () => {
      attempts++;
      if (await this.send(budget, () => this.backend.compareAndSet(key, expected, next))) return true;
      if (attempts === 1) return false;
      // The comparison may have failed because an earlier attempt was applied.
      const { record } = await this.reads.add(key);
      if (next && record?.version === next.version) return true;
      throw storeUnavailable('the connection was lost during a write');
    });
  }

  /** Resolves if the store accepts writes. It changes nothing, because the comparison always fails. */
  async probe(budget: Budget): Promise<void> {
    const record = { key: UNUSED_KEY, version: 'unused', text: '', scores: {} };
    await this.call(budget, () => this.backend.compareAndSet(UNUSED_KEY, record, undefined));
  }

  scan(range: IndexRange, limit: number, offset: number, budget = this.newBudget()): Promise<StoredRecord[]> {
    return this.call(budget, () => this.send(budget, () => this.backend.scan(range, limit, offset)));
  }

  count(range: IndexRange, budget = this.newBudget()): Promise<number> {
    return this.call(budget, () => this.send(budget, () => this.backend.count(range)));
  }

  sum(range: IndexRange, budget = this.newBudget()): Promise<number> {
    return this.call(budget, () => this.send(budget, () => this.backend.sum(range)));
  }

  /** Starts `work` unless the budget is spent, and stops waiting for it when the budget runs out. */
  within<Result>(budget: Budget | undefined, work: () => Promise<Result>): Promise<Result> {
    const ms = budget?.remainingMs() ?? this.timeoutMs;
    if (this.isClosed) return Promise.reject(storeUnavailable('the store is closed'));
    if (ms === 0) return Promise.reject(storeUnavailable(this.lastError ?? NO_ANSWER));
    if (this.waiting >= MAX_WAITING) return Promise.reject(storeUnavailable('too many calls are waiting'));
    return new Promise((resolve, reject) => {
      let isWaiting = true;
      const stopWaiting = (): void => {
        if (isWaiting) this.waiting--;
        isWaiting = false;
        clearTimeout(timer);
      };
      const fail = (error: Error): void => {
        stopWaiting();
        reject(error);
      };
      const timer = setTimeout(() => fail(storeUnavailable(this.lastError ?? NO_ANSWER)), ms);
      this.waiting++;
      work().then((result) => {
        stopWaiting();
        resolve(result);
      }, fail);
    });
  }

  /** Makes every further call fail. */
  close(): void {
    this.isClosed = true;
  }

  private async call<Result>(budget: Budget | undefined, attempt: () => Promise<Result>): Promise<Result> {
    const startedAt = performance.now();
    let [isWaiting, succeeded] = [true, false];
    const retry = async (error: unknown): Promise<Result> => {
      if (error instanceof SessiondError) throw error;
      this.lastError = error;
      await new Promise((resolve) => setTimeout(resolve, RETRY_PAUSE_MS));
      if (!isWaiting || this.isClosed) throw storeUnavailable(error);
      return attempt().catch(retry);
    };
    try {
      const result = await this.within(budget, () => attempt().catch(retry));
      succeeded = true;
      this.lastError = undefined;
      return result;
    } finally {
      isWaiting = false;
      this.meter.storeCall(succeeded, (performance.now() - startedAt) / 1000);
    }
  }

  /** Waits for a turn, and then makes the call only if its caller is still waiting. */
  private send<Result>(budget: Budget, call: () => Promise<Result>): Promise<Result> {
    const callInTime = (): Promise<Result> =>
      budget.remainingMs() > 0 ? call() : Promise.reject(storeUnavailable(this.lastError ?? NO_ANSWER));
    return this.others.add(callInTime) as Promise<Result>;
  }

  private async readAll(keys: string[]): Promise<Reading[]> {
    const { records, now } = await this.backend.get([...new Set(keys)]);
    this.lastReadAt = now;
    const byKey = new Map(records.map((record) => [record.key, record]));
    return keys.map((key) => ({ record: byKey.get(key), now }));
  }
}
