/* eslint-disable @typescript-eslint/require-await -- the port is asynchronous, and memory is not */
import {
  MAX_LISTED_PER_USER,
  topUsersOf,
  type Census,
  type CensusQuery,
  type SessionDirectory,
  type SessionSlice,
} from '../../application/ports/session-directory.js';
import type { Cause } from '../../domain/ending.js';
import type { SignedInSession } from '../../domain/session.js';
import { firstQuarterOfDay, quarterOf } from '../../domain/today.js';
import type { SessionTable, Tally } from './session-table.js';

export class MemoryDirectory implements SessionDirectory {
  constructor(private readonly table: SessionTable) {}

  async list(offset: number, count: number): Promise<SessionSlice> {
    const all = this.table.signedIn().reverse();
    return { sessions: all.slice(offset, offset + count), total: all.length };
  }

  async listUser(userId: string): Promise<SignedInSession[]> {
    return this.table.signedIn(userId).reverse().slice(0, MAX_LISTED_PER_USER);
  }

  async census({ activeWindowMs, timeZone }: CensusQuery): Promise<Census> {
    const all = this.table.signedIn();
    const counts = new Map<string, number>();
    for (const { user } of all) counts.set(user.userId, (counts.get(user.userId) ?? 0) + 1);
    return {
      live: all.length,
      active: all.filter((session) => session.asOf - session.usedAt <= activeWindowMs).length,
      topUsers: topUsersOf(counts),
      ...this.today(timeZone),
    };
  }

  async endUser(userId: string, cause: Cause, except?: string): Promise<number> {
    return this.finish(
      this.table.signedIn(userId).filter(({ id }) => id !== except),
      cause,
    );
  }

  async endAll(cause: Cause): Promise<number> {
    return this.finish(this.table.signedIn(), cause);
  }

  private finish(sessions: SignedInSession[], cause: Cause): number {
    for (const session of sessions) this.table.finish(session, cause);
    return sessions.length;
  }

  private today(timeZone: string): Tally {
    const sum = { ended: 0, timedOut: 0, endedDurationMs: 0 };
    for (let quarter = firstQuarterOfDay(Date.now(), timeZone); quarter <= quarterOf(Date.now()); quarter++) {
      const tally = this.table.tallies.get(String(quarter));
      sum.ended += tally?.ended ?? 0;
      sum.timedOut += tally?.timedOut ?? 0;
      sum.endedDurationMs += tally?.endedDurationMs ?? 0;
    }
    return sum;
  }
}
