import { setTimeout as pause } from 'node:timers/promises';
import { allInOrder } from '../all-in-order.js';
import type { Budget } from '../budget.js';
import { CONNECTION_LEASE_MS, type NewConnection } from '../ports/storage/connection-registry.js';
import { PRESENCE_BATCH, type OnlineConnection, type PresenceStore } from '../ports/storage/presence-store.js';
import type { SessionEvents } from '../sessions/session-events.js';
import type { SocketReporter } from './socket-reporter.js';

interface Entry {
  readonly connection: OnlineConnection;
  /** When the latest write that the store confirmed was sent. Undefined until `socket.connected` has been emitted. */
  writtenAt: number | undefined;
  renewAt: number;
  /** The latest write. The removal waits for it, because a write that overtook it would list the socket again. */
  writing: Promise<unknown>;
}

export const PRESENCE_ROUND_MS = 1000;
const SWEEP_EVERY_MS = 3000;
/** A node without a `socket.disconnected` listener leaves expired sockets this long to the nodes that have one. */
const GRACE_MS = 10_000;
const CLOSE_WAIT_MS = 1000;

/** Lists this node's sockets in the store, and emits `socket.connected` and `socket.disconnected` for all nodes. */
export class Presence {
  private readonly entries = new Map<string, Entry>();
  /** The sockets that have closed, and that the store could not remove yet, by user. */
  private readonly unremoved = new Map<string, Entry[]>();
  private readonly leaving = new Set<Promise<void>>();
  private sweptAt = performance.now();
  private hasSweepFailed = false;

  constructor(
    private readonly store: PresenceStore,
    private readonly events: SessionEvents,
    private readonly reporter: SocketReporter,
    private readonly maxPerUser: number,
  ) {}

  /**
   * Lists a socket, and then calls `register`, which may evict others. In this order, a user whose only socket is
   * replaced never has a total of 0. Returns the user's total, or undefined if the socket has to be listed later.
   */
  enter(socket: NewConnection, budget: Budget, register: () => Promise<void>): Promise<number | undefined> {
    const [connection, startedAt] = [{ ...socket, connectedAt: Date.now() }, performance.now()];
    const listAndRegister = async (): Promise<number | undefined> => {
      const [change] = await this.store.put([connection], CONNECTION_LEASE_MS, budget).catch((error: unknown) => {
        this.reporter.failed(error, 'listing a socket as online');
        return [];
      });
      try {
        await register();
      } finally {
        if (change) this.confirm(entry, startedAt, true, change.total);
        else entry.renewAt = 0;
      }
      return change && this.withinLimit(change.total);
    };
    const entering = listAndRegister();
    const entry: Entry = { connection, writtenAt: undefined, renewAt: Infinity, writing: entering };
    this.entries.set(connection.connectionId, entry);
    return entering;
  }

  leave(connectionId: string): void {
    const entry = this.entries.get(connectionId);
    if (!entry) return;
    this.entries.delete(connectionId);
    const removing = this.remove(entry).catch((error: unknown) => {
      this.reporter.failed(error, 'listing a socket as offline');
      const { userId } = entry.connection;
      const entries = this.unremoved.get(userId) ?? [];
      entries.push(entry);
      this.unremoved.set(userId, entries);
    });
    this.track(removing);
  }

  /** Does the periodic work. Call it every PRESENCE_ROUND_MS. */
  async runRound(): Promise<void> {
    await allInOrder([this.renewDue(), this.removeAgain(), this.sweep()]);
  }

  /** Waits briefly for the last removals and their listeners, which may still want to publish. */
  async close(): Promise<void> {
    const finished = async (): Promise<void> => {
      while (this.leaving.size > 0) await Promise.all(this.leaving);
    };
    await Promise.race([finished(), pause(CLOSE_WAIT_MS, undefined, { ref: false })]);
  }

  private async renewDue(): Promise<void> {
    const due = [...this.entries.values()].filter(({ renewAt }) => renewAt <= performance.now());
    while (due.length > 0) {
      const batch = due.splice(0, PRESENCE_BATCH).filter(({ connection }) => this.entries.has(connection.connectionId));
      if (batch.length === 0) continue;
      const writing = this.renew(batch);
      for (const entry of batch) entry.writing = writing;
      await writing;
    }
  }

