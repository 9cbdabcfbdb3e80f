import type { EndCause } from '../../../domain/session/ending.js';
import type { SessionEvent } from '../../../domain/session/event.js';
import type { Budget } from '../../budget.js';
import type { FindResult, Forward } from '../../ports/storage/session-store.js';
import type { StoredRecord } from '../../ports/storage/storage-backend.js';
import { FENCE_LIFE_MS, wholeGroup } from '../records/record-format.js';
import { Table, type Change, type Outcome, type Records, type Row } from '../records/table.js';
import {
  ended,
  expiryOf,
  findResultOf,
  groupOf,
  SESSION_KIND,
  type Ending,
  type LiveRecord,
  type SessionRecord,
} from './session-record.js';

/**
 * Reads and ends sessions. An expiry is always written before it is reported, so that a concurrent refresh cannot
 * revive a session that someone has seen as ended.
 */
export class SessionTable {
  readonly table: Table<SessionRecord>;

  constructor(
    records: Records,
    private readonly rememberEndedMs: number,
    readonly emit: (event: SessionEvent) => void,
  ) {
    this.table = new Table(records, SESSION_KIND);
  }

  async find(id: string, budget?: Budget): Promise<FindResult> {
    const { value, now } = await this.table.read(id, budget);
    return expiryOf(value, now) ? this.change(id, (live) => live, budget) : findResultOf(value, now);
  }

  /** Changes the session if it is live. Returns what `find` would return afterwards. */
  change(id: string, change: (live: LiveRecord, now: number) => LiveRecord, budget?: Budget): Promise<FindResult> {
    const apply: Change<SessionRecord, FindResult> = (before, now) => {
      const value = before?.state === 'live' && !expiryOf(before, now) ? change(before, now) : before;
      const expiry = expiryOf(value, now);
      const outcome = value?.state === 'live' && expiry ? this.ending(value, expiry, now) : { value };
      return { ...outcome, result: findResultOf(outcome.value, now) };
    };
    return this.table.update(id, apply, budget);
  }

  /** Returns true if this call ended the session. */
  end(id: string, cause: EndCause, budget?: Budget, forward?: Forward): Promise<boolean> {
    const apply: Change<SessionRecord, boolean> = (value, now) => {
      if (value?.state === 'ended') return { value, result: false };
      // A login that timed out is followed by this call, and its insert may still be on its way.
      if (value?.state !== 'live') return { value: fenceAt(now), result: false };
      const expiry = expiryOf(value, now);
      return { ...this.ending(value, expiry ?? { cause, at: now, forward }, now), result: !expiry };
    };
    return this.table.update(id, apply, budget);
  }

  /** Gives the row a new version, so that any write that expects the old one fails. */
  async fence(row: Row<SessionRecord>, budget: Budget): Promise<boolean> {
    return (await this.table.write(row, row.value ?? fenceAt(row.now), budget)) !== undefined;
  }

  /** Returns up to `limit` of the user's live sessions, the newest login first. */
  async ofUser(userId: string, budget?: Budget, limit = Infinity): Promise<LiveRecord[]> {
    const found: LiveRecord[] = [];
    for await (const rows of this.table.pages(wholeGroup(groupOf(userId)), budget)) {
      if (found.push(...(await this.liveOf(rows, budget))) >= limit) break;
    }
    return found.slice(0, limit);
  }

  /** Returns the live sessions among the rows, and ends those that have expired. */
  async liveOf(rows: readonly Row<SessionRecord>[], budget?: Budget): Promise<LiveRecord[]> {
    const check = async ({ value, now }: Row<SessionRecord>): Promise<LiveRecord[]> => {
      if (value?.state !== 'live') return [];
      return !expiryOf(value, now) || (await this.find(value.session.id, budget)).state === 'live' ? [value] : [];
    };
    return (await Promise.all(rows.map(check))).flat();
  }

  /** Ends a live session that is due, and deletes any other record that is. */
  async sweep(record: StoredRecord): Promise<void> {
    const row = this.table.rowOf(record);
    if (row.value?.state === 'live') await this.find(row.value.session.id);
    else await this.table.write(row, undefined);
  }

  private ending(live: LiveRecord, ending: Ending, now: number): Omit<Outcome<SessionRecord, never>, 'result'> {
    const { tombstone, event } = ended(live, ending, now, this.rememberEndedMs);
    return { value: tombstone, onStored: () => this.emit(event) };
  }
}

function fenceAt(now: number): SessionRecord {
  return { state: 'fence', until: now + FENCE_LIFE_MS, events: [] };
}
