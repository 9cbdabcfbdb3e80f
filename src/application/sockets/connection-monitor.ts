import { setTimeout as pause } from 'node:timers/promises';
import type { RolesChanged, SessionEvent } from '../../domain/session/event.js';
import type { Budget } from '../budget.js';
import { listenToAll } from '../listen-to-all.js';
import {
  CONNECTION_LEASE_MS,
  type ConnectionLease,
  type ConnectionRegistry,
} from '../ports/storage/connection-registry.js';
import type { EventFeed } from '../ports/storage/event-feed.js';
import type { SessionStore } from '../ports/storage/session-store.js';
import { repeat } from '../repeat.js';
import { rejectionOf } from '../sessions/resolve-token.js';
import { followSession, type AuthenticatedSocket } from './authenticated-socket.js';
import type { Presence } from './presence.js';
import type { SocketReporter } from './socket-reporter.js';

interface MonitorEntry {
  readonly socket: AuthenticatedSocket;
  lease?: ConnectionLease;
  checkAt: number;
  failingSince?: number;
}

const CHECK_BATCH = 200;
const ROUND_PAUSE_MS = 250;
const SAMPLE_EVERY_MS = 2000;
const RELEASE_WAIT_MS = 500;
/** A socket is closed if its session cannot be checked for this long, because the session may have ended. */
const OUTAGE_TOLERANCE_MS = 60_000;

/**
 * Tracks this node's sockets, and closes a socket when its session ends or it loses its connection lease. Normally an
 * event triggers that immediately. Because events can be lost, every socket is also checked against the store, both
 * periodically and after a gap in the event feed.
 */
export class ConnectionMonitor {
  private readonly entries = new Map<string, MonitorEntry>();
  private readonly byUser = new Map<string, Set<MonitorEntry>>();
  private readonly releasing = new Set<Promise<void>>();
  private isClosed = false;
  private sampleAt = 0;
  private failedAt = -Infinity;
  private watching: Promise<() => void> | undefined;

  constructor(
    private readonly registry: ConnectionRegistry,
    private readonly presence: Presence,
    private readonly store: SessionStore,
    private readonly feed: EventFeed,
    private readonly reporter: SocketReporter,
    private readonly maxPerUser: number,
    private readonly checkEveryMs: number = CONNECTION_LEASE_MS / 3,
  ) {}

  /**
   * Starts monitoring a socket and registers its lease. The socket may already have been dismissed when this resolves.
   * The caller must always call `leave` later, even if this rejects.
   */
  async join(socket: AuthenticatedSocket, budget: Budget): Promise<void> {
    const { connectionId, sessionId } = socket;
    const { userId } = socket.user;
    const entry: MonitorEntry = { socket, checkAt: performance.now() + this.checkEveryMs };
    this.entries.set(connectionId, entry);
    this.byUser.set(userId, (this.byUser.get(userId) ?? new Set<MonitorEntry>()).add(entry));
    await (this.watching ??= this.watch().catch((error: unknown) => {
      this.watching = undefined;
      throw error;
    }));

    // Check the session again. If it ended after authentication but before the entry was added, the event was missed.
    if (!(await this.hasSession(socket, budget)) || !this.entries.has(connectionId)) return;
    const connection = { connectionId, userId, sessionId };
    const total = await this.presence.enter(connection, budget, async () => {
      // A socket that has closed in the meantime must not evict another.
      if (!this.entries.has(connectionId)) return;
      entry.lease = await this.registry.register(connection, this.maxPerUser, budget);
      if (!this.entries.has(connectionId)) this.release(entry.lease);
    });
    if (this.entries.has(connectionId)) this.reporter.registered(socket, total);
  }

  leave(socket: AuthenticatedSocket, reason: string): void {
    const entry = this.entries.get(socket.connectionId);
    if (!entry) return;
    this.entries.delete(socket.connectionId);
    const ofUser = this.byUser.get(socket.user.userId);
    ofUser?.delete(entry);
    if (ofUser?.size === 0) this.byUser.delete(socket.user.userId);
    this.presence.leave(socket.connectionId);
    if (!entry.lease) return;
    this.reporter.removed(socket, reason);
    this.release(entry.lease);
  }

  /** Returns the sockets of one user, or of all users if `userId` is undefined. */
  socketsOf(userId: string | undefined): AuthenticatedSocket[] {
    return [...this.entriesOf(userId)].map(({ socket }) => socket);
  }

  countSockets(): { sockets: number; mostSocketsOfOneUser: number } {
    let [sockets, most] = [0, 0];
    for (const entries of this.byUser.values()) {
      const count = [...entries].filter(({ lease }) => lease).length;
      [sockets, most] = [sockets + count, Math.max(most, count)];
    }
    return { sockets, mostSocketsOfOneUser: most };
  }

  /** Call this after every socket has left. It waits briefly for their leases to be released. */
  async close(): Promise<void> {
    this.isClosed = true;
    void this.watching?.then(
      (stop) => stop(),
      () => undefined,
    );
    await Promise.race([Promise.all(this.releasing), pause(RELEASE_WAIT_MS, undefined, { ref: false })]);
  }

