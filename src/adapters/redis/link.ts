import { isIP } from 'node:net';
import { reasonOf } from '../../application/errors.js';
import {
  formatAddress,
  type Access,
  type Address,
  type Command,
  type Connection,
  type Driver,
} from './drivers/driver.js';

export interface LinkOptions {
  readonly driver: Driver;
  readonly access: Access;
  /** A server that takes longer than this over a probe counts as frozen. */
  readonly timeoutMs: number;
}

export interface LinkRole {
  /** Runs before the link is ready, and then regularly. If it rejects, the link closes. */
  probe(connection: Connection): Promise<unknown>;
  message?(channel: string, payload: Buffer): void;
  changed?(state: 'ready' | 'closed', reason: string): void;
}

export const PROBE_INTERVAL_MS = 500;

/** One connection that is watched for as long as it lives. Once closed, it stays closed. */
export class Link {
  state: 'opening' | 'ready' | 'closed' = 'opening';
  reason = 'still connecting';
  closedAt = 0;
  readonly connection: Connection;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    readonly address: Address,
    private readonly options: LinkOptions,
    private readonly role: LinkRole,
  ) {
    const { tls } = options.access;
    const servername = isIP(address.host) ? undefined : address.host;
    this.connection = options.driver(
      address,
      { ...options.access, tls: tls && { ...tls, servername } },
      { closed: (reason) => this.close(reason), message: (channel, payload) => role.message?.(channel, payload) },
    );
    const opening = this.connection.open().then(() => role.probe(this.connection));
    this.watch(opening, options.access.connectTimeoutMs);
  }

  send(command: Command): Promise<unknown> {
    return this.state === 'ready' ? this.connection.send(command) : Promise.reject(new Error(this.reason));
  }

  sendForBytes(command: Command): Promise<unknown> {
    return this.state === 'ready' ? this.connection.sendForBytes(command) : Promise.reject(new Error(this.reason));
  }

  close(reason: unknown): void {
    if (this.state === 'closed') return;
    this.state = 'closed';
    this.reason = `${formatAddress(this.address)}: ${reasonOf(reason)}`;
    this.closedAt = performance.now();
    clearTimeout(this.timer);
    this.connection.destroy();
    this.role.changed?.('closed', this.reason);
  }

  private watch(probe: Promise<unknown>, withinMs: number): void {
    this.timer = setTimeout(() => this.close(`no answer within ${withinMs} ms`), withinMs);
    probe.then(
      () => {
        if (this.state === 'closed') return;
        clearTimeout(this.timer);
        this.timer = setTimeout(
          () => this.watch(this.role.probe(this.connection), this.options.timeoutMs),
          PROBE_INTERVAL_MS,
        );
        if (this.state === 'ready') return;
        this.state = 'ready';
        this.role.changed?.('ready', '');
      },
      (error: unknown) => this.close(error),
    );
  }
}

const RECONNECT_PAUSE_MS = 100;

/** Whether a link is missing, or has been closed for long enough to be tried again. */
export function needsOpening(link: Link | undefined): boolean {
  return !link || (link.state === 'closed' && performance.now() - link.closedAt >= RECONNECT_PAUSE_MS);
}
