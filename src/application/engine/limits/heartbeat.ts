import { randomUUID } from 'node:crypto';
import type { Budget } from '../../budget.js';
import { CONNECTION_LEASE_MS } from '../../ports/storage/connection-registry.js';
import { ExpiringValues } from '../records/expiring-values.js';
import type { Records } from '../records/table.js';

const BEAT_EVERY_MS = 2000;
/** A node counts as dead this long after its last heartbeat. */
const NODE_TIMEOUT_MS = 7000;

/** Records that this node is alive, for as long as it may hold connection leases. */
export class Heartbeat {
  readonly nodeId = randomUUID();
  /** Goes up each time the node returns after it has counted as dead. */
  epoch = 0;
  private readonly nodes: ExpiringValues<true>;
  private timer: NodeJS.Timeout | undefined;
  private neededUntil = 0;
  private beatAt = -Infinity;

  /** `onReturn` is called when `epoch` goes up. */
  constructor(
    records: Records,
    private readonly onReturn: () => void,
  ) {
    this.nodes = new ExpiringValues(records, 'node');
  }

  /** Resolves once this node counts as alive, and keeps it so for the length of a lease. */
  async keepAlive(budget?: Budget): Promise<void> {
    this.neededUntil = performance.now() + CONNECTION_LEASE_MS;
    if (performance.now() - this.beatAt > 2 * BEAT_EVERY_MS) await this.beat(budget);
    // A failed heartbeat needs no report, because the checks of the sockets fail too.
    this.timer ??= setInterval(() => {
      if (performance.now() > this.neededUntil) this.stop();
      else this.beat().catch(() => undefined);
    }, BEAT_EVERY_MS).unref();
  }

  /** Returns those of the nodes that are alive. */
  async aliveOf(nodeIds: readonly string[], budget?: Budget): Promise<Set<string>> {
    const others = [...new Set(nodeIds)].filter((nodeId) => nodeId !== this.nodeId);
    const states = await Promise.all(others.map((nodeId) => this.nodes.get(nodeId, budget)));
    return new Set([this.nodeId, ...others.filter((_, index) => states[index])]);
  }

  async close(): Promise<void> {
    if (!this.timer) return;
    this.stop();
    await this.nodes.take(this.nodeId);
  }

  private stop(): void {
    clearInterval(this.timer);
    this.timer = undefined;
  }

  private async beat(budget?: Budget): Promise<void> {
    const wasAlive = await this.nodes.update(
      this.nodeId,
      (before, now) => ({ value: { value: true, until: now + NODE_TIMEOUT_MS }, result: before !== undefined }),
      budget,
    );
    this.beatAt = performance.now();
    if (wasAlive || !this.timer) return;
    this.epoch++;
    this.onReturn();
  }
}
