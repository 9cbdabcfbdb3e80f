import type { Master } from '../../connection/master.js';
import type { ShardRouter } from '../../connection/shard-router.js';

/** Tracks which shards may have changed since this node last read them. At first, every shard is marked. */
export class ShardMarks {
  /** For each shard without a mark, the connection over which it was read. */
  private readonly readFrom = new Map<number, Master | undefined>();

  constructor(private readonly router: ShardRouter) {}

  mark(shard: number): void {
    this.readFrom.delete(shard);
  }

  markAll(): void {
    this.readFrom.clear();
  }

  /** A lost connection counts as a mark, because a failover or a restart changes data without any notice. */
  isMarked(shard: number): boolean {
    const master = this.router.masterOf(shard);
    return master?.connection.state !== 'ready' || master !== this.readFrom.get(shard);
  }

  /** Removes the mark before it runs `read`, so that a change during the read is not lost. A failure restores it. */
  async whileReading<Result>(shard: number, read: () => Promise<Result>): Promise<Result> {
    this.readFrom.set(shard, this.router.masterOf(shard));
    try {
      return await read();
    } catch (error) {
      this.mark(shard);
      throw error;
    }
  }
}
