import type { Budget } from '../../../../application/budget.js';
import { storeUnavailable } from '../../../../application/errors.js';
import {
  PRESENCE_BATCH,
  type ExpiredConnection,
  type OnlineConnection,
  type PresenceChange,
  type PresenceStore,
} from '../../../../application/ports/storage/presence-store.js';
import type { ShardRouter } from '../../connection/shard-router.js';
import { PUBSUB_SHARD } from '../../connection/subscriber.js';
import type { Keys } from '../../keys.js';
import type { Scripts } from '../../scripting/scripts.js';

type ChangeReply = [hasChanged: number, total: number];

/** One shard holds all entries, so a page or a sweep is one call. Sockets already depend on that shard's master. */
const shard = PUBSUB_SHARD;
const ENTRY = /^1\|(\d{1,15})\|([^|]*)\|([^|]*)\|(.*)$/s;

export class RedisPresence implements PresenceStore {
  private readonly key: string;

  constructor(
    private readonly router: ShardRouter,
    private readonly scripts: Scripts,
    keys: Keys,
  ) {
    this.key = keys.ofShard(shard, 'online');
  }

  async put(connections: readonly OnlineConnection[], lifeMs: number, budget?: Budget): Promise<PresenceChange[]> {
    const call = { name: 'presence/put', shard, args: { lifeMs }, values: connections.map(entryOf), budget } as const;
    const replies = await this.scripts.run<ChangeReply[]>(call);
    if (replies.length < connections.length) throw storeUnavailable('the socket reached Redis too late');
    return replies.map(changeOf);
  }

  async remove(connection: OnlineConnection, budget?: Budget): Promise<PresenceChange> {
    const values = [entryOf(connection)];
    return changeOf(await this.scripts.run<ChangeReply>({ name: 'presence/remove', shard, args: {}, values, budget }));
  }

  async takeExpired(overdueMs: number, budget?: Budget): Promise<ExpiredConnection[]> {
    const args = { overdueMs, batch: PRESENCE_BATCH };
    const call = { name: 'presence/take-expired', shard, args, savesReply: true, budget } as const;
    return (await this.scripts.run<[entry: string, total: number][]>(call)).flatMap(([entry, total]) =>
      this.parse(entry).map(({ userId, connectionId }) => ({ userId, connectionId, total })),
    );
  }

  async list(
    offset: number,
    count: number,
    budget: Budget = this.router.budget(),
  ): Promise<{ connections: OnlineConnection[]; total: number }> {
    const [entries, total] = await Promise.all([
      this.router.command(shard, ['ZREVRANGE', this.key, String(offset), String(offset + count - 1)], budget),
      this.router.command(shard, ['ZCARD', this.key], budget),
    ]);
    return { connections: (entries as string[]).flatMap((entry) => this.parse(entry)), total: Number(total) };
  }

  /** Returns an empty list for an unreadable entry. */
  private parse(entry: string): OnlineConnection[] {
    const [, connectedAt, connectionId = '', sessionId, userId = ''] = ENTRY.exec(entry) ?? [];
    if (connectedAt !== undefined)
      return [
        { connectionId, userId, sessionId: sessionId === '' ? undefined : sessionId, connectedAt: Number(connectedAt) },
      ];
    this.scripts.unreadable.report('socket', this.key);
    return [];
  }
}

function entryOf({ connectedAt, connectionId, sessionId = '', userId }: OnlineConnection): string {
  return `1|${connectedAt}|${connectionId}|${sessionId}|${userId}`;
}

function changeOf([hasChanged, total]: ChangeReply): PresenceChange {
  return { hasChanged: hasChanged === 1, total };
}
