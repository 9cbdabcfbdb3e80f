import type { Topic } from '../../domain/messaging/destination.js';
import type { Budget } from '../budget.js';
import { listenToAll } from '../listen-to-all.js';
import type { EventFeed } from '../ports/storage/event-feed.js';
import type { MarkerStore } from '../ports/storage/marker-store.js';
import type { BusMessage, MessageBus } from '../ports/storage/message-bus.js';
import { sha256 } from '../sessions/tokens.js';
import type { AuthenticatedSocket } from './authenticated-socket.js';
import type { ConnectionMonitor } from './connection-monitor.js';
import type { SocketReporter } from './socket-reporter.js';

/** Every destination that a client can name begins with a slash, so no client can use this topic. */
const REMOVALS: Topic = { destination: 'unsubscribe' };
/** Exists while any removal has a marker. Most applications therefore pay for a gap with one read. */
const ANY_MARKER = 'unsubscribed';
const MARKER_LIFE_MS = 3_600_000;
const CHECK_BATCH = 50;
const RETRY_PAUSE_MS = 500;

/**
 * Ends a user's subscriptions to one destination on every node. The removal travels on the message bus, so it arrives
 * before any message that is published after it. The bus can lose it, so it also leaves a marker in the store.
 */
export class SubscriberRemovals {
  private listening: Promise<() => void> | undefined;
  private retry: NodeJS.Timeout | undefined;
  private isClosed = false;

  constructor(
    private readonly bus: MessageBus,
    private readonly markers: MarkerStore,
    private readonly feed: EventFeed,
    private readonly monitor: ConnectionMonitor,
    private readonly reporter: SocketReporter,
  ) {}

  /** `name` is the destination in its usual spelling. */
  async remove(userId: string, name: string, budget: Budget): Promise<void> {
    await Promise.all([ANY_MARKER, markerOf(userId, name)].map((it) => this.markers.add(it, MARKER_LIFE_MS, budget)));
    const headers = Object.entries({ user: userId, destination: name });
    await this.bus.publish(REMOVALS, { headers, body: Buffer.alloc(0) }, budget);
  }

  /** Resolves once this node receives removals. */
  async listen(): Promise<void> {
    await (this.listening ??= listenToAll([
      this.bus.subscribe(REMOVALS, (message) => this.apply(message)),
      this.feed.listen({ event: () => undefined, gap: () => this.repair() }),
    ]).catch((error: unknown) => {
      this.listening = undefined;
      throw error;
    }));
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.retry);
    this.listening?.then((stop) => stop()).catch(() => undefined);
  }

  private apply({ headers }: BusMessage): void {
    const { user = '', destination = '' } = Object.fromEntries(headers);
    for (const socket of this.monitor.socketsOf(user)) socket.subscriptions.endAllTo(destination);
  }

  private repair(): void {
    this.checkAll().catch((error: unknown) => {
      if (this.isClosed) return;
      this.reporter.failed(error, 'checking subscriptions');
      clearTimeout(this.retry);
      this.retry = setTimeout(() => this.repair(), RETRY_PAUSE_MS).unref();
    });
  }

  private async checkAll(): Promise<void> {
    if (!(await this.markers.has(ANY_MARKER))) return;
    const sockets = this.monitor.socketsOf(undefined);
    while (sockets.length > 0) await Promise.all(sockets.splice(0, CHECK_BATCH).map((socket) => this.check(socket)));
  }

  /** The user may have been admitted again since the removal. So the client must reconnect, and the hooks decide. */
  private async check(socket: AuthenticatedSocket): Promise<void> {
    const markers = socket.subscriptions.names().map((name) => markerOf(socket.user.userId, name));
    const found = await Promise.all(markers.map((marker) => this.markers.has(marker)));
    if (found.includes(true)) socket.dismiss('STORE_UNAVAILABLE');
  }
}

function markerOf(userId: string, name: string): string {
  return `${ANY_MARKER}:${sha256(JSON.stringify([userId, name]))}`;
}
