import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import type {
  ExpiredConnection,
  OnlineConnection,
  PresenceStore,
} from '../../application/ports/storage/presence-store.js';
import { atOnce, contract, eventually } from '../contract.js';

const MINUTE_MS = 60_000;

function socketOf(userId: string, connectedAt = Date.now(), sessionId?: string): OnlineConnection {
  return { connectionId: randomUUID(), userId, sessionId, connectedAt };
}

function ascending(totals: readonly { total: number }[]): number[] {
  return totals.map(({ total }) => total).sort((one, other) => one - other);
}

export const presenceStoreContract = contract<{ presence: PresenceStore }>({
  'pages through the sockets of all users, newest first': async ({ presence }) => {
    const sockets = [socketOf('{a}|*:é', 3000, randomUUID()), socketOf('bob', 2000), socketOf('bob', 1000)];
    await presence.put(sockets, MINUTE_MS);
    assert.deepEqual(await presence.list(0, 2), { connections: sockets.slice(0, 2), total: 3 });
    assert.deepEqual(await presence.list(2, 2), { connections: sockets.slice(2), total: 3 });
    assert.deepEqual(await presence.list(4, 2), { connections: [], total: 3 });
  },

  'reports a socket as added once, and as removed once': async ({ presence }) => {
    const [first, second] = [socketOf('alice'), socketOf('alice')];
    await presence.put([first, socketOf('bob')], MINUTE_MS);
    assert.deepEqual(await presence.put([second], MINUTE_MS), [{ hasChanged: true, total: 2 }]);
    assert.deepEqual(await presence.put([second], MINUTE_MS), [{ hasChanged: false, total: 2 }]);
    const removals = await atOnce(5, () => presence.remove(first));
    assert.deepEqual(
      removals.filter(({ hasChanged }) => hasChanged),
      [{ hasChanged: true, total: 1 }],
    );
    assert.equal((await presence.list(0, 10)).total, 2);
  },

  "gives each of a user's concurrent changes its own total": async ({ presence }) => {
    const sockets = Array.from({ length: 10 }, () => socketOf('alice'));
    const added = await Promise.all(sockets.map((socket) => presence.put([socket], MINUTE_MS)));
    assert.deepEqual(ascending(added.flat()), [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
    const removed = await Promise.all(sockets.map((socket) => presence.remove(socket)));
    assert.deepEqual(ascending(removed), [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
  },

  'gives each expired socket to one caller, and keeps the renewed ones': async ({ presence }) => {
    const [renewed, ...dead] = [socketOf('alice'), socketOf('alice'), socketOf('alice')] as const;
    await presence.put([renewed, ...dead], 1);
    await presence.put([renewed], MINUTE_MS);
    assert.deepEqual(await presence.takeExpired(MINUTE_MS), []);

    const taken: ExpiredConnection[] = [];
    await eventually(async () => taken.push(...(await atOnce(4, () => presence.takeExpired(0))).flat()) >= 2);
    const idsOf = (sockets: readonly { connectionId: string }[]): string[] =>
      sockets.map((it) => it.connectionId).sort();
    assert.deepEqual([idsOf(taken), ascending(taken)], [idsOf(dead), [1, 2]]);
    assert.deepEqual(await presence.list(0, 10), { connections: [renewed], total: 1 });
    assert.deepEqual(await presence.remove(dead[0]), { hasChanged: false, total: 1 });
    assert.deepEqual(await presence.put([dead[1]], MINUTE_MS), [{ hasChanged: true, total: 2 }]);
  },
});
