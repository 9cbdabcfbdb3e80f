// Creates and upgrades the tables that sessiond owns.
import { setTimeout as pause } from 'node:timers/promises';
import type { Knex } from 'knex';
import { QUERY_TIMEOUT_MS, rowsOf, type Database, type Dialect } from './database.js';
import { codeOf } from './driver-errors.js';

export interface Schema {
  /** The schema's name in messages. */
  readonly name: string;
  readonly table: string;
  /** A text column that tells the table from an unrelated one with the same name. */
  readonly keyColumn: string;
  readonly versionTable: string;
  /**
   * `steps[n]` upgrades the schema to version n + 1. Every statement is safe to repeat and to run concurrently, so no
   * lock row is needed. knex's own migrator uses one, and a killed node would leave it locked.
   */
  readonly steps: readonly ((dialect: Dialect, isMariaDb: boolean) => string[])[];
}

/** The advisory lock ID. It is an arbitrary number that other users of the database are unlikely to choose. */
const POSTGRES_LOCK = 7_355_608_001;

/** Upgrades the schema. If it is already up to date this only reads, so it works without the right to change it. */
export async function migrate({ knex, dialect }: Database, schema: Schema): Promise<void> {
  if ((await schemaVersionOf(knex, schema)) === schema.steps.length) return;
  const serverVersion =
    dialect === 'mysql' ? rowsOf(dialect, await run(knex, 'SELECT VERSION() AS text'))[0]?.text : '';
  const upgrade = async (connection: Knex): Promise<void> => {
    await run(connection, `CREATE TABLE IF NOT EXISTS ${schema.versionTable} (version INTEGER NOT NULL PRIMARY KEY)`);
    const found = await readSchemaVersion(connection, schema);
    checkNotNewer(found, schema);
    for (const [index, step] of schema.steps.entries()) {
      if (index < found) continue;
      for (const statement of step(dialect, /mariadb/i.test(String(serverVersion)))) await run(connection, statement);
      // IF NOT EXISTS also accepts an unrelated table with the same name. This query fails on such a table.
      await run(connection, `SELECT ${schema.keyColumn} FROM ${schema.table} WHERE 1 = 0`);
      await connection(schema.versionTable)
        .insert({ version: index + 1 })
        .onConflict('version')
        .ignore()
        .timeout(QUERY_TIMEOUT_MS);
    }
  };
  if (dialect === 'sqlite') await useWriteAheadLog(knex);
  if (dialect !== 'postgres') return upgrade(knex);
  // Take a lock, because in PostgreSQL two concurrent CREATE ... IF NOT EXISTS statements can fail.
  await knex.transaction(async (transaction) => {
    await run(transaction, `SELECT pg_advisory_xact_lock(${POSTGRES_LOCK})`);
    await upgrade(transaction);
  });
}

export async function checkSchema({ knex }: Database, schema: Schema): Promise<void> {
  const found = await schemaVersionOf(knex, schema);
  checkNotNewer(found, schema);
  if (found < schema.steps.length)
    throw new Error(`the ${schema.name} schema is at version ${found}: run \`sessiond migrate\``);
}

/** Returns 0 if there is no schema yet. */
export function schemaVersionOf(knex: Knex, schema: Schema): Promise<number> {
  return readSchemaVersion(knex, schema).catch(zeroIfMissing);
}

/**
 * Switches to WAL mode. SQLite does not wait for the lock that this needs, so when two nodes start together, one of
 * them must retry.
 */
async function useWriteAheadLog(knex: Knex, tries = 20): Promise<void> {
  try {
    await run(knex, 'PRAGMA journal_mode = WAL');
  } catch (error) {
    if (!codeOf(error).startsWith('SQLITE_BUSY') || tries === 1) throw error;
    await pause(25);
    await useWriteAheadLog(knex, tries - 1);
  }
}

async function run(connection: Knex, statement: string): Promise<unknown> {
  return connection.raw(statement).timeout(QUERY_TIMEOUT_MS);
}

export function isMissingTable(error: unknown): boolean {
  const { code = '', message = '' } = error as { code?: string; message?: string };
  return code === 'ER_NO_SUCH_TABLE' || code === '42P01' || message.includes('no such table');
}

function zeroIfMissing(error: unknown): number {
  if (isMissingTable(error)) return 0;
  throw error;
}

async function readSchemaVersion(knex: Knex, schema: Schema): Promise<number> {
  const rows = await knex<{ version: number }>(schema.versionTable).select('version').timeout(QUERY_TIMEOUT_MS);
  return Math.max(0, ...rows.map(({ version }) => version));
}

function checkNotNewer(version: number, schema: Schema): void {
  if (version > schema.steps.length)
    throw new Error(`the ${schema.name} schema is at version ${version}, which needs a newer release`);
}
