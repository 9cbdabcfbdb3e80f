import { setMaxListeners } from 'node:events';
import { statSync } from 'node:fs';
import { createSecureContext } from 'node:tls';
import type { Knex } from 'knex';
import { ConfigError } from '../../application/config-error.js';
import { reasonOf } from '../../application/errors.js';
import type { PasswordSource } from '../../application/ports/storage/password-source.js';
import type { Logger } from '../../application/ports/telemetry/logger.js';
import type { OpenConnection, Route } from './drivers/driver.js';
import { connectServer } from './drivers/server.js';
import { connectSqlite } from './drivers/sqlite.js';
import { tlsContextOf } from './drivers/tls-context.js';
import { knexClientFor } from './knex-client.js';
import { readUrl } from './url/read-url.js';
import type { Target } from './url/target.js';

export type Dialect = Target['dialect'];

export interface Database {
  readonly knex: Knex;
  readonly dialect: Dialect;
  readonly target: Target;
  /** Returns the endpoint and TLS state of the most recent connection to a server. */
  route(): Route | undefined;
  /** Closes every connection. Busy or hung connections are destroyed after a short wait. */
  close(): Promise<void>;
}

export interface DatabaseOptions {
  /** The name of the setting that holds the URL, for use in messages. */
  readonly name?: string;
  /** Overrides any password in the URL. */
  readonly password?: PasswordSource | undefined;
  /** The total time allowed for connecting, shared by all hosts in the URL. */
  readonly connectBudgetMs?: number;
  /** Affects only SQLite, which is then opened without creating or writing its file. */
  readonly readOnly?: boolean;
  /** The size of the pool for a server. */
  readonly maxConnections?: number;
}

export const QUERY_TIMEOUT_MS = 10_000;
/** Expressions for a server's time, in milliseconds since 1970. */
export const NOW_MS = {
  postgres: 'extract(epoch FROM clock_timestamp()) * 1000',
  mysql: "TIMESTAMPDIFF(MICROSECOND, '1970-01-01', UTC_TIMESTAMP(3)) / 1000",
};
const CONNECT_TIMEOUT_MS = 3000;
const CLOSE_TIMEOUT_MS = 700;
const UNVERIFIED =
  "The database's certificate is not verified. Write sslmode=verify-full, or sslmode=no-verify to accept that";
/** Connections are replaced regularly, because the address may now point to a different server. */
const CONNECTION_LIFETIME_MS = 300_000;

/**
 * Returns a database that connects on first use. Knex and the driver are loaded lazily, because many deployments need
 * neither. Throws a ConfigError if the URL, or a file that it names, cannot be used.
 */
export async function openDatabase(url: string, log: Logger, options: DatabaseOptions = {}): Promise<Database> {
  const { name = 'The database URL', password, connectBudgetMs = Infinity, readOnly = false } = options;
  const target = readAndCheckUrl(url, name, password !== undefined);
  const isServer = target.dialect !== 'sqlite';
  if (isServer && password && target.password !== undefined)
    log.warn({ setting: name }, 'The password in the URL is not used, because a password setting takes its place');
  if (isUnverifiedByDefault(target, url)) log.warn({ setting: name }, UNVERIFIED);

  const shutdown = new AbortController();
  setMaxListeners(0, shutdown.signal);
  const hosts = isServer ? target.endpoints.length : 1;
  const wantedMs = (isServer ? target.connectTimeoutMs : undefined) ?? CONNECT_TIMEOUT_MS;
  const timeoutMs = Math.min(wantedMs, Math.floor(connectBudgetMs / hosts));
  const waitMs = timeoutMs * hosts + CONNECT_TIMEOUT_MS;
  let route: Route | undefined;
  const connect = async (): Promise<OpenConnection> => {
    if (!isServer) return connectSqlite(target, readOnly);
    const opened = await connectServer(target, { password, timeoutMs, signal: shutdown.signal });
    route = opened.route;
    return opened;
  };

  const { default: createKnex } = await import('knex');
  const logDriverMessage = (message: unknown): void =>
    log.debug({ reason: String(message) }, 'Database driver message');
  const knex = createKnex({
    client: knexClientFor(target.dialect, connect),
    // `connect` opens the connections. Knex reads only the database's name here.
    connection: isServer ? { database: target.database } : { filename: target.path },
    pool: { ...poolOf(target, options), createTimeoutMillis: waitMs * 2 },
    acquireConnectionTimeout: waitMs,
    useNullAsDefault: !isServer,
    compileSqlOnError: false,
    log: { warn: logDriverMessage, error: logDriverMessage, deprecate: logDriverMessage, debug: logDriverMessage },
  });
  if (!isServer) unrefPoolTimer(knex);
  const close = async (): Promise<void> => {
    const timer = setTimeout(() => shutdown.abort(), CLOSE_TIMEOUT_MS);
    await knex.destroy().finally(() => clearTimeout(timer));
    shutdown.abort();
  };
  return { knex, dialect: target.dialect, target, route: () => route, close };
}

