/* eslint-disable @typescript-eslint/require-await -- the port is asynchronous, and memory is not */
import {
  MAX_LISTED_CONNECTIONS,
  type ConnectionLease,
  type ConnectionRegistry,
  type LeaseStatus,
  type NewConnection,
  type RegistryListener,
} from '../../application/ports/storage/connection-registry.js';
import { socketsOverLimit } from '../../domain/messaging/socket-limits.js';

/** All sockets are in this process, so entries never expire and eviction notices cannot be lost. */
export class MemoryRegistry implements ConnectionRegistry {
  /** Each user's leases by connection ID, because a caller may pass a copy of a lease. */
  private readonly byUser = new Map<string, Map<string, ConnectionLease>>();
  private readonly dismissed = new WeakSet<ConnectionLease>();
  private readonly listeners = new Set<RegistryListener>();
  private lastMicros = 0;

  async register(connection: NewConnection, maximum: number): Promise<ConnectionLease> {
    // The timestamp is strictly increasing, so it gives the leases a definite order.
    this.lastMicros = Math.max(this.lastMicros + 1, Date.now() * 1000);
    const lease = { ...connection, connectedAt: this.lastMicros / 1000 };
    this.add(lease, maximum);
    return lease;
  }

  async renew(lease: ConnectionLease, maximum: number): Promise<LeaseStatus> {
    const known = this.byUser.get(lease.userId)?.get(lease.connectionId);
    if (this.dismissed.has(known ?? lease)) return 'dismissed';
    if (known) return 'held';
    return this.add(lease, maximum).includes(lease) ? 'evicted' : 'held';
  }

  async release(lease: ConnectionLease): Promise<void> {
    const leases = this.byUser.get(lease.userId);
    if (leases?.delete(lease.connectionId) && leases.size === 0) this.byUser.delete(lease.userId);
  }

  async list(userId: string): Promise<ConnectionLease[]> {
    return oldestFirst(this.byUser.get(userId)?.values() ?? []).slice(0, MAX_LISTED_CONNECTIONS);
  }

  async dismiss(userId: string | undefined): Promise<void> {
    for (const leases of userId === undefined ? this.byUser.values() : [this.byUser.get(userId)]) {
      for (const lease of leases?.values() ?? []) if (lease.sessionId === undefined) this.dismissed.add(lease);
    }
    for (const listener of this.listeners) listener.stale(userId);
  }

  async listen(listener: RegistryListener): Promise<() => void> {
    // Wrap the listener, so that subscribing it twice creates two subscriptions.
    const own: RegistryListener = { evicted: (id) => listener.evicted(id), stale: (userId) => listener.stale(userId) };
    this.listeners.add(own);
    return () => void this.listeners.delete(own);
  }

  /** Adds a lease and applies the user's socket limit. Returns the leases that were evicted. */
  private add(lease: ConnectionLease, maximum: number): ConnectionLease[] {
    const leases = this.byUser.get(lease.userId) ?? new Map<string, ConnectionLease>();
    this.byUser.set(lease.userId, leases.set(lease.connectionId, lease));
    const over = socketsOverLimit(oldestFirst(leases.values()), maximum);
    for (const evicted of over) {
      leases.delete(evicted.connectionId);
      if (evicted !== lease) for (const listener of this.listeners) listener.evicted(evicted.connectionId);
    }
    return over;
  }
}

function oldestFirst(leases: Iterable<ConnectionLease>): ConnectionLease[] {
  return [...leases].sort((one, other) => one.connectedAt - other.connectedAt);
}
