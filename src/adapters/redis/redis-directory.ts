import type { Budget } from '../../application/budget.js';
import {
  MAX_LISTED_PER_USER,
  TOP_USERS,
  topUsersOf,
  type Census,
  type CensusQuery,
  type SessionDirectory,
  type SessionSlice,
} from '../../application/ports/session-directory.js';
import type { SessionStore } from '../../application/ports/session-store.js';
import type { Cause } from '../../domain/ending.js';
import { isSignedIn, type SignedInSession } from '../../domain/session.js';
import { shardOfName } from '../../domain/shard.js';
import { firstQuarterOfDay } from '../../domain/today.js';
import type { Keys } from './keys.js';
import { LoginOrder } from './login-order.js';
import { encodeCause, pairsOf } from './records.js';
import { BATCH, type RedisExpiry } from './redis-expiry.js';
import type { Router } from './router.js';
import type { Scripts } from './scripts.js';

type CensusReply = [live: number, active: number, ended: number, timedOut: number, durationMs: number, top: string[]];

export class RedisDirectory implements SessionDirectory {
  private readonly order: LoginOrder;

  constructor(
    protected readonly router: Router,
    private readonly scripts: Scripts,
    private readonly keys: Keys,
    private readonly store: SessionStore,
    private readonly expiry: RedisExpiry,
  ) {
    this.order = new LoginOrder(router, keys);
  }

  async list(offset: number, count: number, budget: Budget = this.router.budget()): Promise<SessionSlice> {
    await this.expiry.sweep(budget);
    const { ids, total } = await this.order.slice(offset, count, budget);
    return { sessions: await this.findAll(ids, budget), total };
  }

  async listUser(userId: string, budget: Budget = this.router.budget()): Promise<SignedInSession[]> {
    const shard = shardOfName(userId);
    const last = String(MAX_LISTED_PER_USER - 1);
    const entries = await this.router.command(shard, ['ZREVRANGE', this.keys.user(shard, userId), '0', last], budget);
    const ids = (entries as string[]).map((entry) => entry.slice(0, entry.indexOf('|')));
    return this.findAll(ids, budget);
  }

  async census({ activeWindowMs, timeZone }: CensusQuery, budget: Budget = this.router.budget()): Promise<Census> {
    await this.expiry.sweep(budget);
    const now = await this.router.run(0, budget, (master) => Promise.resolve(master.now()));
    const args = { activeWindowMs, firstQuarter: firstQuarterOfDay(now, timeZone), top: TOP_USERS };
    const replies = await Promise.all(
      this.keys.shards.map((shard) => this.scripts.run<CensusReply>({ name: 'census', shard, args, budget })),
    );
    const sum = (index: 0 | 1 | 2 | 3 | 4): number => replies.reduce((total, reply) => total + reply[index], 0);
    const counts = replies.flatMap((reply) => pairsOf(reply[5])).map(([id, count]) => [id, Number(count)] as const);
    return {
      live: sum(0),
      active: sum(1),
      ended: sum(2),
      timedOut: sum(3),
      endedDurationMs: sum(4),
      topUsers: topUsersOf(counts),
    };
  }

  endUser(userId: string, cause: Cause, except?: string, budget?: Budget): Promise<number> {
    return this.endMany(shardOfName(userId), { userId, except, ...encodeCause(cause) }, budget);
  }

  /** A shard that fails must not spare the others, nor cost a timeout of its own. */
  async endAll(cause: Cause): Promise<number> {
    const which = encodeCause(cause);
    const { shards } = this.keys;
    const probes = await Promise.allSettled(
      shards.map((shard) => this.router.command(shard, ['GET', this.keys.prefix(shard)])),
    );
    const reachable = shards.filter((shard) => probes[shard]?.status === 'fulfilled');

    let count = 0;
    for (const [index, shard] of reachable.entries()) {
      try {
        count += await this.endMany(shard, which);
      } catch (error) {
        // The call has failed whatever follows, so the rest go together and wait for no replica.
        await Promise.allSettled(reachable.slice(index).map((left) => this.endMany(left, which, undefined, false)));
        throw error;
      }
    }
    const failure = probes.find((probe) => probe.status === 'rejected');
    if (failure) throw failure.reason;
    return count;
  }

  /** Only the first batch is charged to the request: a long job that is making progress is not an outage. */
  private async endMany(shard: number, which: object, firstBudget?: Budget, isDurable = true): Promise<number> {
    const args = { ...which, batch: BATCH };
    let total = 0;
    for (let budget = firstBudget; ; budget = undefined) {
      const [ended, seen] = await this.scripts.run<[number, number]>({
        name: 'end-many',
        shard,
        args,
        budget,
        isDurable,
      });
      total += ended;
      if (seen < BATCH) return total;
    }
  }

  private async findAll(ids: string[], budget: Budget): Promise<SignedInSession[]> {
    const found = await Promise.all(ids.map((id) => this.store.find(id, budget)));
    return found.flatMap((lookup) => (lookup.state === 'live' ? [lookup.session] : [])).filter(isSignedIn);
  }
}
