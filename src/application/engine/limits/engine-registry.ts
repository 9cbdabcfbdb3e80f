import { socketsOverLimit } from '../../../domain/messaging/socket-limits.js';
import type { Budget } from '../../budget.js';
import {
  CONNECTION_LEASE_MS,
  MAX_LISTED_CONNECTIONS,
  type ConnectionLease,
  type ConnectionRegistry,
  type LeaseStatus,
  type NewConnection,
  type RegistryListener,
} from '../../ports/storage/connection-registry.js';
import type { MessageLog } from '../events/message-log.js';
import { ExpiringValues } from '../records/expiring-values.js';
import { KeyedQueue } from '../records/keyed-queue.js';
import { FENCE_LIFE_MS, keyOf, wholeGroup } from '../records/record-format.js';
import { Table, valuesOf, type Records } from '../records/table.js';
import { Heartbeat } from './heartbeat.js';

interface StoredLease extends NewConnection {
  /** When the socket was registered, in microseconds. */
  readonly order: number;
  readonly nodeId: string;
  readonly epoch: number;
  readonly until: number;
  /** The user's limit when the lease was written. */
  readonly maximum: number;
}

type Notice = { readonly nodeId: string; readonly evicted: string } | { readonly stale: readonly string[] | 'all' };

const CHANNEL = 'leases';
/** A lease that was written more recently than this is not written again. */
const MIN_RENEWAL_MS = CONNECTION_LEASE_MS / 4;
const MAX_REMOVAL_TRIES = 20;

/**
 * Keeps one record for each lease. The limit needs no lock: each node writes its lease before it reads the user's
 * others, so the last one to read sees them all.
 */
export class EngineRegistry implements ConnectionRegistry {
  private readonly leases: Table<StoredLease>;
  /** The `order` up to which leases without a session are dismissed, for one user or for all. */
  private readonly dismissals: ExpiringValues<number>;
  private readonly heartbeat: Heartbeat;
  private readonly listeners = new Set<RegistryListener>();
  private readonly byUser = new KeyedQueue();
  private lastOrder = 0;

  constructor(
    private readonly records: Records,
    private readonly messages: MessageLog,
  ) {
    this.leases = new Table(records, {
      name: 'lease',
      indexingOf: ({ userId, order, until }) => ({ group: groupOf(userId), scores: { due: until, rank: -order } }),
      isIntact: ({ connectionId, order }) => typeof connectionId === 'string' && typeof order === 'number',
    });
    this.dismissals = new ExpiringValues(records, 'dismissal');
    // Other nodes ignored this node's leases while it counted as dead, so the limits must be applied again.
    this.heartbeat = new Heartbeat(records, () => this.listeners.forEach((listener) => listener.stale(undefined)));
  }

  register(
    connection: NewConnection,
    maximum: number,
    budget = this.records.client.newBudget(),
  ): Promise<ConnectionLease> {
    const { userId } = connection;
    const register = async (): Promise<ConnectionLease> => {
      const [dismissedUpTo, others] = await Promise.all([
        this.dismissedUpTo(userId, budget),
        maximum < 0 ? [] : this.leasesOf(userId, budget),
        this.heartbeat.keepAlive(budget),
      ]);
      const after = Math.max(this.lastOrder, dismissedUpTo, others.at(-1)?.order ?? 0);
      this.lastOrder = Math.max(after + 1, this.records.client.lastReadAt * 1000);
      const lease = { ...connection, connectedAt: this.lastOrder / 1000 };
      try {
        await this.put(lease, maximum, budget);
        await this.applyLimit(userId, maximum, undefined, budget);
        return lease;
      } catch (error) {
        this.abandon(lease.connectionId, MAX_REMOVAL_TRIES);
        throw error;
      }
    };
    return maximum < 0 ? register() : this.records.client.within(budget, () => this.byUser.run(userId, register));
  }

  async renew(lease: ConnectionLease, maximum: number, budget = this.records.client.newBudget()): Promise<LeaseStatus> {
    const { userId, sessionId, connectionId } = lease;
    if (sessionId === undefined && orderOf(lease) <= (await this.dismissedUpTo(userId, budget))) return 'dismissed';
    await this.heartbeat.keepAlive(budget);
    if ((await this.put(lease, maximum, budget)) === 'extended' || maximum < 0) return 'held';
    const kept = await this.applyLimit(userId, maximum, connectionId, budget);
    return kept.some((other) => other.connectionId === connectionId) ? 'held' : 'evicted';
  }

  async release({ connectionId }: ConnectionLease, budget?: Budget): Promise<void> {
    await this.remove(connectionId, budget);
  }

