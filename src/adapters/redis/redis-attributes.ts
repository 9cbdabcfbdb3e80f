import type { Budget } from '../../application/budget.js';
import { storeUnavailable } from '../../application/errors.js';
import type { AttributeStore, Precondition, WriteOutcome } from '../../application/ports/attribute-store.js';
import { ATTRIBUTE_LIMITS, type AttributeChanges } from '../../domain/attributes.js';
import { shardOfId } from '../../domain/shard.js';
import type { Scripts } from './scripts.js';

export class RedisAttributes implements AttributeStore {
  constructor(private readonly scripts: Scripts) {}

  async write(
    id: string,
    changes: AttributeChanges,
    precondition?: Precondition,
    budget?: Budget,
  ): Promise<WriteOutcome> {
    const outcome = await this.scripts.run<WriteOutcome | 'late'>({
      name: 'write',
      shard: shardOfId(id),
      args: { id, precondition, maxCount: ATTRIBUTE_LIMITS.count, maxBytes: ATTRIBUTE_LIMITS.sessionBytes },
      values: [...changes].flatMap(([name, json = '']) => [name, json]),
      budget,
    });
    if (outcome === 'late') throw storeUnavailable('the write reached Redis too late');
    return outcome;
  }
}
