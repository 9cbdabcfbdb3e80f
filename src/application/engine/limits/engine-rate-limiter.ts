import type { RateWindow } from '../../../domain/values/rate-window.js';
import type { Budget } from '../../budget.js';
import type { RateLimiter } from '../../ports/storage/rate-limiter.js';
import { ExpiringValues, type Expiring } from '../records/expiring-values.js';
import type { Records } from '../records/table.js';

export class EngineRateLimiter implements RateLimiter {
  private readonly counts: ExpiringValues<number>;

  constructor(records: Records) {
    this.counts = new ExpiringValues(records, 'rate');
  }

  hit(key: string, windowMs: number, budget?: Budget): Promise<RateWindow> {
    return this.counts.update(
      key,
      (open, now) => {
        const value = { value: (open?.value ?? 0) + 1, until: open?.until ?? now + windowMs };
        return { value, result: windowOf(value, now) };
      },
      budget,
    );
  }

  peek(key: string, budget?: Budget): Promise<RateWindow> {
    return this.counts.update(key, (open, now) => ({ value: open, result: windowOf(open, now) }), budget);
  }

  async reset(key: string, budget?: Budget): Promise<void> {
    await this.counts.take(key, budget);
  }
}

function windowOf(open: Expiring<number> | undefined, now: number): RateWindow {
  return open ? { count: open.value, endsInMs: open.until - now } : { count: 0, endsInMs: 0 };
}
