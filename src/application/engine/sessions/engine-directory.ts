import type { EndCause } from '../../../domain/session/ending.js';
import { isSignedIn, type SignedInSession } from '../../../domain/session/session.js';
import type { Budget } from '../../budget.js';
import {
  MAX_LISTED_PER_USER,
  type SessionCounts,
  type SessionCountsQuery,
  type SessionDirectory,
  type SessionSlice,
} from '../../ports/storage/session-directory.js';
import type { Journal } from '../events/journal.js';
import { endingsOfDay } from '../events/totals.js';
import type { UserCounts } from '../events/user-counts.js';
import type { BackendClient } from '../records/backend-client.js';
import { wholeGroup, wholeIndex } from '../records/record-format.js';
import type { Sweeper } from '../sweeper.js';
import { endInBulk } from './bulk-ending.js';
import { groupOf, sessionOf, type LiveRecord } from './session-record.js';
import type { SessionTable } from './session-table.js';

export class EngineDirectory implements SessionDirectory {
  constructor(
    private readonly client: BackendClient,
    private readonly sessions: SessionTable,
    private readonly journal: Journal,
    private readonly userCounts: UserCounts,
    private readonly sweeper: Sweeper,
  ) {}

  async list(offset: number, count: number, budget = this.client.newBudget()): Promise<SessionSlice> {
    await this.sweeper.catchUp(budget);
    const { live: total } = await this.journal.totals(budget);
    const rows = await this.sessions.table.scan(wholeIndex('login'), count, offset, budget);
    return { sessions: this.signedIn(await this.sessions.liveOf(rows, budget)), total };
  }

  async listUser(userId: string, budget = this.client.newBudget()): Promise<SignedInSession[]> {
    await this.client.now(budget);
    return this.signedIn(await this.sessions.ofUser(userId, budget, MAX_LISTED_PER_USER));
  }

  async *scan(userId: string | undefined): AsyncIterable<SignedInSession[]> {
    await this.client.now();
    const range = userId === undefined ? wholeIndex('login') : wholeGroup(groupOf(userId));
    for await (const rows of this.sessions.table.pages(range)) yield this.signedIn(await this.sessions.liveOf(rows));
  }

  async census(
    { activeWindowMs, timeZone }: SessionCountsQuery,
    budget = this.client.newBudget(),
  ): Promise<SessionCounts> {
    await this.sweeper.catchUp(budget);
    const totals = await this.journal.totals(budget);
    const now = this.client.lastReadAt;
    const [active, topUsers] = await Promise.all([
      this.client.count({ ...wholeIndex('used'), min: Math.ceil(now - activeWindowMs) }, budget),
      this.userCounts.top(budget),
    ]);
    return {
      live: totals.live,
      active: Math.min(active, totals.live),
      topUsers,
      ...endingsOfDay(totals, now, timeZone),
    };
  }

  endUser(userId: string, cause: EndCause, except?: string, budget?: Budget): Promise<number> {
    return endInBulk(this.client, this.sessions, { userId, cause, except, budget });
  }

  endAll(cause: EndCause): Promise<number> {
    return endInBulk(this.client, this.sessions, { cause });
  }

  private signedIn(records: readonly LiveRecord[]): SignedInSession[] {
    return records.map((live) => sessionOf(live, this.client.lastReadAt)).filter(isSignedIn);
  }
}
