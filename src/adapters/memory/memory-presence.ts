/* eslint-disable @typescript-eslint/require-await -- the port is asynchronous, and memory is not */
import type {
  ExpiredConnection,
  OnlineConnection,
  PresenceChange,
  PresenceStore,
} from '../../application/ports/storage/presence-store.js';

export class MemoryPresence implements PresenceStore {
  private readonly entries = new Map<string, { readonly connection: OnlineConnection; readonly until: number }>();
  private readonly totals = new Map<string, number>();

  async put(connections: readonly OnlineConnection[], lifeMs: number): Promise<PresenceChange[]> {
    return connections.map((connection) => {
      const hasChanged = !this.entries.has(connection.connectionId);
      this.entries.set(connection.connectionId, { connection, until: performance.now() + lifeMs });
      return { hasChanged, total: this.count(connection.userId, hasChanged ? 1 : 0) };
    });
  }

  async remove(connection: OnlineConnection): Promise<PresenceChange> {
    return this.delete(connection);
  }

  async takeExpired(overdueMs: number): Promise<ExpiredConnection[]> {
    return [...this.entries.values()]
      .filter(({ until }) => until + overdueMs <= performance.now())
      .map(({ connection }) => ({
        userId: connection.userId,
        connectionId: connection.connectionId,
        total: this.delete(connection).total,
      }));
  }

  async list(offset: number, count: number): Promise<{ connections: OnlineConnection[]; total: number }> {
    const all = [...this.entries.values()].map(({ connection }) => connection).reverse();
    all.sort((one, other) => other.connectedAt - one.connectedAt);
    return { connections: all.slice(offset, offset + count), total: all.length };
  }

  private delete({ connectionId, userId }: OnlineConnection): PresenceChange {
    const hasChanged = this.entries.delete(connectionId);
    return { hasChanged, total: this.count(userId, hasChanged ? -1 : 0) };
  }

  /** Changes the user's total, and returns it. */
  private count(userId: string, change: number): number {
    const total = (this.totals.get(userId) ?? 0) + change;
    if (total > 0) this.totals.set(userId, total);
    else this.totals.delete(userId);
    return total;
  }
}
