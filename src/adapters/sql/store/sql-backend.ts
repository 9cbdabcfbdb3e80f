import {
  INDEX_NAMES,
  type IndexRange,
  type ReadResult,
  type OwnedBackend,
  type StoredRecord,
} from '../../../application/ports/storage/storage-backend.js';
import { NOW_MS } from '../database.js';
import type { Statement, StatementRunner } from './statement-runner.js';
import { STORE_TABLE } from './store-schema.js';

const VALUE_COLUMNS = ['version', 'body', 'group_name', ...INDEX_NAMES.map((index) => `${index}_score`)];
const INTO = `INTO ${STORE_TABLE} (${VALUE_COLUMNS.join(', ')}, record_key) VALUES (${placeholders(VALUE_COLUMNS)}, ?)`;
const UPDATE = `UPDATE ${STORE_TABLE} SET ${VALUE_COLUMNS.map((column) => `${column} = ?`).join(', ')}`;
const IF_UNCHANGED = 'WHERE record_key = ? AND version = ?';

/** Keeps every record in one table. Each write is a single statement, so no lock is held between round trips. */
export class SqlBackend implements OwnedBackend {
  constructor(private readonly sql: StatementRunner) {}

  async get(keys: readonly string[]): Promise<ReadResult> {
    const { dialect } = this.sql;
    // The join returns the time even if no key exists. SQLite has no server, so it uses this node's clock.
    const rows = await this.sql.read([
      `SELECT r.*, ${dialect === 'sqlite' ? 'NULL' : NOW_MS[dialect]} AS now_ms FROM (SELECT 1 AS n) one_row
        LEFT JOIN ${STORE_TABLE} r ON r.record_key IN (${placeholders(keys)})`,
      keys,
    ]);
    const records = rows.filter((row) => row.record_key !== null).map(recordOf);
    return { records, now: Math.floor(Number(rows[0]?.now_ms ?? Date.now())) };
  }

  compareAndSet(key: string, expected: StoredRecord | undefined, next: StoredRecord | undefined): Promise<boolean> {
    if (!next) return this.sql.write([`DELETE FROM ${STORE_TABLE} ${IF_UNCHANGED}`, [key, expected?.version ?? '']]);
    const values = [
      next.version,
      next.text,
      next.group ?? null,
      ...INDEX_NAMES.map((it) => next.scores[it] ?? null),
      key,
    ];
    if (expected) return this.sql.write([`${UPDATE} ${IF_UNCHANGED}`, [...values, expected.version]]);
    const insert = this.sql.dialect === 'mysql' ? `INSERT IGNORE ${INTO}` : `INSERT ${INTO} ON CONFLICT DO NOTHING`;
    return this.sql.write([insert, values]);
  }

  async scan(range: IndexRange, limit: number, offset: number): Promise<StoredRecord[]> {
    const [sql, bindings] = select('*', range);
    const page = `ORDER BY ${range.index}_score DESC LIMIT ? OFFSET ?`;
    return (await this.sql.read([`${sql} ${page}`, [...bindings, limit, offset]])).map(recordOf);
  }

  async count(range: IndexRange): Promise<number> {
    return Number((await this.sql.read(select('COUNT(*) AS total', range)))[0]?.total);
  }

  async sum(range: IndexRange): Promise<number> {
    return Number((await this.sql.read(select(`SUM(${range.index}_score) AS total`, range)))[0]?.total ?? 0);
  }

  close(): Promise<void> {
    return this.sql.close();
  }
}

function select(what: string, { index, group, min, max }: IndexRange): Statement {
  const sql = `SELECT ${what} FROM ${STORE_TABLE} WHERE ${index}_score BETWEEN ? AND ?`;
  return group === undefined ? [sql, [min, max]] : [`${sql} AND group_name = ?`, [min, max, group]];
}

function recordOf(row: Record<string, unknown>): StoredRecord {
  const scores: Record<string, number> = {};
  for (const index of INDEX_NAMES) if (row[`${index}_score`] !== null) scores[index] = Number(row[`${index}_score`]);
  const record = { key: String(row.record_key), version: String(row.version), text: String(row.body), scores };
  return typeof row.group_name === 'string' ? { ...record, group: row.group_name } : record;
}

function placeholders(values: readonly unknown[]): string {
  return values.map(() => '?').join(', ');
}
