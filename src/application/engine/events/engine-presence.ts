import type { Budget } from '../../budget.js';
import {
  PRESENCE_BATCH,
  type ExpiredConnection,
  type OnlineConnection,
  type PresenceChange,
  type PresenceStore,
} from '../../ports/storage/presence-store.js';
import { inBackground } from '../records/background.js';
import { FENCE_LIFE_MS, scoreOf, wholeGroup } from '../records/record-format.js';
import { Table, valuesOf, type Records, type Row } from '../records/table.js';

type Expiry = readonly [connectionId: string, until: number];

interface OnlineUser {
  readonly userId: string;
  readonly sockets: readonly Expiry[];
}

interface ListedConnection extends OnlineConnection {
  /** When the sweep deletes the record. This matters only if a delayed write brought it back after its removal. */
  readonly until: number;
}

const USERS = 'online';
const LISTING = 'socket';

/**
 * A user's record decides which sockets are online, so each change and its total are one write. A second record for
 * each socket only serves the listing.
 */
export class EnginePresence implements PresenceStore {
  private readonly users: Table<OnlineUser>;
  private readonly listing: Table<ListedConnection>;

  constructor(private readonly records: Records) {
    this.users = new Table(records, {
      name: USERS,
      indexingOf: ({ sockets }) => ({
        group: USERS,
        scores: { rank: sockets.reduce((first, [, until]) => Math.min(first, until), Number.MAX_SAFE_INTEGER) },
      }),
      isIntact: ({ userId, sockets }) =>
        typeof userId === 'string' && Array.isArray(sockets) && sockets.every((it) => Array.isArray(it)),
    });
    this.listing = new Table(records, {
      name: LISTING,
      indexingOf: ({ connectedAt, until }) => ({ group: LISTING, scores: { rank: connectedAt, due: until } }),
      isIntact: ({ userId, connectedAt }) => typeof userId === 'string' && Number.isSafeInteger(connectedAt),
    });
  }

  put(connections: readonly OnlineConnection[], lifeMs: number, budget?: Budget): Promise<PresenceChange[]> {
    return inBackground(connections, async (connection) => {
      const [change] = await Promise.all([
        this.putInUser(connection, lifeMs, budget),
        this.putInListing(connection, budget),
      ]);
      return change;
    });
  }

  async remove({ userId, connectionId }: OnlineConnection, budget?: Budget): Promise<PresenceChange> {
    await this.removeFromListing(connectionId, budget);
    const { removed, total } = await this.removeFromUser(userId, ([id]) => id === connectionId, budget);
    return { hasChanged: removed.length > 0, total };
  }

  async takeExpired(overdueMs: number, budget?: Budget): Promise<ExpiredConnection[]> {
    const before = (await this.records.client.now(budget)) - overdueMs;
    const rows = await this.users.scan({ ...wholeGroup(USERS), max: before }, PRESENCE_BATCH, 0, budget);
    // One user's failure must not lose the sockets that have been taken from the others.
    const errors: unknown[] = [];
    const taken = await inBackground(rows, (row) =>
      this.takeFrom(row, before, budget).catch((error: unknown) => {
        errors.push(error);
        return [];
      }),
    );
    if (errors.length > 0 && taken.flat().length === 0) throw errors[0];
    return taken.flat();
  }

  async list(
    offset: number,
    count: number,
    budget?: Budget,
  ): Promise<{ connections: OnlineConnection[]; total: number }> {
    const [rows, total] = await Promise.all([
      this.listing.scan(wholeGroup(LISTING), count, offset, budget),
      this.records.client.count(wholeGroup(LISTING), budget),
    ]);
    const connections = valuesOf(rows).map(({ connectionId, userId, sessionId, connectedAt }) => ({
      connectionId,
      userId,
      sessionId,
      connectedAt,
    }));
    return { connections, total };
  }

  private putInUser(
    { userId, connectionId }: OnlineConnection,
    lifeMs: number,
    budget?: Budget,
  ): Promise<PresenceChange> {
    return this.users.update(
      userId,
      (user, now) => {
        const others = user?.sockets.filter(([id]) => id !== connectionId) ?? [];
        const sockets = [...others, [connectionId, scoreOf(now + lifeMs)] as const];
        const hasChanged = sockets.length > (user?.sockets.length ?? 0);
        return { value: { userId, sockets }, result: { hasChanged, total: sockets.length } };
      },
      budget,
    );
  }

  private putInListing(connection: OnlineConnection, budget?: Budget): Promise<void> {
    return this.listing.update(
      connection.connectionId,
      (listed, now) => {
        const isFresh = listed && listed.until - now > FENCE_LIFE_MS / 2;
        return { value: isFresh ? listed : { ...connection, until: now + FENCE_LIFE_MS }, result: undefined };
      },
      budget,
    );
  }

  private async takeFrom(
    { value: user }: Row<OnlineUser>,
    before: number,
    budget?: Budget,
  ): Promise<ExpiredConnection[]> {
    if (!user) return [];
    const { userId } = user;
    const isExpired = ([, until]: Expiry): boolean => until <= before;
    await inBackground(user.sockets.filter(isExpired), ([id]) => this.removeFromListing(id, budget));
    const { removed, total } = await this.removeFromUser(userId, isExpired, budget);
    return removed.map(([connectionId], index) => ({
      userId,
      connectionId,
      total: total + removed.length - 1 - index,
    }));
  }

  private removeFromUser(
    userId: string,
    isRemoved: (socket: Expiry) => boolean,
    budget?: Budget,
  ): Promise<{ removed: Expiry[]; total: number }> {
    return this.users.update(
      userId,
      (user) => {
        const removed = user?.sockets.filter(isRemoved) ?? [];
        const sockets = user?.sockets.filter((socket) => !isRemoved(socket)) ?? [];
        const rest = sockets.length > 0 ? { userId, sockets } : undefined;
        return { value: removed.length > 0 ? rest : user, result: { removed, total: sockets.length } };
      },
      budget,
    );
  }

  private removeFromListing(connectionId: string, budget?: Budget): Promise<void> {
    return this.listing.update(connectionId, () => ({ value: undefined, result: undefined }), budget);
  }
}
