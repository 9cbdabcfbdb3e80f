import type { Knex } from 'knex';
import { SessiondError } from '../../../application/errors.js';
import type { AuditFilter, AuditStore } from '../../../application/ports/audit/audit-store.js';
import type { AuditEvent, MinuteCount } from '../../../domain/audit/audit.js';
import { QUERY_TIMEOUT_MS, type Database, type Dialect } from '../database.js';
import { checkSchema, migrate } from '../schema.js';
import { escapeText, toAsciiRow, toAuditEvent, toAuditRow, toColumnTime, type AuditRow } from './audit-rows.js';
import { AUDIT_SCHEMA, AUDIT_TABLE } from './audit-schema.js';

const INSERT_BATCH = 200;
const READ_BATCH = 1000;
const NEWEST_FIRST = ['event_time', 'id'].map((column) => ({ column, order: 'desc' }));
/** Error codes caused by the row rather than the database: bad data, a constraint, or an error from a trigger. */
const ROW_ERROR = /^(22|23|45|P0001|SQLITE_CONSTRAINT)/;
/** MySQL, unlike MariaDB, reports a CHECK violation with its generic SQLSTATE, so it is matched by code. */
const CHECK_VIOLATED = 'ER_CHECK_CONSTRAINT_VIOLATED';
const DEADLOCK = /^40(001|P01)$/;
const DEADLOCK_TRIES = 10;
const UNTRANSLATABLE = '22P05';
/** Expressions that truncate to the minute in UTC, as in `2030-01-15 12:00`. SQLite has a T in place of the space. */
const MINUTE: Record<Dialect, string> = {
  sqlite: 'substr(event_time, 1, 16)',
  mysql: "DATE_FORMAT(event_time, '%Y-%m-%d %H:%i')",
  postgres: "to_char(event_time AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI')",
};

export class SqlAuditStore implements AuditStore {
  private prepared: Promise<void> | undefined;

  constructor(
    private readonly database: Database,
    private readonly mayMigrate: boolean,
  ) {}

  /**
   * Migrates or checks the schema. Every operation awaits this, so a database that is unavailable at startup is
   * migrated once it can be reached.
   */
  prepare(): Promise<void> {
    return (this.prepared ??= (this.mayMigrate ? migrate : checkSchema)(this.database, AUDIT_SCHEMA).catch(
      (cause: unknown) => {
        this.prepared = undefined;
        throw unavailable(cause);
      },
    ));
  }

  append(events: readonly AuditEvent[]): Promise<AuditEvent[]> {
    // If an event ID appears more than once, keep the first event.
    const unique = [...new Map(events.toReversed().map((event) => [event.eventId, event])).values()].reverse();
    return this.attempt(async () => {
      const rejected: AuditEvent[] = [];
      for (const areAggregated of [false, true]) {
        const group = unique.filter(({ additionalInfo }) => 'count' in additionalInfo === areAggregated);
        while (group.length > 0) rejected.push(...(await this.insertAll(group.splice(0, INSERT_BATCH), areAggregated)));
      }
      return rejected;
    });
  }

  find(filter: AuditFilter, offset: number, count: number): Promise<{ events: AuditEvent[]; total: number }> {
    return this.attempt(async () => {
      const stored = await this.toStoredFilter(filter);
      const [counted] = await this.matching(stored).count({ total: '*' });
      const total = Number(counted?.total ?? 0);
      const rows = offset < total ? await this.page(stored, offset, count) : [];
      return { events: rows.map(toAuditEvent), total };
    });
  }

  /** Each batch is a separate query that continues after the previous row, so a slow reader holds no connection. */
  async *scan(filter: AuditFilter): AsyncIterable<AuditEvent[]> {
    let last: AuditRow | undefined;
    do {
      const after = last;
      const rows = await this.attempt(async () => {
        const query = this.matching(await this.toStoredFilter(filter))
          .orderBy(NEWEST_FIRST)
          .limit(READ_BATCH);
        if (!after) return query;
        const { event_time: time, id } = after;
        return query.where('event_time', '<=', time).whereRaw('(event_time < ? OR id < ?)', [time, id]);
      });
      yield rows.map(toAuditEvent);
      last = rows[READ_BATCH - 1];
    } while (last);
  }

  countByMinute(from: number): Promise<MinuteCount[]> {
    return this.attempt(async () => {
      const { knex, dialect } = this.database;
      const count = (suffix: string): string => `COUNT(CASE WHEN event_id LIKE '%:${suffix}' THEN 1 END)`;
      const columns = `${MINUTE[dialect]} AS at_minute, ${count('start')} AS logins, ${count('end')} AS endings`;
      const rows = await this.matching({ from })
        .groupByRaw('at_minute')
        .select<{ at_minute: string; logins: unknown; endings: unknown }[]>(knex.raw(columns));
      return rows.map(({ at_minute: minute, logins, endings }) => ({
        at: Date.parse(`${minute.replace(' ', 'T')}Z`),
        logins: Number(logins),
        endings: Number(endings),
      }));
    });
  }

