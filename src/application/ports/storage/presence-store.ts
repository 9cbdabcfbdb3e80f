import type { Budget } from '../../budget.js';
import type { NewConnection } from './connection-registry.js';

/** The most connections that one call passes or takes. */
export const PRESENCE_BATCH = 200;

export interface OnlineConnection extends NewConnection {
  /** Whole milliseconds since 1970, on the clock of the socket's node. */
  readonly connectedAt: number;
}

export interface PresenceChange {
  /** False if the connection was already listed, or already gone. Of concurrent calls, only one gets true. */
  readonly hasChanged: boolean;
  /** How many connections the user has listed, counted in the same atomic step as the change. */
  readonly total: number;
}

export interface ExpiredConnection {
  readonly userId: string;
  readonly connectionId: string;
  /** How many connections the user still had listed when this one was removed. */
  readonly total: number;
}

/**
 * Lists the open sockets of all nodes. An expired connection stays listed and counted until a node takes it, so that
 * exactly one node learns that it has gone.
 */
export interface PresenceStore {
  /** Lists the connections, or renews them, until `lifeMs` from now. Returns one result for each, in order. */
  put(connections: readonly OnlineConnection[], lifeMs: number, budget?: Budget): Promise<PresenceChange[]>;

  remove(connection: OnlineConnection, budget?: Budget): Promise<PresenceChange>;

  /** Removes and returns some of the connections that expired at least `overdueMs` ago, unless there are none. */
  takeExpired(overdueMs: number, budget?: Budget): Promise<ExpiredConnection[]>;

  /** Returns up to `count` connections, newest first, after skipping `offset`, and the number of all connections. */
  list(offset: number, count: number, budget?: Budget): Promise<{ connections: OnlineConnection[]; total: number }>;
}
