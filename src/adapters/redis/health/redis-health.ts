import { Budget } from '../../../application/budget.js';
import { reasonOf } from '../../../application/errors.js';
import type { StoreHealth } from '../../../application/ports/storage/store-health.js';
import type { Logger } from '../../../application/ports/telemetry/logger.js';
import type { Master } from '../connection/master.js';
import type { MonitoredConnection } from '../connection/monitored-connection.js';
import type { ShardRouter } from '../connection/shard-router.js';
import type { Subscriber } from '../connection/subscriber.js';
import { formatAddress } from '../drivers/driver.js';
import { findDenied, parseDenied, type Requirements } from './permissions.js';
import { EVICTION_REMEDY, EVICTION_RISK, evicts, readInfo, type IndexEviction } from './server-info.js';

const READY_WITHIN_MS = 1000;

/**
 * Redis is ready when its shards respond and every master allows everything that sessiond needs. A Redis whose memory
 * is full still counts as ready.
 */
export class RedisHealth implements StoreHealth {
  private denial: string | undefined;
  private answeredForAll: Master | undefined;
  private checkCount = 0;
  private readonly inspections = new WeakMap<MonitoredConnection, Promise<void>>();
  private readonly warned = new Set<string>();

  constructor(
    private readonly router: ShardRouter,
    private readonly subscriber: Subscriber,
    private readonly requirements: Requirements & { readonly timeoutMs: number },
    private readonly log: Logger,
    private readonly scripts: { indexEviction: IndexEviction },
  ) {
    router.onConnected((connection) => this.inspections.set(connection, this.inspect(connection)));
  }

  /** Waits for Redis at startup. If Redis cannot be used, logs the reason. */
  async start(withinMs: number): Promise<void> {
    await this.check(withinMs).catch((error: unknown) => {
      this.log.error({ reason: reasonOf(error) }, 'Redis cannot be used yet; requests get 503 until it can');
    });
  }

  isReady(): Promise<boolean> {
    return this.check(Math.min(this.requirements.timeoutMs, READY_WITHIN_MS)).catch(() => false);
  }

  whyNotReady(): string | undefined {
    return this.denial;
  }

  private async check(withinMs: number): Promise<boolean> {
    const budget = new Budget(withinMs);
    try {
      await this.readShards(budget);
      const denied = await Promise.all(this.oneShardPerMaster().map((shard) => this.deniedAt(shard, budget)));
      this.recordDenied([...denied.flat(), ...[parseDenied(this.subscriber.denial) ?? []].flat()]);
      return this.denial === undefined;
    } catch (error) {
      const denied = reasonOf(error).includes('NOPERM') ? parseDenied(error) : undefined;
      if (denied === undefined) this.denial = undefined;
      else this.recordDenied([denied], reasonOf(error));
      throw error;
    }
  }

  /** A single server that has answered for every shard is then asked about one shard at a time, in turn. */
  private async readShards(budget: Budget): Promise<void> {
    const { router, requirements } = this;
    const { keys, isCluster } = requirements;
    const master = router.masterOf(0);
    const isKnown = !isCluster && master !== undefined && master === this.answeredForAll;
    const shards = isKnown ? [this.checkCount++ % keys.shards.length] : keys.shards;
    await Promise.all(shards.map((it) => router.command(it, ['GET', keys.prefix(it)], budget))).catch(
      (error: unknown) => {
        this.answeredForAll = undefined;
        throw error;
      },
    );
    if (!isKnown) this.answeredForAll = master;
  }

  private oneShardPerMaster(): number[] {
    const { router, requirements } = this;
    return [...new Map(requirements.keys.shards.map((shard) => [router.masterOf(shard), shard])).values()];
  }

  private deniedAt(shard: number, budget: Budget): Promise<string[]> {
    return this.router.run(shard, budget, async ({ connection }) => {
      await this.inspections.get(connection);
      return findDenied(connection, shard, this.requirements).catch((error: unknown) => {
        if (connection.state === 'closed') throw error;
        // Other errors, such as a migrating slot or full memory, say nothing about the ACL.
        return [];
      });
    });
  }

  private recordDenied(denied: readonly string[], detail?: string): void {
    const denial = denied.length > 0 ? `Redis denies ${[...new Set(denied)].join(', ')}` : undefined;
    if (denial === this.denial) return;
    this.denial = denial;
    if (denial === undefined) this.log.info({}, 'Redis allows all that sessiond needs again');
    else {
      const reason = detail ?? `NOPERM: ${denial}. Grant the least ACL in docs/how-to/redis.md`;
      this.log.error({ reason }, 'Redis denies something that sessiond needs; this node is not ready');
    }
  }

  private async inspect(connection: MonitoredConnection): Promise<void> {
    const address = formatAddress(connection.address);
    if (connection.isPasswordUnused)
      this.warnOnce({ address }, 'A Redis password is set, but the server asks for none');
    const { maxmemory_policy: policy = '' } = await readInfo(connection, 'memory');
    if (evicts(policy)) this.warnOnce({ address, policy }, `${EVICTION_RISK}. ${EVICTION_REMEDY}`);
    // Indexes have no TTL, so the `volatile-` policies never evict them.
    if (policy.startsWith('allkeys-')) this.scripts.indexEviction = 'possible';
    else if (policy === '' && this.scripts.indexEviction === 'never') this.scripts.indexEviction = 'unknown';
  }

  private warnOnce(fields: Record<string, string>, message: string): void {
    const warning = JSON.stringify([fields, message]);
    if (!this.warned.has(warning)) this.log.warn(fields, message);
    this.warned.add(warning);
  }
}
