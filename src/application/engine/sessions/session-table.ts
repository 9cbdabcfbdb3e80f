import type { EndCause } from '../../../domain/session/ending.js';
import type { StoreEvent } from '../../../domain/session/event.js';
import { roleUpdateFor, type RoleChange } from '../../../domain/session/role-change.js';
import type { Budget } from '../../budget.js';
import type { FindResult } from '../../ports/storage/session-store.js';
import type { StoredRecord } from '../../ports/storage/storage-backend.js';
import type { StorageOptions } from '../../ports/storage/storage.js';
import { FENCE_LIFE_MS, wholeGroup } from '../records/record-format.js';
import { Table, type Change, type Outcome, type Records, type Row } from '../records/table.js';
import {
  ended,
  expiryOf,
  findResultOf,
  groupOf,
  SESSION_KIND,
  withEvent,
  type Ending,
  type LiveRecord,
  type SessionRecord,
  type Successor,
} from './session-record.js';

/**
 * Reads and ends sessions. An expiry is always written before it is reported, so that a concurrent refresh cannot
 * revive a session that someone has seen as ended.
 */
export class SessionTable {
  readonly table: Table<SessionRecord>;

  constructor(
    records: Records,
    readonly options: StorageOptions,
    readonly emit: (event: StoreEvent) => void,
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

  /** Returns true if this call changed the roles. */
  changeRoles(id: string, change: RoleChange, budget?: Budget): Promise<boolean> {
    const apply: Change<SessionRecord, boolean> = (live, now) => {
      const update = live?.state === 'live' && !expiryOf(live, now) && roleUpdateFor(live.session, change);
      if (!update) return { value: live, result: false };
      const session = { ...live.session, user: update.user, authentication: update.authentication };
      if (!update.event) return { value: { ...live, session }, result: false };
      const event = { ...update.event, at: now };
      const events = withEvent(live.events, event, session.loginAt, this.options.maxBacklog);
      return { value: { ...live, session, events }, result: true, onStored: () => this.emit(event) };
    };
    return this.table.update(id, apply, budget);
  }

  /** Returns true if this call ended the session. */
  end(
    id: string,
    cause: EndCause,
    budget?: Budget,
    links: Pick<Ending, 'forward' | 'successor'> = {},
  ): Promise<boolean> {
    return this.table.update(id, (value, now) => this.endOrFence(value, { cause, at: now, ...links }, false), budget);
  }

  /**
   * Ends the session or, if a login has replaced it, its successor, unless that is `except`. A successor that has not
   * been written yet never will be. Returns true if this call ended a session.
   */
  async endWithSuccessors(id: string, cause: EndCause, except: string | undefined, budget?: Budget): Promise<boolean> {
    if (id === except) return false;
    const apply: Change<SessionRecord, boolean | Successor> = (value, now) =>
      value?.state === 'ended' && value.successor
        ? { value, result: value.successor }
        : this.endOrFence(value, { cause, at: now }, true);
    const result = await this.table.update(id, apply, budget);
    return typeof result === 'boolean' ? result : this.endWithSuccessors(result.id, cause, except, budget);
  }

  /** Gives the row a new version, so that any write that expects the old one fails. */
  async fence(row: Row<SessionRecord>, budget: Budget): Promise<boolean> {
    return (await this.table.write(row, row.value ?? fenceAt(row.now, false), budget)) !== undefined;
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

  private endOrFence(
    value: SessionRecord | undefined,
    ending: Ending,
    isFinal: boolean,
  ): Outcome<SessionRecord, boolean> {
    const now = ending.at;
    if (value?.state === 'ended') return { value, result: false };
    // The insert of a login may still be on its way.
    if (value?.state !== 'live') return { value: fenceAt(now, isFinal || value?.isFinal === true), result: false };
    const expiry = expiryOf(value, now);
    return { ...this.ending(value, expiry ?? ending, now), result: !expiry };
  }

  private ending(live: LiveRecord, ending: Ending, now: number): Omit<Outcome<SessionRecord, never>, 'result'> {
    const { tombstone, event } = ended(live, ending, now, this.options);
    return { value: tombstone, onStored: () => this.emit(event) };
  }
}

function fenceAt(now: number, isFinal: boolean): SessionRecord {
  return { state: 'fence', isFinal, until: now + FENCE_LIFE_MS, events: [] };
}