  /**
   * Subscribes to events and starts the periodic checks. Returns a function that stops both. `watch` is called when the
   * first socket opens, so that a node without sockets runs no checks.
   */
  private async watch(): Promise<() => void> {
    const stopListening = await listenToAll([
      this.feed.listen({
        event: (event) => this.onSessionEvent(event),
        rolesChanged: (event) => this.onRolesChanged(event),
        gap: () => this.checkSoon(undefined),
      }),
      this.registry.listen({
        evicted: (connectionId) => this.entries.get(connectionId)?.socket.dismiss('CONNECTION_LIMIT'),
        stale: (userId) => this.checkSoon(userId),
      }),
    ]);
    this.sampleAt = performance.now() + SAMPLE_EVERY_MS;
    const checking = repeat(
      ROUND_PAUSE_MS,
      () => this.checkDue(),
      (error) => this.reporter.failed(error, 'checking sockets'),
    );
    return () => {
      stopListening();
      void checking.stop();
    };
  }

  private onSessionEvent(event: SessionEvent): void {
    if (event.kind !== 'ended') return;
    for (const { socket } of this.byUser.get(event.userId ?? '') ?? []) {
      if (socket.sessionId === event.sessionId) socket.dismiss(event.cause.code);
    }
  }

  /** The roles are read from the store, because the events of two changes may arrive in either order. */
  private onRolesChanged({ userId, sessionId }: RolesChanged): void {
    for (const entry of this.byUser.get(userId) ?? []) {
      if (entry.socket.sessionId !== sessionId) continue;
      entry.checkAt = 0;
      void this.check(entry);
    }
  }

  private entriesOf(userId: string | undefined): Iterable<MonitorEntry> {
    return userId === undefined ? this.entries.values() : (this.byUser.get(userId) ?? []);
  }

  private checkSoon(userId: string | undefined): void {
    for (const entry of this.entriesOf(userId)) entry.checkAt = 0;
    // One user has few sockets, so check them now instead of in the next round.
    for (const entry of this.byUser.get(userId ?? '') ?? []) void this.check(entry);
  }

  private async checkDue(): Promise<void> {
    const now = performance.now();
    const due = [...this.entries.values()].filter(({ checkAt }) => checkAt <= now);
    if (due.length === 0) return this.sample();
    for (const { socket, failingSince = now } of due) {
      if (now - failingSince >= OUTAGE_TOLERANCE_MS) socket.dismiss('STORE_UNAVAILABLE');
    }
    let batchSize = CHECK_BATCH;
    while (due.length > 0) {
      const outcomes = await Promise.all(due.splice(0, batchSize).map((entry) => this.check(entry)));
      // During an outage each batch takes the whole timeout, so check all the remaining sockets in one batch.
      if (outcomes.includes('failed')) batchSize = Infinity;
    }
  }

  /**
   * Checks one socket before it is due, to notice an outage early. The outage is then timed from its start, and not
   * from each socket's next scheduled check.
   */
  private async sample(): Promise<void> {
    const [entry] = this.entries.values();
    if (!entry || performance.now() < this.sampleAt) return;
    this.sampleAt = performance.now() + SAMPLE_EVERY_MS;
    await this.check(entry);
  }

  private async check(entry: MonitorEntry): Promise<'failed' | undefined> {
    const { socket, lease } = entry;
    const isMonitored = (): boolean => this.entries.has(socket.connectionId);
    if (!lease || !isMonitored()) return;
    const startedAt = performance.now();
    entry.checkAt = startedAt + this.checkEveryMs;
    try {
      if (!(await this.hasSession(socket)) || !isMonitored()) return;
      const status = await this.registry.renew(lease, this.maxPerUser);
      entry.failingSince = undefined;
      if (!isMonitored()) this.release(lease);
      else if (status !== 'held') socket.dismiss(status === 'evicted' ? 'CONNECTION_LIMIT' : 'FORCE_LOGOUT');
    } catch (error) {
      this.reporter.failed(error, 'checking a socket');
      // This is the first failure of an outage. It probably affects the other sockets too, so check them all.
      if (startedAt - this.failedAt > this.checkEveryMs) this.checkSoon(undefined);
      this.failedAt = performance.now();
      entry.failingSince ??= startedAt;
      entry.checkAt = 0;
      return 'failed';
    }
  }

  /** Returns whether the socket may stay open. Dismisses the socket if its session has ended or changed user. */
  private async hasSession(socket: AuthenticatedSocket, budget?: Budget): Promise<boolean> {
    if (socket.sessionId === undefined) return true;
    const found = await this.store.find(socket.sessionId, budget);
    if (found.state === 'live' && followSession(socket, found.session)) return true;
    socket.dismiss(found.state === 'live' ? 'REPLACED' : rejectionOf(found, socket.sessionId).code);
    return false;
  }

  /**
   * Releases a lease, and retries until it would have expired anyway. A lease that is left behind counts toward the
   * limit, and could cause a socket that is in use to be evicted.
   */
  private release(lease: ConnectionLease, giveUpAt = performance.now() + CONNECTION_LEASE_MS): void {
    const releasing = this.registry
      .release(lease)
      .catch((error: unknown) => {
        if (this.isClosed || performance.now() > giveUpAt) return;
        this.reporter.failed(error, "giving back a socket's place");
        setTimeout(() => this.release(lease, giveUpAt), RELEASE_WAIT_MS).unref();
      })
      .finally(() => this.releasing.delete(releasing));
    this.releasing.add(releasing);
  }
}
