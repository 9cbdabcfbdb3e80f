import { setTimeout as pause } from 'node:timers/promises';
import type { Budget } from '../../budget.js';
import { FENCE_LIFE_MS } from '../records/record-format.js';
import { Table, type Records, type Row } from '../records/table.js';
import type { SessionRecord } from './session-record.js';
import type { SessionTable } from './session-table.js';

/** The latest login of a user. It is in progress for as long as its session's record has this version. */
export interface Reservation {
  readonly sessionId: string;
  /** Undefined if the session has no record yet, which is the usual case. */
  readonly version: string | undefined;
  readonly at: number;
}

/** How long a login waits for the previous one before it treats that login's node as dead. */
const PATIENCE_MS = 1000;
const MAX_POLL_PAUSE_MS = 20;

/**
 * Makes the limited logins of one user take turns across nodes. A login reserves its turn by compare-and-set, and its
 * turn ends when it writes its session. The next login cancels a turn that takes too long by writing that record first,
 * so a node that was only slow cannot exceed the limit later.
 */
export class LoginReservations {
  private readonly table: Table<Reservation>;

  constructor(
    records: Records,
    private readonly sessions: SessionTable,
  ) {
    this.table = new Table(records, {
      name: 'login',
      indexingOf: ({ at }) => ({ scores: { due: at + FENCE_LIFE_MS } }),
      isIntact: ({ sessionId, at }) => typeof sessionId === 'string' && typeof at === 'number',
    });
  }

  /** Waits until the user's latest login has finished or is cancelled. Pass the result to `reserve`. */
  async awaitTurn(userId: string, budget: Budget): Promise<Row<Reservation>> {
    const latest = await this.table.read(userId, budget);
    const startedAt = performance.now();
    for (let polls = 1; latest.value; polls++) {
      const row = await this.sessions.table.read(latest.value.sessionId, budget);
      if (row.record?.version !== latest.value.version) break;
      const waitedMs = Math.max(row.now - latest.value.at, performance.now() - startedAt);
      if (waitedMs >= PATIENCE_MS && (await this.sessions.fence(row, budget))) break;
      await pause(Math.min(polls, MAX_POLL_PAUSE_MS));
    }
    return latest;
  }

  /** Returns false if another login has taken a turn since `awaitTurn` began. */
  async reserve(
    turn: Row<Reservation>,
    sessionId: string,
    row: Row<SessionRecord>,
    now: number,
    budget: Budget,
  ): Promise<boolean> {
    return (await this.table.write(turn, { sessionId, version: row.record?.version, at: now }, budget)) !== undefined;
  }
}
