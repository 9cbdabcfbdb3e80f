import type { Logger } from '../../../application/ports/telemetry/logger.js';
import type { Connection } from '../drivers/driver.js';
import { checkRole } from './hello.js';
import { MonitoredConnection, needsOpening, type ConnectionOptions } from './monitored-connection.js';
import type { ShardRouter } from './shard-router.js';

export interface ChannelListener {
  message(payload: Buffer): void;
  gap?(): void;
}

interface Channel {
  readonly listeners: Set<ChannelListener>;
  readonly subscribed: Promise<void>;
}

/**
 * The shard whose master carries all pub/sub traffic. A cluster forwards every message to every node, so any master
 * would work. Publishing on that same master keeps messages in order.
 */
export const PUBSUB_SHARD = 0;
const CHECK_INTERVAL_MS = 100;

/**
 * Keeps this node's subscriptions on one connection, which is opened on first use. That connection is replaced whenever
 * the command connection is replaced, because the same address may by then lead to another server.
 */
export class Subscriber {
  /** The error with which the server denied a subscription. It is cleared when the subscriptions are restored. */
  denial: string | undefined;
  private readonly channels = new Map<string, Channel>();
  private connection: MonitoredConnection | undefined;
  /** The command connection that was ready when `connection` was opened. */
  private commandConnection: MonitoredConnection | undefined;
  private timer: NodeJS.Timeout | undefined;
  private lost = false;
  private closed = false;
  private waiting: (() => void)[] = [];

  constructor(
    private readonly router: ShardRouter,
    private readonly options: ConnectionOptions,
    private readonly log: Logger,
  ) {}

  /** True from the loss of the connection until every subscription has been restored. */
  get isInterrupted(): boolean {
    return this.lost;
  }

  /**
   * Resolves once Redis has confirmed the subscription, or is known to be unavailable. In the second case, the
   * listener's `gap` is called when Redis is available again.
   */
  async subscribe(name: string, listener: ChannelListener): Promise<() => void> {
    const channel = this.channels.get(name) ?? { listeners: new Set(), subscribed: this.request(name) };
    this.channels.set(name, channel);
    channel.listeners.add(listener);
    await channel.subscribed;
    return () => {
      if (!channel.listeners.delete(listener) || channel.listeners.size > 0) return;
      this.channels.delete(name);
      const { connection } = this;
      if (connection?.state === 'ready')
        connection.rawConnection.unsubscribe(name).catch((error: unknown) => connection.close(error));
    };
  }

  close(): void {
    this.closed = true;
    clearInterval(this.timer);
    this.connection?.close('closed');
  }

  private async request(name: string): Promise<void> {
    if (this.closed) return;
    this.timer ??= setInterval(() => this.keepOpen(), CHECK_INTERVAL_MS);
    this.keepOpen();
    if (this.connection?.state === 'opening' && !this.lost)
      await new Promise<void>((resolve) => this.waiting.push(resolve));
    const { connection } = this;
    if (connection?.state === 'ready')
      await connection.rawConnection.subscribe(name).catch((error: unknown) => connection.close(error));
    else this.lost = true;
  }

  private keepOpen(): void {
    const commandConnection = this.router.masterOf(PUBSUB_SHARD)?.connection;
    if (this.commandConnection && this.commandConnection !== commandConnection)
      this.connection?.closeAfter(this.commandConnection);
    if (
      commandConnection?.state !== 'ready' ||
      (commandConnection === this.commandConnection && !needsOpening(this.connection))
    )
      return;
    this.commandConnection = commandConnection;
    this.connection = new MonitoredConnection(commandConnection.address, this.options, {
      // HELLO is not allowed on a connection that has subscribed, so later probes use PING.
      probe: (rawConnection, isFirst) => (isFirst ? checkRole(rawConnection) : rawConnection.send(['PING'])),
      message: (name, payload) => this.channels.get(name)?.listeners.forEach((listener) => listener.message(payload)),
      changed: (state, reason) => {
        if (state === 'closed') this.recordLoss(reason);
        else if (this.lost && this.connection) void this.restore(this.connection, this.connection.rawConnection);
        for (const resolve of this.waiting.splice(0)) resolve();
      },
    });
  }

  private recordLoss(reason: string): void {
    if (!this.lost && !this.closed) this.log.warn({ reason }, 'Redis subscription lost');
    this.lost = true;
    this.denial = reason.includes('NOPERM') ? reason : undefined;
  }

  private async restore(connection: MonitoredConnection, rawConnection: Connection): Promise<void> {
    try {
      await Promise.all([...this.channels.keys()].map((name) => rawConnection.subscribe(name)));
    } catch (error) {
      connection.close(error);
      return;
    }
    this.lost = false;
    this.denial = undefined;
    for (const { listeners } of this.channels.values()) for (const listener of listeners) listener.gap?.();
  }
}