/**
 * Whether the URL requires TLS but does not verify the server. This deserves a warning, because node-postgres does
 * verify under `sslmode=require`, and the URL's author may rely on that.
 */
function isUnverifiedByDefault(target: Target, url: string): boolean {
  if (target.dialect !== 'postgres' || target.channelBinding === 'require') return false;
  return (
    target.tls.use === 'always' && target.tls.verify === 'nothing' && /[?&]ssl(mode)?=(require|true|1)\b/i.test(url)
  );
}

/** The pool looks for idle connections on a timer. That timer alone should not keep the process alive. */
function unrefPoolTimer(knex: Knex): void {
  const { pool } = knex.client as {
    pool: { interval?: NodeJS.Timeout; on(event: string, listener: () => void): void };
  };
  pool.on('startReaping', () => queueMicrotask(() => pool.interval?.unref()));
}

function poolOf(target: Target, { maxConnections: max = 5 }: DatabaseOptions): Knex.PoolConfig {
  if (target.dialect !== 'sqlite') return { min: 0, max, maxConnectionLifetimeMillis: CONNECTION_LIFETIME_MS };
  // An in-memory database is lost when its only connection closes. A file gets several connections, so that a search
  // does not block a write.
  return target.mode === 'memory' ? { min: 1, max: 1 } : { min: 0, max: 3 };
}

function readAndCheckUrl(url: string, name: string, hasPassword: boolean): Target {
  try {
    const target = readUrl(url, process.env);
    if (target.dialect !== 'sqlite') {
      if (target.tls.use !== 'never') createSecureContext(tlsContextOf(target.tls));
      return target;
    }
    if (hasPassword) throw new ConfigError('SQLite takes no password. Name a server, or remove the password setting');
    // Earlier releases treated the URL's options as part of the file name, so the data may be in such a file.
    const { path, literalPath } = target;
    if (literalPath !== path && statSync(literalPath, { throwIfNoEntry: false })?.size)
      throw new ConfigError(`the data is in a file named "${literalPath}". Rename that file to "${path}"`);
    return target;
  } catch (error) {
    throw new ConfigError(`${name} cannot be used: ${reasonOf(error)}`);
  }
}

/** Returns the rows of a raw query. Each driver wraps them differently. */
export function rowsOf(dialect: Dialect, result: unknown): Record<string, unknown>[] {
  if (dialect === 'postgres') return (result as { rows: Record<string, unknown>[] }).rows;
  return (dialect === 'mysql' ? (result as unknown[])[0] : result) as Record<string, unknown>[];
}

/** Returns the number of rows that a raw statement changed. */
export function changesOf(dialect: Dialect, result: unknown): number {
  if (dialect === 'postgres') return (result as { rowCount: number }).rowCount;
  return dialect === 'mysql'
    ? (result as [{ affectedRows: number }])[0].affectedRows
    : (result as { changes: number }).changes;
}

/** Returns the column names of a raw query, even if it returned no rows. */
export function columnsOf(dialect: Dialect, result: unknown): string[] {
  const fields = dialect === 'mysql' ? (result as unknown[])[1] : (result as { fields?: unknown }).fields;
  return ((fields ?? []) as { name: string }[]).map(({ name }) => name);
}
