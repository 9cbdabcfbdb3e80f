import { setTimeout as pause } from 'node:timers/promises';
import { auditOfChange } from '../../../domain/audit/audit.js';
import type { Budget } from '../../budget.js';
import { catchLaterFormat } from '../../telemetry/unreadable-records.js';
import { inBackground } from '../records/background.js';
import { PAGE_SIZE } from '../records/pages.js';
import { wholeIndex } from '../records/record-format.js';
import { Table, valuesOf, type Records } from '../records/table.js';
import type { PendingEvent, SessionRecord } from '../sessions/session-record.js';
import { MAX_CHUNK_EVENTS, type AuditChunks } from './audit-chunks.js';
import { auditedOf, NO_TOTALS, withEvents, type Totals } from './totals.js';
import type { UserCounts } from './user-counts.js';

interface JournalRecord {
  readonly totals: Totals;
  /** The time of the latest batch. It rises with each one. */
  readonly batchId: number;
  /** The latest batch, until it has been applied in full. */
  readonly batch?: readonly PendingEvent[] | undefined;
}

export interface JournalParts {
  readonly sessions: Table<SessionRecord>;
  readonly chunks: AuditChunks;
  readonly userCounts: UserCounts;
  /** Called with the users whose sessions have ended, in case the node that ended them died before it said so. */
  readonly onEnded: (userIds: string[]) => void;
}

const NAME = 'main';
const EMPTY: JournalRecord = { totals: NO_TOTALS, batchId: 0 };
/** How long another node has to apply its batch before this node does. */
const PATIENCE_MS = 1000;
const WAIT_PAUSE_MS = 20;

/**
 * Moves events from the session records to the totals and the audit queue, each exactly once. One compare-and-set adds
 * a batch to the totals and stores the batch itself. The remaining steps are safe to repeat, and any node finishes them
 * before it starts the next batch.
 */
export class Journal {
  private readonly table: Table<JournalRecord>;

  constructor(
    private readonly records: Records,
    private readonly parts: JournalParts,
  ) {
    this.table = new Table(records, {
      name: 'journal',
      indexingOf: () => ({ scores: {} }),
      isIntact: ({ totals, batchId }) => typeof totals === 'object' && typeof batchId === 'number',
    });
  }

  async totals(budget?: Budget): Promise<Totals & { readonly hasOpenBatch: boolean }> {
    const { totals, batch } = (await this.table.read(NAME, budget)).value ?? EMPTY;
    return { ...totals, hasOpenBatch: batch !== undefined };
  }

  changeTotals(change: (totals: Totals) => Totals): Promise<void> {
    return this.table.update(NAME, (record = EMPTY) => ({
      value: { ...record, totals: change(record.totals) },
      result: undefined,
    }));
  }

  /** Processes one batch. Returns true if there may be more. */
  async advance(): Promise<boolean> {
    const row = await this.table.read(NAME);
    const before = row.value ?? EMPTY;
    if (before.batch) {
      const isRecent = Math.abs(row.now - before.batchId) < PATIENCE_MS;
      await (isRecent ? pause(WAIT_PAUSE_MS) : this.apply(before, before.batch));
      return true;
    }
    const events = await this.pendingEvents();
    if (events.length === 0) return false;
    const batch = events.slice(0, MAX_CHUNK_EVENTS);
    const totals = withEvents(before.totals, batch, row.now);
    const after = { totals, batchId: Math.max(before.batchId + 1, row.now), batch };
    if (!(await this.table.write(row, after))) return true;
    await this.apply(after, batch);
    if (totals.head > before.totals.head) await this.parts.chunks.deleteBefore(totals.head);
    return events.length >= PAGE_SIZE;
  }

  /**
   * Corrects the number of live sessions, which is wrong if records were lost or deleted by hand. It does nothing if a
   * session starts or ends while it counts.
   */
  async recount(): Promise<void> {
    const row = await this.table.read(NAME);
    const record = row.value ?? EMPTY;
    if (record.batch) return;
    const live = await this.records.client.count(wholeIndex('login'));
    if (live === record.totals.live || (await this.pendingEvents()).length > 0) return;
    await this.table.write(row, { ...record, totals: { ...record.totals, live } });
  }

  /** Returns the events of the oldest page of sessions. Records that cannot be read do not hold up those behind them. */
  private async pendingEvents(): Promise<PendingEvent[]> {
    for await (const rows of this.parts.sessions.pages(wholeIndex('pending'))) {
      const events = valuesOf(rows).flatMap((record) => record.events);
      if (events.length > 0) return events;
    }
    return [];
  }

  private async apply({ batchId, totals }: JournalRecord, events: readonly PendingEvent[]): Promise<void> {
    const { chunks, userCounts, onEnded } = this.parts;
    const audited = auditedOf(events).flatMap((event) => auditOfChange(event) ?? []);
    if (audited.length > 0) await chunks.put({ end: totals.tail, events: audited });
    await userCounts.apply(batchId, events);
    await inBackground(events, (event) => this.removeFromSession(event).catch(catchLaterFormat));
    const userIds = new Set(events.flatMap(({ kind, userId }) => (kind === 'ended' ? userId : [])));
    if (userIds.size > 0) onEnded([...userIds]);
    await this.table.update(NAME, (record) => ({
      value: record?.batch && record.batchId === batchId ? { ...record, batch: undefined } : record,
      result: undefined,
    }));
  }

  private removeFromSession(taken: PendingEvent): Promise<void> {
    const identityOf = (event: PendingEvent): string =>
      event.kind === 'roles-changed' ? event.changeId : `${event.kind} ${event.at}`;
    return this.parts.sessions.update(taken.sessionId, (record) => {
      if (!record || record.state === 'fence') return { value: record, result: undefined };
      const events = record.events.filter((event) => identityOf(event) !== identityOf(taken));
      return { value: events.length < record.events.length ? { ...record, events } : record, result: undefined };
    });
  }
}
