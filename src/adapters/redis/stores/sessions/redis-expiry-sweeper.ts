import { Budget } from '../../../../application/budget.js';
import type { ExpirySweeper } from '../../../../application/ports/storage/expiry-sweeper.js';
import type { ShardRouter } from '../../connection/shard-router.js';
import type { Keys } from '../../keys.js';
import type { Scripts } from '../../scripting/scripts.js';
import type { WorkWatch } from '../events/work-watch.js';

/** How many sessions one script call may end. This limits how long a script blocks other Redis clients. */
export const BATCH = 50;

/** An unavailable master delays each round of the sweep by at most this long. */
const CHECK_WITHIN_MS = 500;

/** Unreadable entries are checked again after this long, because a newer node or a TTL may have removed them. */
const SKIP_FOR_MS = 5000;

/** How many entries at the head of a shard's two deadline indexes are unreadable. */
interface Skip {
  readonly deadlines: number;
  readonly anonymous: number;
  readonly until: number;
}

/** A shard's earliest deadline, which is Infinity if it has no sessions, and the time on its master. */
interface Outlook {
  readonly deadline: number;
  readonly now: number;
}

const NO_SKIP: Skip = { deadlines: 0, anonymous: 0, until: Infinity };

export class RedisExpirySweeper implements ExpirySweeper {
  private readonly skips = new Map<number, Skip>();
  /** By shard, on the clock of the shard's master. */
  private readonly readAgainAt = new Map<number, number>();

  constructor(
    private readonly router: ShardRouter,
    private readonly scripts: Scripts,
    private readonly keys: Keys,
    private readonly work: WorkWatch,
  ) {}

  sweep(budget?: Budget): Promise<{ more: boolean }> {
    return this.sweepShards(this.keys.shards, (shard) => this.hasDue(shard, budget), budget);
  }

  sweepIfDue(): Promise<{ more: boolean }> {
    // In the Spring layout, deadlines also move without a notice. Its one shard is cheap to poll.
    if (this.keys.layout === 'spring') return this.sweep();
    this.work.update();
    const shards = this.keys.shards.filter((shard) => this.mayBeDue(shard));
    return this.sweepShards(shards, (shard) => this.hasDueOrSchedule(shard));
  }

  private mayBeDue(shard: number): boolean {
    const now = this.router.masterOf(shard)?.now() ?? Infinity;
    return this.work.deadlines.isMarked(shard) || (this.readAgainAt.get(shard) ?? 0) <= now;
  }

  private async sweepShards(
    shards: readonly number[],
    hasDue: (shard: number) => Promise<boolean>,
    budget?: Budget,
  ): Promise<{ more: boolean }> {
    // Run the scripts one after another. Redis would run a pipeline of them without serving other clients in between.
    let turn: Promise<unknown> = Promise.resolve();
    const outcomes = await Promise.allSettled(
      shards.map(async (shard) => {
        if (!(await hasDue(shard))) return 0;
        const swept = turn.then(() => this.sweepShard(shard, budget));
        turn = swept.catch(() => undefined);
        return swept;
      }),
    );
    // A master that is down must not delay the other masters' shards, so its error is thrown only when they are done.
    const more = outcomes.some((outcome) => outcome.status === 'fulfilled' && outcome.value >= BATCH);
    const failure = outcomes.find((outcome) => outcome.status === 'rejected');
    if (failure && !more) throw failure.reason;
    return { more };
  }

  /** Returns the number of entries that were checked. */
  private async sweepShard(shard: number, budget: Budget | undefined): Promise<number> {
    const before = this.skipOf(shard);
    const args = { batch: BATCH, skip: { deadlines: before.deadlines, anonymous: before.anonymous } };
    const [seen, deadlines, anonymous] = await this.scripts.run<[number, number, number]>({
      name: 'sessions/sweep',
      shard,
      args,
      budget,
    });
    if (deadlines + anonymous > before.deadlines + before.anonymous) {
      this.skips.set(shard, { deadlines, anonymous, until: performance.now() + SKIP_FOR_MS });
    }
    return seen;
  }

  private skipOf(shard: number): Skip {
    const skip = this.skips.get(shard);
    return skip && performance.now() < skip.until ? skip : NO_SKIP;
  }

  /** Like `hasDue`, and also remembers when the shard has to be read again. */
  private async hasDueOrSchedule(shard: number): Promise<boolean> {
    const read = (): Promise<Outlook> => this.outlookOf(shard, new Budget(CHECK_WITHIN_MS));
    const { deadline, now } = await this.work.deadlines.whileReading(shard, read);
    const skipsForMs = this.skipOf(shard).until - performance.now();
    this.readAgainAt.set(shard, Math.min(deadline, now + skipsForMs));
    return deadline <= now;
  }

  private async hasDue(shard: number, budget = new Budget(CHECK_WITHIN_MS)): Promise<boolean> {
    const { deadline, now } = await this.outlookOf(shard, budget);
    return deadline <= now;
  }

  private outlookOf(shard: number, budget: Budget): Promise<Outlook> {
    return this.router.run(shard, budget, async (master) => {
      const firstIn = async (index: 'deadlines' | 'anonymous'): Promise<number> => {
        const rank = String(this.skipOf(shard)[index]);
        const range = ['ZRANGE', this.keys.ofShard(shard, index), rank, rank, 'WITHSCORES'] as const;
        const [, score = 'inf'] = await this.router.read<string[]>(master, range);
        return Number(score.replace('inf', 'Infinity'));
      };
      const firsts = await Promise.all([firstIn('deadlines'), firstIn('anonymous')]);
      return { deadline: Math.min(...firsts), now: master.now() };
    });
  }
}
