import assert from 'node:assert/strict';
import type { SessionStore } from '../../application/ports/storage/session-store.js';
import type { SessionLimit } from '../../domain/session/session-limit.js';
import { atOnce, contract, eventually } from '../contract.js';
import {
  add,
  assertSession,
  addExpired,
  HOUR_MS,
  live,
  newSession,
  REFRESH,
  statesOf,
  USE,
  waitForClockTick,
} from '../sessions.js';
import { sessionChangeCases } from './session-change-cases.js';

const limit = (maximum: number, whenFull: SessionLimit['whenFull']): { limit: SessionLimit } => ({
  limit: { maximum, whenFull },
});

export const sessionStoreContract = contract<{ store: SessionStore }>({
  'finds a session as it was created': async ({ store }) => {
    const request = newSession('alice');
    await store.create(request);
    const session = await live(store, request.id);
    const { id, user, client, secrets, idleTimeoutMs } = request;
    const at = session.loginAt;
    assertSession(session, {
      ...{ id, user, client, secrets, idleTimeoutMs, asOf: session.asOf },
      ...{ createdAt: at, loginAt: at, refreshedAt: at, usedAt: at },
      ...{ absoluteAt: at + 8 * HOUR_MS, cookieUntil: at + HOUR_MS },
    });
  },

  'keeps a session with no user, no client and no absolute timeout': async ({ store }) => {
    const { id } = await add(store, undefined, { client: {}, absoluteTimeoutMs: Infinity });
    const { user, client, absoluteAt } = await live(store, id);
    assert.deepEqual({ user, client, absoluteAt }, { user: undefined, client: {}, absoluteAt: Infinity });
  },

  'does not create a session by touching or ending it': async ({ store }) => {
    const missing = newSession('alice');
    assert.deepEqual(await store.touch(missing.id, REFRESH), { state: 'unknown' });
    assert.equal(await store.end(missing.id, { code: 'LOGOUT' }), false);
    assert.deepEqual(await statesOf(store, missing), ['unknown']);
  },

  'moves the idle deadline on a refresh, but not on use alone': async ({ store }) => {
    const before = await add(store, 'alice');
    await waitForClockTick();
    await store.touch(before.id, USE);
    const used = await live(store, before.id);
    assert.ok(used.usedAt > before.usedAt);
    assert.equal(used.refreshedAt, before.refreshedAt);

    await store.touch(before.id, REFRESH);
    const refreshed = await live(store, before.id);
    assert.ok(refreshed.refreshedAt > before.refreshedAt);
    assert.equal(refreshed.absoluteAt, before.absoluteAt);
  },

  'never moves the expiry of the cookie back': async ({ store }) => {
    const { id, cookieUntil } = await add(store, 'alice');
    await store.touch(id, { ...USE, cookieForMs: 1000 });
    assert.equal((await live(store, id)).cookieUntil, cookieUntil);
    await store.touch(id, { ...USE, cookieForMs: 2 * HOUR_MS });
    assert.ok((await live(store, id)).cookieUntil >= cookieUntil + HOUR_MS);
  },

  'remembers why a session ended, and its secret': async ({ store }) => {
    const { id, secrets } = await add(store, 'alice');
    await store.end(id, { code: 'IP_MISMATCH' });
    await store.end(id, { code: 'LOGOUT' });
    assert.deepEqual(await store.find(id), { state: 'ended', code: 'IP_MISMATCH', secrets });
  },

  'lets one of many concurrent calls end a session, and no refresh revives it': async ({ store }) => {
    const session = await add(store, 'alice');
    const outcomes = await atOnce<unknown>(40, (index) =>
      index % 2 === 0 ? store.touch(session.id, REFRESH) : store.end(session.id, { code: 'LOGOUT' }),
    );
    assert.equal(outcomes.filter((outcome) => outcome === true).length, 1);
    assert.deepEqual(await statesOf(store, session), ['LOGOUT']);
  },

  'ends a session at its idle deadline, without a sweep': async ({ store }) => {
    const session = await addExpired(store, 'alice');
    assert.equal((await store.touch(session.id, REFRESH)).state, 'ended');
    assert.equal(await store.end(session.id, { code: 'LOGOUT' }), false);
    assert.deepEqual(await statesOf(store, session), ['IDLE_TIMEOUT']);
  },

  'ends a session at its absolute deadline, however often it is refreshed': async ({ store }) => {
    const session = await add(store, 'alice', { absoluteTimeoutMs: 100 });
    await eventually(async () => (await store.touch(session.id, REFRESH)).state !== 'live');
    assert.deepEqual(await statesOf(store, session), ['ABSOLUTE_TIMEOUT']);
  },

  'returns the same outcome for a repeated create, and evicts no session for it': async ({ store }) => {
    const other = await add(store, 'alice');
    const request = newSession('alice', limit(2, 'oldest'));
    await store.create(request);
    assert.equal((await store.create(request)).outcome, 'created');
    assert.deepEqual(await statesOf(store, other, request), ['live', 'live']);
  },

  'does not let a repeated create undo a logout': async ({ store }) => {
    const request = newSession('alice');
    await store.create(request);
    await store.end(request.id, { code: 'LOGOUT' });
    assert.deepEqual(await store.create(request), { outcome: 'gone' });
    assert.deepEqual(await statesOf(store, request), ['LOGOUT']);
  },

  'evicts the oldest sessions of the same user only': async ({ store }) => {
    const sessions = [];
    for (const userId of ['Alice', 'alice', 'alice', 'alice']) sessions.push(await add(store, userId));
    await add(store, 'alice', limit(2, 'oldest'));
    assert.deepEqual(await statesOf(store, ...sessions), ['live', 'SESSION_LIMIT', 'SESSION_LIMIT', 'live']);
  },

  'evicts the least recently used session': async ({ store }) => {
    const [first, second] = [await add(store, 'alice'), await add(store, 'alice')];
    await waitForClockTick();
    await store.touch(first.id, USE);
    await add(store, 'alice', limit(2, 'least-recently-used'));
    assert.deepEqual(await statesOf(store, first, second), ['live', 'SESSION_LIMIT']);
  },

  'changes nothing when it refuses a login': async ({ store }) => {
    const [first, second] = [await add(store, 'alice'), await add(store, 'alice')];
    const request = newSession('alice', { ...limit(1, 'refuse'), replaces: second.id });
    assert.deepEqual(await store.create(request), { outcome: 'refused' });
    assert.deepEqual(await statesOf(store, first, second, request), ['live', 'live', 'unknown']);
  },

  'does not count the replaced session, or an expired one, toward the limit': async ({ store }) => {
    const replaced = await add(store, 'alice');
    const expired = await addExpired(store, 'alice');
    await add(store, 'alice', { ...limit(1, 'refuse'), replaces: replaced.id });
    assert.deepEqual(await statesOf(store, replaced, expired), ['REPLACED', 'IDLE_TIMEOUT']);
  },

  'enforces the limit on concurrent logins, whether it evicts or refuses': async ({ store }) => {
    for (const whenFull of ['oldest', 'least-recently-used', 'refuse'] as const) {
      const requests = Array.from({ length: 30 }, () => newSession(whenFull, limit(2, whenFull)));
      const results = await Promise.all(requests.map((request) => store.create(request)));
      assert.equal(results.filter(({ outcome }) => outcome === 'created').length, whenFull === 'refuse' ? 2 : 30);
      assert.equal((await statesOf(store, ...requests)).filter((state) => state === 'live').length, 2);
    }
  },

  'keeps users separate, whatever characters their IDs contain': async ({ store }) => {
    const userIds = ['a', 'a ', '{a}', '}{', 'a:b', 'a|1|2', '*', 'a/b', '%s', '"\\', '名前🙂', 'x'.repeat(255)];
    for (const userId of userIds) {
      const { id } = await add(store, userId, limit(1, 'refuse'));
      assert.equal((await live(store, id)).user?.userId, userId);
      assert.equal((await store.create(newSession(userId, limit(1, 'refuse')))).outcome, 'refused');
    }
  },

  ...sessionChangeCases,
});
