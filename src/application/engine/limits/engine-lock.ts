import type { Budget } from '../../budget.js';
import type { Lock } from '../../ports/storage/lock.js';
import { ExpiringValues } from '../records/expiring-values.js';
import type { Records } from '../records/table.js';

export class EngineLock implements Lock {
  private readonly owners: ExpiringValues<string>;

  constructor(records: Records) {
    this.owners = new ExpiringValues(records, 'lock');
  }

  acquire(name: string, owner: string, leaseMs: number, budget?: Budget): Promise<boolean> {
    return this.lease(name, owner, leaseMs, [owner, undefined], budget);
  }

  extend(name: string, owner: string, leaseMs: number, budget?: Budget): Promise<boolean> {
    return this.lease(name, owner, leaseMs, [owner], budget);
  }

  release(name: string, owner: string, budget?: Budget): Promise<void> {
    return this.owners.update(
      name,
      (held) => ({ value: held?.value === owner ? undefined : held, result: undefined }),
      budget,
    );
  }

  /** Gives the lock to `owner` if its current holder is one of `from`. A free lock has the holder `undefined`. */
  private lease(
    name: string,
    owner: string,
    leaseMs: number,
    from: readonly (string | undefined)[],
    budget?: Budget,
  ): Promise<boolean> {
    return this.owners.update(
      name,
      (held, now) =>
        from.includes(held?.value)
          ? { value: { value: owner, until: now + leaseMs }, result: true }
          : { value: held, result: false },
      budget,
    );
  }
}
