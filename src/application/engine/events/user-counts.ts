import type { Budget } from '../../budget.js';
import { TOP_USERS, topUsersOf, type SessionCounts } from '../../ports/storage/session-directory.js';
import { inBackground } from '../records/background.js';
import { FENCE_LIFE_MS, wholeGroup } from '../records/record-format.js';
import { Table, valuesOf, type Records } from '../records/table.js';
import type { PendingEvent } from '../sessions/session-record.js';
import { LIVE_CHANGE } from './totals.js';

interface UserCount {
  readonly userId: string;
  readonly count: number;
  /** The latest batch of the journal that is included. */
  readonly batchId: number;
}

const GROUP = 'users';

/** The number of live sessions of each user. It serves the statistics only: limits count the sessions themselves. */
export class UserCounts {
  private readonly table: Table<UserCount>;

  constructor(records: Records) {
    this.table = new Table(records, {
      name: 'user',
      // A count of 0 is kept for a while, so that a slow node cannot apply an old batch again.
      indexingOf: ({ count, batchId }) =>
        count > 0 ? { group: GROUP, scores: { rank: count } } : { scores: { due: batchId + FENCE_LIFE_MS } },
      isIntact: ({ userId, count }) => typeof userId === 'string' && Number.isInteger(count),
    });
  }

  /** It is safe to repeat. */
  async apply(batchId: number, events: readonly PendingEvent[]): Promise<void> {
    const changes = new Map<string, number>();
    for (const { userId, kind } of events) changes.set(userId, (changes.get(userId) ?? 0) + LIVE_CHANGE[kind]);
    const add = (userId: string, change: number): Promise<void> =>
      this.table.update(userId, (before) => {
        const count = Math.max(0, (before?.count ?? 0) + change);
        return { value: before && before.batchId >= batchId ? before : { userId, count, batchId }, result: undefined };
      });
    const changed = [...changes].filter(([, change]) => change !== 0);
    await inBackground(changed, ([userId, change]) => add(userId, change));
  }

  async top(budget: Budget): Promise<SessionCounts['topUsers']> {
    const counts = valuesOf(await this.table.scan(wholeGroup(GROUP), TOP_USERS, 0, budget));
    return topUsersOf(counts.map(({ userId, count }) => [userId, count]));
  }
}