  private async renew(batch: readonly Entry[]): Promise<void> {
    const startedAt = performance.now();
    const connections = batch.map(({ connection }) => connection);
    const changes = await this.store.put(connections, CONNECTION_LEASE_MS);
    changes.forEach(({ hasChanged, total }, index) => {
      const entry = batch[index];
      if (entry) this.confirm(entry, startedAt, hasChanged, total);
    });
  }

  /** A socket is announced again if it had expired, because another node has then reported it as disconnected. */
  private confirm(entry: Entry, writtenAt: number, wasMissing: boolean, total: number): void {
    const isNews = entry.writtenAt === undefined || (wasMissing && mayHaveExpired(entry));
    [entry.writtenAt, entry.renewAt] = [writtenAt, writtenAt + CONNECTION_LEASE_MS / 3];
    if (isNews) void this.emit('socket.connected', entry.connection, total);
  }

  /** `atLeast` is the lowest total that may be reported. */
  private async remove(entry: Entry, atLeast = 0): Promise<void> {
    await entry.writing.catch(() => undefined);
    const { connection, writtenAt } = entry;
    const { hasChanged, total } = await this.store.remove(connection);
    // If a socket is missing before it can have expired, an earlier attempt removed it or the store lost it.
    if (!hasChanged && mayHaveExpired(entry)) return;
    // The socket was listed, but the reply was lost.
    if (writtenAt === undefined) void this.emit('socket.connected', connection, total + 1);
    this.track(this.emit('socket.disconnected', connection, Math.max(total, atLeast)));
  }

  /** Removals that timed out may all have been applied. Only the last one of a user may then report a total of 0. */
  private async removeAgain(): Promise<void> {
    const removeOfUser = async ([userId, entries]: [string, Entry[]]): Promise<void> => {
      for (let entry = entries[0]; entry; entry = entries[0]) {
        // Once a socket has expired, a sweep reports it.
        if (!mayHaveExpired(entry)) await this.remove(entry, entries.length - 1);
        entries.shift();
      }
      this.unremoved.delete(userId);
    };
    const users = [...this.unremoved];
    while (users.length > 0) await allInOrder(users.splice(0, PRESENCE_BATCH).map(removeOfUser));
  }

  private track(work: Promise<void>): void {
    this.leaving.add(work);
    void work.finally(() => this.leaving.delete(work));
  }

  private async sweep(): Promise<void> {
    const hasListener = this.events.emitter.listenerCount('socket.disconnected') > 0;
    if (performance.now() - this.sweptAt < (hasListener ? SWEEP_EVERY_MS : GRACE_MS)) return;
    // After an outage, live nodes get one round to renew their sockets.
    const overdueMs = this.hasSweepFailed ? CONNECTION_LEASE_MS : hasListener ? 0 : GRACE_MS;
    this.hasSweepFailed = true;
    for (let isDone = false; !isDone;) {
      const expired = await this.store.takeExpired(overdueMs);
      for (const connection of expired) void this.emit('socket.disconnected', connection, connection.total);
      isDone = expired.length === 0;
    }
    [this.sweptAt, this.hasSweepFailed] = [performance.now(), false];
  }

  private emit(
    name: 'socket.connected' | 'socket.disconnected',
    { userId, connectionId }: Pick<NewConnection, 'userId' | 'connectionId'>,
    total: number,
  ): Promise<void> {
    return this.events.emit(name, { userId, connectionId, totalSessions: this.withinLimit(total) });
  }

  /** An evicted socket stays listed for a moment, until its node has closed it. */
  private withinLimit(total: number): number {
    return this.maxPerUser < 0 ? total : Math.min(total, this.maxPerUser);
  }
}

function mayHaveExpired({ writtenAt = -Infinity }: Entry): boolean {
  return performance.now() - writtenAt >= CONNECTION_LEASE_MS;
}
