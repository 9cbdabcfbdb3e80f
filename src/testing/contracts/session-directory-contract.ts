import assert from 'node:assert/strict';
import type { SessionDirectory } from '../../application/ports/storage/session-directory.js';
import type { SessionStore } from '../../application/ports/storage/session-store.js';
import { atOnce, contract } from '../contract.js';
import { add, addExpired, HOUR_MS, REFRESH, statesOf, waitForClockTick, zoneAtNoon } from '../sessions.js';

const FORCED = { code: 'FORCE_LOGOUT', actor: 'root' } as const;
const idsOf = (sessions: readonly { id: string }[]): string[] => sessions.map(({ id }) => id);

export const sessionDirectoryContract = contract<{ store: SessionStore; directory: SessionDirectory }>({
  'pages through all sessions, newest first': async ({ store, directory }) => {
    const newestFirst: string[] = [];
    for (let index = 0; index < 130; index++) newestFirst.unshift((await add(store, `user${index % 40}`)).id);
    for (const offset of [0, 7, 60, 125, 130, 5000]) {
      const { sessions, total } = await directory.list(offset, 10);
      assert.deepEqual({ ids: idsOf(sessions), total }, { ids: newestFirst.slice(offset, offset + 10), total: 130 });
    }
  },

  'lists neither ended, expired nor anonymous sessions': async ({ store, directory }) => {
    const [older, newer] = [await add(store, 'alice'), await add(store, 'alice')];
    await store.end((await add(store, 'alice')).id, FORCED);
    await add(store, undefined);
    await addExpired(store, 'alice');
    const { sessions, total } = await directory.list(0, 10);
    assert.deepEqual({ ids: idsOf(sessions), total }, { ids: [newer.id, older.id], total: 2 });
    await addExpired(store, 'alice');
    assert.deepEqual(idsOf(await directory.listUser('alice')), [newer.id, older.id]);
    assert.deepEqual(await directory.listUser('Alice'), []);
  },

  "counts sessions, today's endings and the top ten users": async ({ store, directory }) => {
    const query = { activeWindowMs: HOUR_MS, timeZone: zoneAtNoon() };
    await atOnce(12, (index) => atOnce(index + 1, () => add(store, `user${index}`)));
    await addExpired(store, 'late', { idleTimeoutMs: 2 });
    await addExpired(store, 'late', { absoluteTimeoutMs: 1 });
    await addExpired(store, undefined);
    const topUsers = Array.from({ length: 10 }, (_, rank) => ({ userId: `user${11 - rank}`, sessionCount: 12 - rank }));
    const expected = { live: 78, active: 78, ended: 2, timedOut: 2, endedDurationMs: 3, topUsers };
    assert.deepEqual(await directory.census(query), expected);

    await directory.endUser('user0', FORCED);
    const { live, active, ended, timedOut } = await directory.census({ ...query, activeWindowMs: 1 });
    assert.deepEqual({ live, active, ended, timedOut }, { live: 77, active: 0, ended: 3, timedOut: 2 });
  },

  "ends all of a user's sessions but one, while they are being refreshed": async ({ store, directory }) => {
    const kept = await add(store, 'alice');
    const bobs = await add(store, 'bob');
    const others = await atOnce(120, () => add(store, 'alice'));
    await addExpired(store, 'alice');
    const ending = directory.endUser('alice', FORCED, kept.id);
    await Promise.all(others.map(({ id }) => store.touch(id, REFRESH)));
    assert.equal(await ending, 120);
    assert.deepEqual(new Set(await statesOf(store, ...others)), new Set(['FORCE_LOGOUT']));
    assert.deepEqual(await statesOf(store, kept, bobs), ['live', 'live']);
  },

  'ends all signed-in sessions': async ({ store, directory }) => {
    const sessions = await atOnce(150, (index) => add(store, index < 70 ? 'alice' : `user${index}`));
    const anonymous = await add(store, undefined);
    await waitForClockTick();
    assert.equal(await directory.endAll(FORCED), 150);
    assert.deepEqual(new Set(await statesOf(store, ...sessions)), new Set(['FORCE_LOGOUT']));
    assert.deepEqual(await statesOf(store, anonymous), ['live']);
  },
});
