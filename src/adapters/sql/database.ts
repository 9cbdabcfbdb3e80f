import { closeSync, constants, mkdirSync, openSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import type { Knex } from 'knex';
import type { Logger } from '../../application/ports/logger.js';

export type Dialect = 'mysql' | 'postgres' | 'sqlite';

export interface Database {
  readonly knex: Knex;
  readonly dialect: Dialect;
}

export const QUERY_TIMEOUT_MS = 10_000;
const CONNECT_TIMEOUT_MS = 3000;
const POOL = { min: 0, max: 5 };

export function dialectOf(url: string): Dialect | undefined {
  if (/^sqlite:./.test(url)) return 'sqlite';
  if (!URL.canParse(url)) return undefined;
  if (/^(mysql|mariadb):\/\//.test(url)) return 'mysql';
  return /^postgres(ql)?:\/\//.test(url) ? 'postgres' : undefined;
}

/**
 * Connects on first use. Knex and the driver are loaded only now, since many deployments need neither.
 * SQLite blocks the whole process while it waits for a lock, for up to `lockWaitMs`.
 */
export async function openDatabase(url: string, log: Logger, lockWaitMs = 2000): Promise<Database> {
  const { default: knex } = await import('knex');
  const dialect = dialectOf(url) ?? 'sqlite';
  const note = (message: unknown): void => log.debug({ reason: String(message) }, 'Database driver message');
  const config: Knex.Config = {
    ...{ mysql: mysqlConfig, postgres: postgresConfig, sqlite: sqliteConfig }[dialect](url, lockWaitMs),
    acquireConnectionTimeout: CONNECT_TIMEOUT_MS * 2,
    compileSqlOnError: false,
    log: { warn: note, error: note, deprecate: note, debug: note },
  };
  return { knex: knex(config), dialect };
}

function mysqlConfig(url: string): Knex.Config {
  const connection = {
    uri: url.replace(/^mariadb:/, 'mysql:'),
    charset: 'utf8mb4',
    timezone: 'Z',
    supportBigNumbers: true,
    connectTimeout: CONNECT_TIMEOUT_MS,
  };
  return { client: 'mysql2', connection, pool: POOL };
}

function postgresConfig(connectionString: string): Knex.Config {
  return { client: 'pg', connection: { connectionString, connectionTimeoutMillis: CONNECT_TIMEOUT_MS }, pool: POOL };
}

/** libsql has better-sqlite3's interface and ships prebuilt, so installing needs no compiler. */
function sqliteConfig(url: string, lockWaitMs: number): Knex.Config {
  const require = createRequire(import.meta.url);
  const BetterSqlite = require('knex/lib/dialects/better-sqlite3') as typeof Knex.Client;
  class Libsql extends BetterSqlite {
    _driver(): unknown {
      return require('libsql');
    }
  }
  const filename = url.replace(/^sqlite:(\/\/)?/, '');
  const afterCreate = (connection: { exec(sql: string): void }, done: () => void): void => {
    connection.exec(`PRAGMA busy_timeout = ${lockWaitMs}`);
    done();
  };
  const connection = (): Knex.Sqlite3ConnectionConfig => {
    // SQLite would let everyone read a file that it creates.
    mkdirSync(dirname(filename), { recursive: true, mode: 0o700 });
    closeSync(openSync(filename, constants.O_CREAT, 0o600));
    return { filename };
  };
  return { client: Libsql, connection, useNullAsDefault: true, pool: { min: 0, max: 1, afterCreate } };
}

/** Each driver wraps the rows of a raw query in its own way. */
export function rowsOf(dialect: Dialect, result: unknown): Record<string, unknown>[] {
  if (dialect === 'postgres') return (result as { rows: Record<string, unknown>[] }).rows;
  return (dialect === 'mysql' ? (result as unknown[])[0] : result) as Record<string, unknown>[];
}
