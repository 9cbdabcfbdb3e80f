import type { Budget } from '../../budget.js';
import { scoreOf } from './record-format.js';
import { Table, type Change, type Records } from './table.js';

export interface Expiring<Value> {
  readonly value: Value;
  readonly until: number;
}

/** Named values that count as missing once they have expired. The sweep deletes them. */
export class ExpiringValues<Value> {
  private readonly table: Table<Expiring<Value>>;

  constructor(records: Records, name: string) {
    this.table = new Table(records, {
      name,
      indexingOf: ({ until }) => ({ scores: { due: scoreOf(until) } }),
      isIntact: ({ value, until }) => value !== undefined && typeof until === 'number',
    });
  }

  async get(name: string, budget?: Budget): Promise<Value | undefined> {
    const { value, now } = await this.table.read(name, budget);
    return current(value, now)?.value;
  }

  set(name: string, value: Value, lifeMs: number, budget?: Budget): Promise<void> {
    return this.update(
      name,
      (_, now) => ({ value: { value, until: scoreOf(now + lifeMs) }, result: undefined }),
      budget,
    );
  }

  /** Deletes the value, and returns it. Of several concurrent calls, only one gets it. */
  take(name: string, budget?: Budget): Promise<Value | undefined> {
    return this.update(name, (entry) => ({ value: undefined, result: entry?.value }), budget);
  }

  update<Result>(name: string, change: Change<Expiring<Value>, Result>, budget?: Budget): Promise<Result> {
    return this.table.update(name, (entry, now) => change(current(entry, now), now), budget);
  }
}

function current<Value>(entry: Expiring<Value> | undefined, now: number): Expiring<Value> | undefined {
  return entry && entry.until > now ? entry : undefined;
}
