import type { Budget } from '../../../../application/budget.js';
import { pairsOf } from '../../../../domain/values/pairs.js';
import type { ShardRouter } from '../../connection/shard-router.js';
import type { Keys } from '../../keys.js';

/** The merge may begin at most this many sessions before the requested page. */
const SLACK = 50;

interface Entry {
  readonly id: string;
  readonly loginMicros: number;
}

/** Pages through all shards' login indexes as if they were one, at a cost that hardly grows with the offset. */
export class LoginOrder {
  constructor(
    private readonly router: ShardRouter,
    private readonly keys: Keys,
  ) {}

  async slice(offset: number, count: number, budget: Budget): Promise<{ ids: string[]; total: number }> {
    const total = await this.countAfter(0, budget);
    if (offset >= total) return { ids: [], total };
    const { upTo, skipped } = await this.seek(offset, budget);
    const entries = await this.newest(upTo, offset - skipped + count, budget);
    return { ids: entries.slice(offset - skipped, offset - skipped + count).map(({ id }) => id), total };
  }

  /** Does a binary search on the login time, until at most SLACK sessions lie between that time and the offset. */
  private async seek(offset: number, budget: Budget): Promise<{ upTo: number; skipped: number }> {
    let [tooEarly, upTo, skipped] = [0, Number.MAX_SAFE_INTEGER, 0];
    if (offset > SLACK) [tooEarly, upTo] = await this.span(budget);
    while (offset - skipped > SLACK && upTo - tooEarly > 1) {
      const middle = tooEarly + Math.floor((upTo - tooEarly) / 2);
      const after = await this.countAfter(middle, budget);
      if (after > offset) tooEarly = middle;
      else [upTo, skipped] = [middle, after];
    }
    return { upTo, skipped };
  }

  private async span(budget: Budget): Promise<[number, number]> {
    const ends = await Promise.all(
      ['0', '-1'].map((rank) => this.onAll<string[]>('ZRANGE', [rank, rank, 'WITHSCORES'], budget)),
    );
    const times = ends
      .flat()
      .flatMap(entriesOf)
      .map(({ loginMicros }) => loginMicros);
    return [Math.min(...times) - 1, Math.max(...times)];
  }

  private async countAfter(micros: number, budget: Budget): Promise<number> {
    const counts = await this.onAll<number>('ZCOUNT', [`(${micros}`, '+inf'], budget);
    return counts.reduce((sum, count) => sum + count);
  }

  private async newest(upTo: number, count: number, budget: Budget): Promise<Entry[]> {
    const args = [String(upTo), '-inf', 'WITHSCORES', 'LIMIT', '0', String(count)];
    const replies = await this.onAll<string[]>('ZREVRANGEBYSCORE', args, budget);
    return replies.flatMap(entriesOf).sort((a, b) => b.loginMicros - a.loginMicros);
  }

  private onAll<Reply>(name: string, args: string[], budget: Budget): Promise<Reply[]> {
    const queryShard = (shard: number): Promise<unknown> =>
      this.router.command(shard, [name, this.keys.ofShard(shard, 'logins'), ...args], budget);
    return Promise.all(this.keys.shards.map(queryShard)) as Promise<Reply[]>;
  }
}

function entriesOf(reply: string[]): Entry[] {
  return pairsOf(reply).map(([id, score]) => ({ id, loginMicros: Number(score) }));
}
