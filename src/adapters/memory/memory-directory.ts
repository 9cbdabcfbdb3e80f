import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  MAX_LISTED_PER_USER,
  SCAN_PAGE_SIZE,
  TOP_USERS,
  type SessionCounts,
  type SessionCountsQuery,
  type SessionDirectory,
  type SessionSlice,
} from '../../application/ports/storage/session-directory.js';
import type { EndCause } from '../../domain/session/ending.js';
import { isSignedIn, type SignedInSession } from '../../domain/session/session.js';
import { firstQuarterOfDay, quarterOf } from '../../domain/session/stats-buckets.js';
import { BATCH, type EndingCounter, type SessionTable } from './session-table.js';

export class MemoryDirectory implements SessionDirectory {
  constructor(private readonly table: SessionTable) {}

  async list(offset: number, count: number): Promise<SessionSlice> {
    await this.sweepAll();
    const { logins } = this.table.indexes;
    return { sessions: this.live(logins.slice(offset, count)), total: logins.size };
  }

  async listUser(userId: string): Promise<SignedInSession[]> {
    await this.sweepAll();
    return this.live([...this.table.indexes.idsOf(userId)].slice(-MAX_LISTED_PER_USER).reverse());
  }

  async *scan(userId: string | undefined): AsyncIterable<SignedInSession[]> {
    const { indexes } = this.table;
    const ids = userId === undefined ? indexes.logins.slice(0, Infinity) : [...indexes.idsOf(userId)];
    for (let start = 0; start < ids.length; start += SCAN_PAGE_SIZE) {
      if (start > 0) await nextTurn();
      yield this.live(ids.slice(start, start + SCAN_PAGE_SIZE));
    }
  }

  async census({ activeWindowMs, timeZone }: SessionCountsQuery): Promise<SessionCounts> {
    await this.sweepAll();
    const { indexes } = this.table;
    return {
      live: indexes.logins.size,
      active: indexes.activity.size - indexes.activity.countBelow(Date.now() - activeWindowMs),
      topUsers: indexes.users
        .slice(0, TOP_USERS)
        .map((userId) => ({ userId, sessionCount: indexes.idsOf(userId).size })),
      ...this.today(timeZone),
    };
  }

  endUser(userId: string, cause: EndCause, except?: string): Promise<number> {
    const ids = [...this.table.indexes.idsOf(userId)].filter((id) => id !== except);
    return this.finish(ids, cause);
  }

  endAll(cause: EndCause): Promise<number> {
    return this.finish(this.table.indexes.logins.slice(0, Infinity).reverse(), cause);
  }

  private live(ids: readonly string[]): SignedInSession[] {
    return ids.flatMap((id) => this.table.live(id) ?? []).filter(isSignedIn);
  }

  private async sweepAll(): Promise<void> {
    while (this.table.sweep().more) await nextTurn();
  }

  private async finish(ids: readonly string[], cause: EndCause): Promise<number> {
    let count = 0;
    for (let start = 0; start < ids.length; start += BATCH) {
      if (start > 0) await nextTurn();
      const sessions = this.live(ids.slice(start, start + BATCH));
      for (const session of sessions) this.table.finish(session, cause);
      count += sessions.length;
    }
    return count;
  }

  private today(timeZone: string): EndingCounter {
    const sum = { ended: 0, timedOut: 0, endedDurationMs: 0 };
    for (let quarter = firstQuarterOfDay(Date.now(), timeZone); quarter <= quarterOf(Date.now()); quarter++) {
      const counter = this.table.counters.get(String(quarter));
      sum.ended += counter?.ended ?? 0;
      sum.timedOut += counter?.timedOut ?? 0;
      sum.endedDurationMs += counter?.endedDurationMs ?? 0;
    }
    return sum;
  }
}
