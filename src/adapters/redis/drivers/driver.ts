import type { ConnectionOptions } from 'node:tls';

export interface Address {
  readonly host: string;
  readonly port: number;
}

export interface Access {
  readonly username?: string;
  readonly password?: string;
  readonly database: number;
  readonly tls?: ConnectionOptions;
  readonly connectTimeoutMs: number;
}

export type Command = readonly [name: string, ...args: (string | Buffer)[]];

interface ConnectionEvents {
  /** May be called more than once. */
  closed(reason: unknown): void;
  message(channel: string, payload: Buffer): void;
}

/**
 * One connection to one server, in RESP2. It never reconnects, queues while offline or resends: what is safe to try
 * again, and for how long, is decided above it, in the same way for every client library.
 */
export interface Connection {
  open(): Promise<unknown>;
  /** Commands sent in one turn of the event loop leave in few writes. */
  send(command: Command): Promise<unknown>;
  /** The same, with a Buffer for each string in the reply. */
  sendForBytes(command: Command): Promise<unknown>;
  subscribe(channel: string): Promise<unknown>;
  unsubscribe(channel: string): Promise<unknown>;
  /** Rejects whatever is still unanswered. */
  destroy(): void;
}

export type Driver = (address: Address, access: Access, events: ConnectionEvents) => Connection;

export type ClientName = 'ioredis' | 'node-redis';

export function formatAddress({ host, port }: Address): string {
  return `${host}:${port}`;
}
