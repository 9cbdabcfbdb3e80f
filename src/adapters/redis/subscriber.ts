import type { Logger } from '../../application/ports/logger.js';
import { formatAddress, type Connection } from './drivers/driver.js';
import { Link, needsOpening, type LinkOptions } from './link.js';
import type { Topology } from './topology/topology.js';

export interface ChannelListener {
  message(payload: Buffer): void;
  gap?(): void;
}

interface Channel {
  readonly listeners: Set<ChannelListener>;
  readonly subscribed: Promise<void>;
}

/** A cluster passes every message to every node, so any one will do. Publishing there too keeps messages in order. */
export const PUBSUB_SHARD = 0;
const CHECK_INTERVAL_MS = 100;

/** Keeps this node's subscriptions alive on one connection, which it opens on first use. */
export class Subscriber {
  private readonly channels = new Map<string, Channel>();
  private link: Link | undefined;
  private timer: NodeJS.Timeout | undefined;
  private lost = false;
  private closed = false;
  private waiting: (() => void)[] = [];

  constructor(
    private readonly topology: Topology,
    private readonly options: LinkOptions,
    private readonly log: Logger,
  ) {}

  /** Resolves once Redis has confirmed, or is known to be away; in that case a gap is reported when it is back. */
  async subscribe(name: string, listener: ChannelListener): Promise<() => void> {
    const channel = this.channels.get(name) ?? { listeners: new Set(), subscribed: this.request(name) };
    this.channels.set(name, channel);
    channel.listeners.add(listener);
    await channel.subscribed;
    return () => {
      if (!channel.listeners.delete(listener) || channel.listeners.size > 0) return;
      this.channels.delete(name);
      const { link } = this;
      if (link?.state === 'ready') link.connection.unsubscribe(name).catch((error: unknown) => link.close(error));
    };
  }

  close(): void {
    this.closed = true;
    clearInterval(this.timer);
    this.link?.close('closed');
  }

  private async request(name: string): Promise<void> {
    if (this.closed) return;
    this.timer ??= setInterval(() => this.keepOpen(), CHECK_INTERVAL_MS);
    this.keepOpen();
    if (this.link?.state === 'opening' && !this.lost) await new Promise<void>((resolve) => this.waiting.push(resolve));
    const { link } = this;
    if (link?.state === 'ready') await link.connection.subscribe(name).catch((error: unknown) => link.close(error));
    else this.lost = true;
  }

  private keepOpen(): void {
    const address = this.topology.masterOf(PUBSUB_SHARD);
    if (!address) return;
    if (this.link && formatAddress(this.link.address) !== formatAddress(address)) this.link.close('no longer a master');
    if (!needsOpening(this.link)) return;
    this.link = new Link(address, this.options, {
      probe: (connection) => connection.send(['PING']),
      message: (name, payload) => this.channels.get(name)?.listeners.forEach((listener) => listener.message(payload)),
      changed: (state, reason) => {
        if (state === 'closed') this.noteLoss(reason);
        else if (this.lost && this.link) void this.restore(this.link, this.link.connection);
        for (const resolve of this.waiting.splice(0)) resolve();
      },
    });
  }

  private noteLoss(reason: string): void {
    if (!this.lost && !this.closed) this.log.warn({ reason }, 'Redis subscription lost');
    this.lost = true;
  }

  private async restore(link: Link, connection: Connection): Promise<void> {
    try {
      await Promise.all([...this.channels.keys()].map((name) => connection.subscribe(name)));
    } catch (error) {
      link.close(error);
      return;
    }
    this.lost = false;
    for (const { listeners } of this.channels.values()) for (const listener of listeners) listener.gap?.();
  }
}
