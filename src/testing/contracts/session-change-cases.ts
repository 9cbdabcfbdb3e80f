// The part of the SessionStore contract that logins, rotation and per-session timeouts rely on.
import assert from 'node:assert/strict';
import type { SessionStore } from '../../application/ports/storage/session-store.js';
import { sha256 } from '../../application/sessions/tokens.js';
import { confirmed, rotated } from '../../domain/token/rotation.js';
import type { Secrets } from '../../domain/token/secrets.js';
import { atOnce, eventually, type Cases } from '../contract.js';
import {
  add,
  assertSession,
  addExpired,
  attributesOf,
  HOUR_MS,
  live,
  newSession,
  statesOf,
  waitForClockTick,
} from '../sessions.js';

const LOOK = { use: false, refresh: false };
const CART = new Map([['cart', '["tea"]']]);
const after = (secrets: Secrets, salt: string): Secrets => rotated(secrets, sha256(salt), salt, Date.now());

export const sessionChangeCases: Cases<{ store: SessionStore }> = {
  'finds the attributes and the creation time that a session was given': async ({ store }) => {
    const { id, loginAt } = await add(store, 'alice', { attributes: CART, createdAt: 1234 });
    assert.deepEqual(await attributesOf(store, id), { cart: '["tea"]' });
    assert.deepEqual(await attributesOf(store, (await add(store, 'alice')).id), {});
    const { createdAt, absoluteAt } = await live(store, id);
    assert.deepEqual([createdAt, absoluteAt], [1234, loginAt + 8 * HOUR_MS]);
  },

  'renews a session in place, which keeps its secrets, attributes and creation time': async ({ store }) => {
    const { id, secrets, createdAt, loginAt, cookieUntil } = await add(store, 'alice', { attributes: CART });
    await waitForClockTick();
    const user = { userId: 'alice', username: 'Renamed', roles: [] };
    const taken = { id, user, client: { ipAddress: '192.0.2.2' }, idleTimeoutMs: 2 * HOUR_MS };
    await add(store, 'alice', { ...taken, replaces: id, cookieForMs: 1, limit: { maximum: 1, whenFull: 'refuse' } });
    const renewed = await live(store, id);
    const at = renewed.loginAt;
    assert.ok(at > loginAt);
    assertSession(renewed, {
      ...{ ...taken, secrets, createdAt, cookieUntil, asOf: renewed.asOf },
      ...{ loginAt: at, refreshedAt: at, usedAt: at, absoluteAt: at + 8 * HOUR_MS },
    });
    assert.deepEqual(await attributesOf(store, id), { cart: '["tea"]' });
  },

  'counts a renewed session once, as the newest': async ({ store }) => {
    const [first, second] = [await add(store, 'alice'), await add(store, 'alice')];
    await waitForClockTick();
    await add(store, 'alice', { id: first.id, replaces: first.id });
    await add(store, 'alice', { limit: { maximum: 2, whenFull: 'oldest' } });
    assert.deepEqual(await statesOf(store, first, second), ['live', 'SESSION_LIMIT']);
  },

  'does not renew an ended, expired or unknown session': async ({ store }) => {
    const sessions = [await add(store, 'alice'), await addExpired(store, 'alice'), newSession('alice')] as const;
    await store.end(sessions[0].id, { code: 'LOGOUT' });
    for (const { id } of sessions) {
      assert.deepEqual(await store.create(newSession('alice', { id, replaces: id })), { outcome: 'gone' });
    }
  },

  'returns the movedTo of the first end call, until the forward expires': async ({ store }) => {
    const secrets = after({ hash: sha256('first') }, 'second');
    const [{ id }, brief] = [await add(store, undefined, { secrets }), await add(store, undefined)];
    const movedTo = (await add(store, 'alice')).id;
    for (const to of [movedTo, brief.id]) await store.end(id, { code: 'REPLACED' }, undefined, { to, forMs: HOUR_MS });
    assert.deepEqual(await store.find(id), { state: 'ended', code: 'REPLACED', secrets, movedTo });

    await store.end(brief.id, { code: 'REPLACED' }, undefined, { to: movedTo, forMs: 20 });
    await eventually(async () => !('movedTo' in (await store.find(brief.id))));
  },

  'lets one of many concurrent calls replace the secrets, and returns them to all': async ({ store }) => {
    const before = await add(store, 'alice');
    const { id, secrets: from } = before;
    await waitForClockTick();
    const results = await atOnce(20, (index) =>
      store.touch(id, { ...LOOK, secrets: { from, to: after(from, `salt${index}`) } }),
    );
    const session = await live(store, id);
    assert.equal(session.secrets.rotation?.previousHash, from.hash);
    for (const found of results) assert.deepEqual(found.state === 'live' && found.session.secrets, session.secrets);
    assert.deepEqual({ ...session, secrets: from, asOf: before.asOf }, before);
  },

  'keeps the whole history of rotated secrets': async ({ store }) => {
    const { id } = await add(store, 'alice');
    for (const salt of ['a', '', 'b', '', 'c']) {
      const { secrets: from } = await live(store, id);
      const to = salt ? after(from, salt) : confirmed(from, Date.now());
      await store.touch(id, { ...LOOK, secrets: { from, to } });
      assert.deepEqual((await live(store, id)).secrets, to);
    }
  },

  "changes one session's idle timeout": async ({ store }) => {
    const [changed, other] = [await add(store, 'alice'), await add(store, 'alice')];
    await store.touch(changed.id, { ...LOOK, idleTimeoutMs: 2 * HOUR_MS + 1 });
    assert.equal((await live(store, changed.id)).idleTimeoutMs, 2 * HOUR_MS + 1);
    await store.touch(changed.id, { ...LOOK, idleTimeoutMs: 1 });
    await waitForClockTick();
    assert.deepEqual(await statesOf(store, changed, other), ['IDLE_TIMEOUT', 'live']);
  },
};
