import { randomUUID } from 'node:crypto';
import { setTimeout as pause } from 'node:timers/promises';
import type { Budget } from '../../budget.js';
import type { IndexRange, StoredRecord } from '../../ports/storage/storage-backend.js';
import { LaterFormatError, type UnreadableRecords } from '../../telemetry/unreadable-records.js';
import type { BackendClient, Reading } from './backend-client.js';
import { pagesOf } from './pages.js';
import { decode, encode, isLaterFormat, keyOf, type Indexing } from './record-format.js';

export interface Records {
  readonly client: BackendClient;
  readonly unreadable: UnreadableRecords;
}

export interface RecordKind<Value> {
  /** The prefix of the keys. */
  readonly name: string;
  indexingOf(value: Value): Indexing;
  /** Returns false for a value that has been damaged. Such a record is treated as missing, and can be overwritten. */
  isIntact(value: Value): boolean;
}

/** A key's state when it was read. */
export interface Row<Value> extends Reading {
  readonly key: string;
  readonly value: Value | undefined;
}

export interface Outcome<Value, Result> {
  /** Undefined deletes the record. The object that was passed in leaves it unchanged. */
  readonly value: Value | undefined;
  readonly result: Result;
  /** Called once the value is stored, even if the caller has stopped waiting. */
  readonly onStored?: () => void;
}

/** Computes a record's next value. It is called again after a conflict, so it must have no side effects. */
export type Change<Value, Result> = (value: Value | undefined, now: number) => Outcome<Value, Result>;

interface Update<Value> {
  readonly change: Change<Value, unknown>;
  readonly budget: Budget;
  readonly resolve: (result: unknown) => void;
  readonly reject: (error: unknown) => void;
}

const MAX_CONFLICT_PAUSE_MS = 20;

/** The records of one kind. */
export class Table<Value extends object> {
  private readonly client: BackendClient;
  /** The updates that wait for each key on which an update is running. */
  private readonly queued = new Map<string, Update<Value>[]>();

  constructor(
    private readonly records: Records,
    private readonly kind: RecordKind<Value>,
  ) {
    this.client = records.client;
  }

  read(name: string, budget?: Budget): Promise<Row<Value>> {
    return this.readKey(keyOf(this.kind.name, name), budget);
  }

  /** Replaces or deletes the row. Returns the new row, or undefined if the row has changed since it was read. */
  async write(row: Row<Value>, value: Value | undefined, budget?: Budget): Promise<Row<Value> | undefined> {
    const { key, now } = row;
    const version = randomUUID().replaceAll('-', '');
    const record = value && { key, version, text: encode(value), ...this.kind.indexingOf(value) };
    const isWritten = (!record && !row.record) || (await this.client.compareAndSet(key, row.record, record, budget));
    return isWritten ? { key, record, value, now } : undefined;
  }

  /**
   * Applies a change atomically. This node's concurrent changes to one record share a read and a write, so they
   * conflict only with other nodes.
   */
  update<Result>(name: string, change: Change<Value, Result>, budget = this.client.newBudget()): Promise<Result> {
    const key = keyOf(this.kind.name, name);
    const enqueue = (resolve: Update<Value>['resolve'], reject: Update<Value>['reject']): void => {
      const [update, queue] = [{ change, budget, resolve, reject }, this.queued.get(key)];
      if (queue) queue.push(update);
      else void this.runUpdates(key, [update]);
    };
    return this.client.within(budget, () => new Promise(enqueue)) as Promise<Result>;
  }

  async scan(range: IndexRange, limit: number, offset = 0, budget?: Budget): Promise<Row<Value>[]> {
    return this.rowsOf(await this.client.scan(range, limit, offset, budget));
  }

  async *pages(range: IndexRange, budget?: Budget): AsyncGenerator<Row<Value>[]> {
    for await (const records of pagesOf(this.client, range, budget)) yield this.rowsOf(records);
  }

  /** Decodes a record that a scan returned. The row has no value if the record cannot be read. */
  rowOf(record: StoredRecord, now = this.client.lastReadAt): Row<Value> {
    const value = decode(record.text) as Value | undefined;
    if (value && this.kind.isIntact(value)) return { key: record.key, record, value, now };
    this.records.unreadable.report(this.kind.name, record.key);
    return { key: record.key, record, value: undefined, now };
  }

  private rowsOf(records: readonly StoredRecord[]): Row<Value>[] {
    return records.map((record) => this.rowOf(record));
  }

  private async readKey(key: string, budget?: Budget): Promise<Row<Value>> {
    const { record, now } = await this.client.get(key, budget);
    if (!record) return { key, record, value: undefined, now };
    const row = this.rowOf(record, now);
    if (!row.value && isLaterFormat(record)) throw new LaterFormatError(key);
    return row;
  }

  private async runUpdates(key: string, queue: Update<Value>[]): Promise<void> {
    this.queued.set(key, queue);
    while (queue.length > 0) {
      const updates = queue.splice(0);
      await this.apply(key, updates).catch((error: unknown) => {
        for (const { reject } of updates) reject(error);
      });
    }
    this.queued.delete(key);
  }

  private async apply(key: string, all: readonly Update<Value>[]): Promise<void> {
    for (let conflicts = 0; ; conflicts++) {
      const longest = all.reduce((one, other) => (other.budget.remainingMs() > one.budget.remainingMs() ? other : one));
      const row = await this.readKey(key, longest.budget);
      // An update whose caller has been told of a timeout is left out.
      const updates = all.filter(({ budget }) => budget.remainingMs() > 0);
      let { value } = row;
      const outcomes = updates.map(({ change, resolve }) => {
        const outcome = change(value, row.now);
        value = outcome.value;
        return { outcome, resolve };
      });
      if (value === row.value || (await this.write(row, value, longest.budget))) {
        for (const { outcome, resolve } of outcomes) {
          outcome.onStored?.();
          resolve(outcome.result);
        }
        return;
      }
      await pause(Math.random() * Math.min(conflicts, MAX_CONFLICT_PAUSE_MS));
    }
  }
}

/** Returns the values of the rows that have one. */
export function valuesOf<Value>(rows: readonly Row<Value>[]): Value[] {
  return rows.flatMap(({ value }) => value ?? []);
}
