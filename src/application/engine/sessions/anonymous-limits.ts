import { storedBytesOf } from '../../../domain/session/attributes.js';
import { Budget } from '../../budget.js';
import type { NewSession } from '../../ports/storage/session-store.js';
import type { StorageOptions } from '../../ports/storage/storage.js';
import type { AnonymousWarnings } from '../../telemetry/anonymous-warnings.js';
import type { BackendClient } from '../records/backend-client.js';
import { Batcher } from '../records/batcher.js';
import { PAGE_SIZE } from '../records/pages.js';
import { wholeGroup } from '../records/record-format.js';
import { valuesOf } from '../records/table.js';
import { ANONYMOUS_ATTRIBUTES_GROUP, type AttributeTable } from './attribute-table.js';
import { ANONYMOUS_GROUP } from './session-record.js';
import type { SessionTable } from './session-table.js';

interface Resource {
  readonly maximum: number;
  measure(): Promise<number>;
  /** Returns the next sessions to end, with the amount that each of them uses. */
  candidates(): Promise<{ id: string; amount: number }[]>;
  end(id: string): Promise<unknown>;
  warn(): void;
}

/** The share of the free space that a node may use before it measures again. Other nodes use that space too. */
const NODE_SHARE = 1 / 8;
/** The share of the maximum that is freed in addition, so that a full store is not measured for every write. */
const SLACK = 1 / 100;
const MEASURE_EVERY_MS = 10_000;

/** Keeps the use of one resource near its maximum. Measuring reads a whole index, so it is done rarely. */
class Quota {
  private allowance = 0;
  private measuredAt = -Infinity;
  private readonly checks = new Batcher((writers: string[]) => this.enforce(writers), {
    maxSize: Infinity,
    maxRunning: 1,
  });

  constructor(
    private readonly client: BackendClient,
    private readonly resource: Resource,
  ) {}

  /** Never rejects, because the write has already succeeded. After a failure, the next write checks again. */
  async afterUse(sessionId: string, amount: number, budget: Budget | undefined): Promise<void> {
    this.allowance -= amount;
    if (this.allowance >= 0 && performance.now() - this.measuredAt < MEASURE_EVERY_MS) return;
    const half = budget && new Budget(budget.remainingMs() / 2);
    await this.client.within(half, () => this.checks.add(sessionId)).catch(() => undefined);
  }

  private async enforce(writers: readonly string[]): Promise<never[]> {
    const { maximum } = this.resource;
    let used = await this.resource.measure();
    const target = used > maximum ? maximum - Math.floor(maximum * SLACK) : used;
    while (used > target) {
      const all = await this.resource.candidates();
      // The sessions that have just been written go last, and one that is alone stays.
      const others = all.filter(({ id }) => !writers.includes(id));
      const chosen: string[] = [];
      for (const { id, amount } of others.length > 0 ? others : all.slice(0, -1)) {
        if (used <= target) break;
        used -= amount;
        chosen.push(id);
      }
      if (chosen.length === 0) break;
      await Promise.all(chosen.map((id) => this.resource.end(id)));
      this.resource.warn();
    }
    this.allowance = Math.floor((maximum - used) * NODE_SHARE);
    this.measuredAt = performance.now();
    return [];
  }
}

/** Applies `session.max-anonymous` and `session.max-anonymous-kb`. */
export class AnonymousLimits {
  private readonly count: Quota;
  private readonly bytes: Quota;

  constructor(
    client: BackendClient,
    sessions: SessionTable,
    attributes: AttributeTable,
    options: StorageOptions,
    warnings: AnonymousWarnings,
  ) {
    const [bySoonestExpiry, byLargest] = [wholeGroup(ANONYMOUS_GROUP), wholeGroup(ANONYMOUS_ATTRIBUTES_GROUP)];
    const end = (id: string): Promise<boolean> => sessions.end(id, { code: 'IDLE_TIMEOUT' });
    this.count = new Quota(client, {
      maximum: options.maxAnonymous,
      measure: () => client.count(bySoonestExpiry),
      candidates: async () =>
        valuesOf(await sessions.table.scan(bySoonestExpiry, PAGE_SIZE)).flatMap((record) =>
          record.state === 'live' ? { id: record.session.id, amount: 1 } : [],
        ),
      end,
      warn: warnings.tooMany,
    });
    this.bytes = new Quota(client, {
      maximum: options.maxAnonymousBytes,
      measure: () => client.sum(byLargest),
      // The page is small because these records can be large.
      candidates: async () =>
        valuesOf(await attributes.table.scan(byLargest, 25)).map((it) => ({
          id: it.sessionId,
          amount: it.anonymousBytes,
        })),
      end: (id) => end(id).then(() => attributes.discard(id)),
      warn: warnings.tooLarge,
    });
  }

  async afterCreate({ id, attributes }: NewSession, budget: Budget): Promise<void> {
    await this.count.afterUse(id, 1, budget);
    if (attributes.size > 0) await this.afterWrite(id, storedBytesOf(attributes), budget);
  }

  afterWrite(sessionId: string, addedBytes: number, budget: Budget | undefined): Promise<void> {
    return this.bytes.afterUse(sessionId, addedBytes, budget);
  }
}