  prune(filter: AuditFilter): Promise<{ more: boolean }> {
    return this.attempt(async () => {
      const ids = await this.matching(await this.toStoredFilter(filter))
        .limit(READ_BATCH)
        .pluck('id');
      if (ids.length > 0) await this.matching({}).whereIn('id', ids).delete();
      return { more: ids.length === READ_BATCH };
    });
  }

  private async page(filter: AuditFilter, offset: number, count: number): Promise<AuditRow[]> {
    const query = this.matching(filter).orderBy(NEWEST_FIRST).offset(offset).limit(count);
    if (offset < READ_BATCH) return query;
    // For a large offset, select only the IDs first. They come from the index, so skipped rows are never read.
    const ids = await query.pluck('id');
    return this.matching({}).whereIn('id', ids).orderBy(NEWEST_FIRST);
  }

  /**
   * Inserts the events, and returns those that cannot be stored. One bad row fails the whole statement, so after such a
   * failure each row is retried separately.
   */
  private async insertAll(events: AuditEvent[], areAggregated: boolean): Promise<AuditEvent[]> {
    const rowFor = (event: AuditEvent): Omit<AuditRow, 'id'> => toAuditRow(event, this.database.dialect);
    if (await this.insert(events.map(rowFor), areAggregated)) return [];
    const rejected: AuditEvent[] = [];
    for (const event of events) {
      const row = rowFor(event);
      if (!(await this.insert([row], areAggregated)) && !(await this.insert([toAsciiRow(row)], areAggregated)))
        rejected.push(event);
    }
    return rejected;
  }

  private async insert(rows: Omit<AuditRow, 'id'>[], areAggregated: boolean, tries = DEADLOCK_TRIES): Promise<boolean> {
    try {
      // On a duplicate, update the count of an aggregated event, or else set `event_id` to itself. MySQL's INSERT
      // IGNORE is not used, because it would hide all other errors too.
      await this.matching({})
        .insert(rows)
        .onConflict('event_id')
        .merge([areAggregated ? 'additional_info' : 'event_id']);
      return true;
    } catch (error) {
      const { sqlState, code = '' } = error as { sqlState?: string; code?: string };
      if (ROW_ERROR.test(sqlState ?? code) || code === CHECK_VIOLATED) return false;
      // Two nodes can write the same events, and deadlock, while the audit relay moves from one to the other.
      if (DEADLOCK.test(sqlState ?? code) && tries > 1) return this.insert(rows, areAggregated, tries - 1);
      throw error;
    }
  }

  /**
   * Escapes filter values that the database's encoding cannot store, because PostgreSQL rejects even a search for them.
   */
  private async toStoredFilter(filter: AuditFilter): Promise<AuditFilter> {
    const storable = async (text: string | undefined): Promise<string | undefined> => {
      if (text === undefined || this.database.dialect !== 'postgres' || !/\P{ASCII}/u.test(text)) return text;
      try {
        await this.database.knex.raw('SELECT ?::text', [text]).timeout(QUERY_TIMEOUT_MS);
        return text;
      } catch (error) {
        if ((error as { code?: string }).code !== UNTRANSLATABLE) throw error;
        return escapeText(text, 255) ?? text;
      }
    };
    return { ...filter, userId: await storable(filter.userId), sessionId: await storable(filter.sessionId) };
  }

  private matching({ userId, sessionId, eventType, from, to }: AuditFilter): Knex.QueryBuilder<AuditRow, AuditRow[]> {
    const { knex, dialect } = this.database;
    const query = knex<AuditRow, AuditRow[]>(AUDIT_TABLE).timeout(QUERY_TIMEOUT_MS);
    // SQLite has no statistics here, and might scan all rows of an event type to find those of one user. A unary +
    // stops it from using that column's index.
    const column = (name: string, hasNarrower: boolean): string =>
      dialect === 'sqlite' && hasNarrower ? `+${name}` : name;
    if (userId !== undefined) {
      const spellings = [...new Set([userId, escapeText(userId, 255)])];
      const placeholders = spellings.map(() => '?').join(', ');
      query.whereRaw(`${column('user_id', sessionId !== undefined)} in (${placeholders})`, spellings);
    }
    if (sessionId !== undefined) query.where('session_id', sessionId);
    if (eventType !== undefined)
      query.whereRaw(`${column('event_type', (userId ?? sessionId) !== undefined)} = ?`, [eventType]);
    if (from !== undefined) query.where('event_time', '>=', toColumnTime(dialect, from));
    if (to !== undefined) query.where('event_time', '<=', toColumnTime(dialect, to));
    return query;
  }

  private async attempt<Result>(work: () => Promise<Result>): Promise<Result> {
    await this.prepare();
    return work().catch((cause: unknown) => {
      // Check the schema again next time, because the database may be empty when it comes back.
      this.prepared = undefined;
      throw unavailable(cause);
    });
  }
}

function unavailable(cause: unknown): SessiondError {
  return new SessiondError('AUDIT_UNAVAILABLE', 'The audit database is unavailable', { cause, retryAfterSeconds: 5 });
}
