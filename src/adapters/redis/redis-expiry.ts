import { Budget } from '../../application/budget.js';
import type { Expiry } from '../../application/ports/expiry.js';
import type { Keys } from './keys.js';
import type { Router } from './router.js';
import type { Scripts } from './scripts.js';

/** How many sessions one script may end. It bounds the time for which Redis serves nobody else. */
export const BATCH = 50;

/** A master that is away delays each round of the sweep by no more than this. */
const LOOK_WITHIN_MS = 500;

export class RedisExpiry implements Expiry {
  constructor(
    private readonly router: Router,
    private readonly scripts: Scripts,
    private readonly keys: Keys,
  ) {}

  async sweep(budget?: Budget): Promise<{ more: boolean }> {
    // The scripts take turns: Redis would run a pipeline of them without a pause for other clients.
    let turn: Promise<unknown> = Promise.resolve();
    const outcomes = await Promise.allSettled(
      this.keys.shards.map(async (shard) => {
        if (!(await this.hasDue(shard, budget ?? new Budget(LOOK_WITHIN_MS)))) return 0;
        const swept = turn.then(() =>
          this.scripts.run<number>({ name: 'sweep', shard, args: { batch: BATCH }, budget }),
        );
        turn = swept.catch(() => undefined);
        return swept;
      }),
    );
    // One master that is down must not hold up the others' shards, so its error waits until they are done.
    const more = outcomes.some((outcome) => outcome.status === 'fulfilled' && outcome.value >= BATCH);
    const failure = outcomes.find((outcome) => outcome.status === 'rejected');
    if (failure && !more) throw failure.reason;
    return { more };
  }

  private hasDue(shard: number, budget: Budget): Promise<boolean> {
    return this.router.run(shard, budget, async (master) => {
      const due = (index: 'deadlines' | 'anonymous'): Promise<unknown> =>
        this.router.read(master, ['ZCOUNT', this.keys.ofShard(shard, index), '-inf', String(master.now())]);
      return (await Promise.all([due('deadlines'), due('anonymous')])).some((count) => count !== 0);
    });
  }
}