  async list(userId: string, budget?: Budget): Promise<ConnectionLease[]> {
    const leases = await this.leasesOf(userId, budget, MAX_LISTED_CONNECTIONS);
    // A lease is written before those that it displaces are removed.
    const displaced = socketsOverLimit(leases, leases.at(-1)?.maximum ?? -1);
    return leases.slice(displaced.length).map(({ connectionId, sessionId, order }) => ({
      connectionId,
      userId,
      sessionId,
      connectedAt: order / 1000,
    }));
  }

  async dismiss(userId: string | undefined, budget?: Budget): Promise<void> {
    const endOfThisMillisecond = (await this.records.client.now(budget)) * 1000 + 999;
    await this.dismissals.set(
      dismissalOf(userId),
      Math.max(endOfThisMillisecond, this.lastOrder),
      FENCE_LIFE_MS,
      budget,
    );
    this.announceStale(userId === undefined ? 'all' : [userId]);
  }

  /** Makes every node check the sockets of these users. */
  announceStale(stale: readonly string[] | 'all'): void {
    this.messages.notify(CHANNEL, { stale } satisfies Notice);
  }

  async listen(listener: RegistryListener): Promise<() => void> {
    const onNotice = (notice: Notice): void => {
      if ('evicted' in notice) {
        if (notice.nodeId === this.heartbeat.nodeId) listener.evicted(notice.evicted);
      } else for (const userId of notice.stale === 'all' ? [undefined] : notice.stale) listener.stale(userId);
    };
    const unsubscribe = await this.messages.subscribe(CHANNEL, onNotice, () => listener.stale(undefined));
    this.listeners.add(listener);
    return () => {
      this.listeners.delete(listener);
      unsubscribe();
    };
  }

  close(): Promise<void> {
    return this.heartbeat.close();
  }

  /** Returns `added` if other nodes may not have been counting the lease. */
  private put(lease: ConnectionLease, maximum: number, budget: Budget): Promise<'added' | 'extended'> {
    const { connectionId, userId, sessionId } = lease;
    const { nodeId, epoch } = this.heartbeat;
    return this.leases.update(
      connectionId,
      (before, now) => {
        const until = now + CONNECTION_LEASE_MS;
        const result = before && before.until > now && before.epoch === epoch ? 'extended' : 'added';
        if (before && result === 'extended' && until - before.until < MIN_RENEWAL_MS) return { value: before, result };
        return {
          value: { connectionId, userId, sessionId, order: orderOf(lease), nodeId, epoch, until, maximum },
          result,
        };
      },
      budget,
    );
  }

  /** Evicts the user's oldest leases over the limit, and returns the rest. The lease `renewing` gets no notice. */
  private async applyLimit(
    userId: string,
    maximum: number,
    renewing: string | undefined,
    budget: Budget,
  ): Promise<StoredLease[]> {
    const leases = maximum < 0 ? [] : await this.leasesOf(userId, budget);
    const over = socketsOverLimit(leases, maximum);
    await Promise.all(
      over.map(async ({ connectionId: evicted, nodeId }) => {
        if ((await this.remove(evicted, budget)) && evicted !== renewing)
          this.messages.notify(CHANNEL, { nodeId, evicted } satisfies Notice);
      }),
    );
    return leases.slice(over.length);
  }

  /** Removes the lease of a failed registration. It would count toward the limit, and no caller can release it. */
  private abandon(connectionId: string, tries: number): void {
    if (tries > 0) this.remove(connectionId).catch(() => this.abandon(connectionId, tries - 1));
  }

  private remove(connectionId: string, budget?: Budget): Promise<boolean> {
    return this.leases.update(connectionId, (lease) => ({ value: undefined, result: lease !== undefined }), budget);
  }

  /** Returns the user's current leases on live nodes, oldest first. Every node sorts them the same way. */
  private async leasesOf(userId: string, budget?: Budget, limit = Infinity): Promise<StoredLease[]> {
    const leases: StoredLease[] = [];
    const now = await this.records.client.now(budget);
    for await (const rows of this.leases.pages(wholeGroup(groupOf(userId)), budget)) {
      const page = valuesOf(rows).filter(({ until }) => until > now);
      const alive = await this.heartbeat.aliveOf(
        page.map(({ nodeId }) => nodeId),
        budget,
      );
      if (leases.push(...page.filter(({ nodeId }) => alive.has(nodeId))) >= limit) break;
    }
    return leases.sort((a, b) => a.order - b.order || (a.connectionId < b.connectionId ? -1 : 1)).slice(0, limit);
  }

  private async dismissedUpTo(userId: string, budget: Budget): Promise<number> {
    const orders = await Promise.all([userId, undefined].map((who) => this.dismissals.get(dismissalOf(who), budget)));
    return Math.max(...orders.map((order) => order ?? 0));
  }
}

function groupOf(userId: string): string {
  return keyOf('leases', userId);
}

function dismissalOf(userId: string | undefined): string {
  return userId === undefined ? 'all' : `user-${userId}`;
}

function orderOf({ connectedAt }: ConnectionLease): number {
  return Math.round(connectedAt * 1000);
}
