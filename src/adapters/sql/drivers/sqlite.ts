// SQLite calls are blocking, so each connection runs in its own worker thread to keep the event loop free.
import { createRequire } from 'node:module';
import { resolve as resolvePath } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { DatabaseError } from '../driver-errors.js';
import { createPrivately } from '../sqlite-file.js';
import type { SqliteTarget } from '../url/target.js';
import type { OpenConnection } from './driver.js';
import {
  serveSqlite,
  type Reply,
  type Request,
  type Result,
  type SqliteStatement,
  type SqliteWorkerData,
} from './sqlite-thread.js';

const LOCK_WAIT_MS = 2000;

export class SqliteConnection {
  __knex__disposed?: unknown;
  private readonly worker: Worker;
  private readonly exited: Promise<void>;
  /**
   * The callbacks of pending requests, in the order of their replies. The pool lends a connection to one caller at a
   * time.
   */
  private readonly waiting: ((reply: Reply) => void)[] = [];
  private isClosing = false;
  private closedReply: Reply | undefined;

  constructor(filename: string) {
    const require = createRequire(import.meta.url);
    // Load the addon in this thread too, so that it stays loaded. Node unloads an addon when the last thread that uses
    // it exits, even though the addon's own threads are still running its code.
    require('libsql');
    const workerData: SqliteWorkerData = { driver: require.resolve('libsql'), filename };
    this.worker = new Worker(`(${serveSqlite.toString()})(require)`, { eval: true, execArgv: [], env: {}, workerData });
    this.worker.on('message', (reply: Reply) => {
      this.waiting.shift()?.(reply);
      // An idle connection does not keep the process alive.
      if (this.waiting.length === 0 && !this.isClosing) this.worker.unref();
    });
    this.worker.on('error', ({ message }) => this.end(message));
    this.exited = new Promise((resolve) => {
      this.worker.once('exit', () => {
        this.end('the SQLite connection is closed');
        resolve();
      });
    });
  }

  async run(sql: string, bindings: unknown[] = []): Promise<Result> {
    return (await this.send({ sql, bindings }))[0] as Result;
  }

  /** Runs the statements in one transaction. It holds the write lock without waiting for this thread. */
  runInTransaction(statements: SqliteStatement[]): Promise<Result[]> {
    return this.send(statements);
  }

  private async send(request: NonNullable<Request>): Promise<Result[]> {
    const reply =
      this.closedReply ??
      (await new Promise<Reply>((resolve) => {
        this.worker.ref();
        this.worker.postMessage(request);
        this.waiting.push(resolve);
      }));
    if ('error' in reply) throw new DatabaseError(reply.error.message, reply.error.code);
    return reply;
  }

  close(): Promise<void> {
    this.isClosing = true;
    this.worker.ref();
    this.worker.postMessage(null satisfies Request);
    return this.exited;
  }

  private end(message: string): void {
    this.__knex__disposed = message;
    this.closedReply ??= { error: { message, code: '' } };
    for (const deliver of this.waiting.splice(0)) deliver(this.closedReply);
  }
}

/** With `readOnly`, a missing file is not created and no statement can write. */
export async function connectSqlite(target: SqliteTarget, readOnly: boolean): Promise<OpenConnection> {
  if (target.mode === 'rwc' && !readOnly) createPrivately(target.path);
  const connection = new SqliteConnection(filenameOf(target));
  try {
    const pragmas = [`busy_timeout = ${LOCK_WAIT_MS}`, ...(readOnly ? ['query_only = ON'] : target.pragmas)];
    for (const pragma of pragmas) await connection.run(`PRAGMA ${pragma}`);
  } catch (error) {
    await connection.close();
    throw error;
  }
  return { connection, close: () => connection.close() };
}

/** Runs a statement for knex, and returns it with the response that knex's SQLite dialect expects. */
export async function runForKnex(
  connection: SqliteConnection,
  statement: { sql: string; bindings?: unknown[] },
): Promise<object> {
  const storable = (value: unknown): unknown =>
    value instanceof Date || typeof value === 'boolean' ? Number(value) : value;
  const result = await connection.run(statement.sql, statement.bindings?.map(storable));
  if (!('rows' in result)) {
    const context = { lastID: result.lastInsertRowid, changes: result.changes };
    return Object.assign(statement, { response: result, context });
  }
  for (const row of result.rows) {
    for (const [name, value] of Object.entries(row)) {
      // A Buffer from the worker thread arrives as plain binary data, so convert it back.
      if (value instanceof Uint8Array || value instanceof ArrayBuffer) row[name] = Buffer.from(value as Uint8Array);
    }
  }
  const fields = result.columns.map((name) => ({ name }));
  return Object.assign(statement, { response: Object.defineProperty(result.rows, 'fields', { value: fields }) });
}

function filenameOf({ path, mode, immutable }: SqliteTarget): string {
  if (mode === 'memory') return ':memory:';
  return `${pathToFileURL(resolvePath(path)).href}?mode=${mode === 'ro' ? 'ro' : 'rw'}${immutable ? '&immutable=1' : ''}`;
}
