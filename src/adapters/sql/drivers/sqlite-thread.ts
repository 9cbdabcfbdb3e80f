import type { MessagePort } from 'node:worker_threads';
import type Libsql from 'libsql';

export interface SqliteWorkerData {
  /** The path of the libsql module. */
  readonly driver: string;
  readonly filename: string;
}

export interface SqliteStatement {
  readonly sql: string;
  readonly bindings: readonly unknown[];
}

/** A list of statements is run as one write transaction. `null` closes the database and ends the thread. */
export type Request = SqliteStatement | SqliteStatement[] | null;

export type Result =
  | { readonly rows: Record<string, unknown>[]; readonly columns: string[] }
  | { readonly changes: number; readonly lastInsertRowid: number | bigint };

export type Reply = Result[] | { readonly error: { readonly message: string; readonly code: string } };

/**
 * The entry point of the worker thread, which answers each request with one message. The thread is started from this
 * function's source text, so the function must not use imports or declare other named functions.
 */
export function serveSqlite(load: NodeJS.Require): void {
  const { parentPort, workerData } = load('node:worker_threads') as {
    parentPort: MessagePort;
    workerData: SqliteWorkerData;
  };
  const Database = load(workerData.driver) as typeof Libsql;
  const maxCached = 500;
  const cache = new Map<string, Libsql.Statement>();
  let opened: Libsql.Database | undefined;
  parentPort.on('message', (request: Request) => {
    if (request === null) {
      opened?.close();
      return parentPort.close();
    }
    try {
      const database = (opened ??= new Database(workerData.filename));
      const isTransaction = Array.isArray(request);
      if (isTransaction) database.exec('BEGIN IMMEDIATE');
      const results = [request].flat().map(({ sql, bindings }) => {
        const statement = cache.get(sql) ?? database.prepare(sql);
        if (cache.size >= maxCached) cache.clear();
        // A pragma may take effect when it is prepared, so it cannot be reused.
        if (bindings.length > 0) cache.set(sql, statement);
        if (!statement.reader) return statement.run(bindings);
        return { rows: statement.all(bindings), columns: statement.columns().map(({ name }) => name) };
      });
      if (isTransaction) database.exec('COMMIT');
      parentPort.postMessage(results);
    } catch (error) {
      const { message, code = '' } = error as { message: string; code?: string };
      cache.clear();
      if (Array.isArray(request) && opened?.inTransaction) opened.exec('ROLLBACK');
      parentPort.postMessage({ error: { message, code } });
    }
  });
}
