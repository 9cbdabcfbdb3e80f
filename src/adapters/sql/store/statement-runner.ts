import type { Knex } from 'knex';
import { Batcher } from '../../../application/engine/records/batcher.js';
import { changesOf, rowsOf, type Database, type Dialect } from '../database.js';
import type { DatabaseError } from '../driver-errors.js';
import type { SqliteConnection } from '../drivers/sqlite.js';
import { checkSchema, isMissingTable, migrate } from '../schema.js';
import { STORE_SCHEMA } from './store-schema.js';

export type Statement = readonly [sql: string, bindings: readonly (string | number | null)[]];

export interface RunnerOptions {
  readonly mayMigrate: boolean;
  readonly timeoutMs: number;
}

/** A statement that times out costs every pooled connection, so a short store timeout does not apply to it. */
const MIN_STATEMENT_TIMEOUT_MS = 3000;
/** A deadlock or a serialization failure. The statement was rolled back. */
const ROLLED_BACK = /^40(001|P01)$/;
const MAX_TRIES = 10;

/** Runs the statements of the session store, once its schema is in place. */
export class StatementRunner {
  readonly dialect: Dialect;
  private prepared: Promise<void> | undefined;
  /** SQLite has one writer and syncs each commit to disk, so concurrent writes share a transaction. */
  private readonly groupCommit = new Batcher((statements: Statement[]) => this.runTogether(statements), {
    maxSize: 128,
    maxRunning: 1,
  });

  constructor(
    private readonly database: Database,
    private readonly options: RunnerOptions,
  ) {
    this.dialect = database.dialect;
  }

  /** Migrates or checks the schema. A database that is unavailable at startup is migrated once it can be reached. */
  prepare(): Promise<void> {
    const upgradeOrCheck = this.options.mayMigrate ? migrate : checkSchema;
    return (this.prepared ??= upgradeOrCheck(this.database, STORE_SCHEMA).catch((error: unknown) => {
      this.prepared = undefined;
      throw error;
    }));
  }

  async read(statement: Statement): Promise<Record<string, unknown>[]> {
    await this.prepare();
    return rowsOf(this.dialect, await this.run(statement));
  }

  /** Returns whether the statement changed a row. */
  async write(statement: Statement): Promise<boolean> {
    await this.prepare();
    const running = this.dialect === 'sqlite' ? this.groupCommit.add(statement) : this.run(statement);
    return changesOf(this.dialect, await running) > 0;
  }

  close(): Promise<void> {
    return this.database.close();
  }

  private async run(statement: Statement, tries = 1): Promise<unknown> {
    const query = this.database.knex.raw(statement[0], statement[1]);
    // SQLite needs no timeout, because it has no network and its wait for a lock is limited.
    if (this.dialect !== 'sqlite') void query.timeout(Math.max(this.options.timeoutMs, MIN_STATEMENT_TIMEOUT_MS));
    try {
      return await query;
    } catch (error) {
      if (isMissingTable(error)) this.prepared = undefined;
      const { code, sqlState = code } = error as DatabaseError;
      if (!ROLLED_BACK.test(sqlState) || tries === MAX_TRIES) throw error;
      return this.run(statement, tries + 1);
    }
  }

  private async runTogether(statements: Statement[]): Promise<unknown[]> {
    const { knex } = this.database;
    const connection = (await (knex.client as Knex.Client).acquireConnection()) as SqliteConnection;
    try {
      return await connection.runInTransaction(statements.map(([sql, bindings]) => ({ sql, bindings })));
    } finally {
      await (knex.client as Knex.Client).releaseConnection(connection);
    }
  }
}
