import type { Budget } from '../../../../application/budget.js';
import {
  MAX_LISTED_PER_USER,
  SCAN_PAGE_SIZE,
  TOP_USERS,
  topUsersOf,
  type SessionCounts,
  type SessionCountsQuery,
  type SessionDirectory,
  type SessionSlice,
} from '../../../../application/ports/storage/session-directory.js';
import type { SessionStore } from '../../../../application/ports/storage/session-store.js';
import { catchLaterFormat, LaterFormatError } from '../../../../application/telemetry/unreadable-records.js';
import type { EndCause } from '../../../../domain/session/ending.js';
import { isSignedIn, type SignedInSession } from '../../../../domain/session/session.js';
import { shardOfName } from '../../../../domain/session/shard.js';
import { firstQuarterOfDay } from '../../../../domain/session/stats-buckets.js';
import { isUuid } from '../../../../domain/token/token.js';
import { pairsOf } from '../../../../domain/values/pairs.js';
import type { ShardRouter } from '../../connection/shard-router.js';
import type { Keys } from '../../keys.js';
import { orIfWrongType } from '../../records.js';
import type { Scripts } from '../../scripting/scripts.js';
import { BulkEnding } from './bulk-ending.js';
import { LoginOrder } from './login-order.js';
import type { RedisExpirySweeper } from './redis-expiry-sweeper.js';

type SessionCountsReply = [
  live: number,
  active: number,
  ended: number,
  timedOut: number,
  durationMs: number,
  top: string[],
];

export class RedisDirectory implements SessionDirectory {
  private readonly order: LoginOrder;
  private readonly ending: BulkEnding;

  constructor(
    protected readonly router: ShardRouter,
    private readonly scripts: Scripts,
    private readonly keys: Keys,
    private readonly store: SessionStore,
    private readonly expiry: RedisExpirySweeper,
  ) {
    this.order = new LoginOrder(router, keys);
    this.ending = new BulkEnding(router, scripts, keys);
  }

  async list(offset: number, count: number, budget: Budget = this.router.budget()): Promise<SessionSlice> {
    await this.expiry.sweep(budget);
    const { ids, total } = await this.order.slice(offset, count, budget);
    return { sessions: await this.findAll(ids, budget), total };
  }

  async listUser(userId: string, budget: Budget = this.router.budget()): Promise<SignedInSession[]> {
    const shard = shardOfName(userId);
    const last = String(MAX_LISTED_PER_USER - 1);
    const key = this.keys.user(shard, userId);
    const entries = await this.router.command(shard, ['ZREVRANGE', key, '0', last], budget).catch(
      orIfWrongType(() => {
        this.scripts.unreadable.report('index', key);
        return [];
      }),
    );
    const ids = (entries as string[]).map((entry) => entry.slice(0, entry.indexOf('|')));
    return this.findAll(ids, budget);
  }

  async *scan(userId: string | undefined): AsyncIterable<SignedInSession[]> {
    if (userId !== undefined) yield* this.scanIndex(shardOfName(userId), this.keys.user(shardOfName(userId), userId));
    else for (const shard of this.keys.shards) yield* this.scanIndex(shard, this.keys.ofShard(shard, 'logins'));
  }

  async census(
    { activeWindowMs, timeZone }: SessionCountsQuery,
    budget: Budget = this.router.budget(),
  ): Promise<SessionCounts> {
    await this.expiry.sweep(budget);
    const now = await this.router.run(0, budget, (master) => Promise.resolve(master.now()));
    const args = { activeWindowMs, firstQuarter: firstQuarterOfDay(now, timeZone), top: TOP_USERS };
    const replies = await Promise.all(
      this.keys.shards.map((shard) =>
        this.scripts.run<SessionCountsReply>({ name: 'sessions/count-sessions', shard, args, budget }),
      ),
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

  endUser(userId: string, cause: EndCause, except?: string, budget?: Budget): Promise<number> {
    return this.ending.endUser(userId, cause, except, budget);
  }

  endAll(cause: EndCause): Promise<number> {
    return this.ending.endAll(cause);
  }

  /** Continues from the last login time, which is in microseconds, so that removed entries do not shift the pages. */
  private async *scanIndex(shard: number, key: string): AsyncIterable<SignedInSession[]> {
    let [from, previous] = ['-inf', new Set<string>()];
    for (;;) {
      const budget = this.router.budget();
      const read = ['ZRANGEBYSCORE', key, from, '+inf', 'WITHSCORES', 'LIMIT', '0', String(SCAN_PAGE_SIZE)] as const;
      const reply = await this.router.command(shard, read, budget).catch(
        orIfWrongType(() => {
          this.scripts.unreadable.report('index', key);
          return [];
        }),
      );
      const entries = pairsOf(reply as string[]);
      const ids = entries.map(([entry]) => entry.split('|', 1).join(''));
      const unseen = ids.filter((id) => !previous.has(id));
      if (unseen.length > 0) yield await this.findAll(unseen, budget);
      if (entries.length < SCAN_PAGE_SIZE) return;
      [from, previous] = [`${unseen.length > 0 ? '' : '('}${entries.at(-1)?.[1] ?? ''}`, new Set(ids)];
    }
  }

  /** Skips unreadable sessions, which the store reports, and index entries that have no session. */
  private async findAll(ids: string[], budget: Budget): Promise<SignedInSession[]> {
    const found = await Promise.all(
      ids.filter(isUuid).map((id) => this.store.find(id, budget).catch(catchLaterFormat)),
    );
    return found
      .flatMap((it) => (it instanceof LaterFormatError || it.state !== 'live' ? [] : it.session))
      .filter(isSignedIn);
  }
}
