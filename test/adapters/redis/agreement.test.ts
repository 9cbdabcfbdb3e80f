import { expect } from 'chai';
import fc from 'fast-check';
import { SHARD_COUNT, shardOfId } from '../../../src/domain/session/shard.js';
import { add, HOUR_MS, newSession, statesOf, USE, waitForClockTick } from '../../../src/testing/sessions.js';
import { stoppedAfterEach } from '../../support/machine.js';
import { withRedis } from '../../support/redis.js';
import { storageFor } from '../../support/storage.js';
import { until } from '../../support/wait.js';

const pick = fc.nat(20);
const step = fc.oneof(fc.record({ end: pick }), fc.record({ use: pick }), {
  weight: 3,
  arbitrary: fc.record({
    replace: fc.option(pick),
    limit: fc.record({
      maximum: fc.integer({ min: 1, max: 4 }),
      whenFull: fc.constantFrom('oldest', 'least-recently-used', 'refuse'),
    }),
  }),
});

describe("the Lua scripts and the domain's rules", () => {
  const redis = withRedis();
  const own = stoppedAfterEach();

  it('agree on any sequence of logins, uses and logouts', async () => {
    const stores = [(await own(storageFor({}))).store, (await own(storageFor({ redis: redis.settings() }))).store];
    let run = 0;
    const agree = async (steps) => {
      const userId = `user${run++}`;
      const sessions = [newSession(userId)];
      for (const store of stores) await add(store, userId, sessions[0]);
      const idAt = (index) => sessions[index % sessions.length].id;

      for (const { end, use, replace, limit } of steps) {
        const login = limit && newSession(userId, { limit, replaces: replace === null ? undefined : idAt(replace) });
        await waitForClockTick();
        for (const store of stores) {
          if (login) await store.create(login);
          else if (use !== undefined) await store.touch(idAt(use), USE);
          else await store.end(idAt(end), { code: 'LOGOUT' });
        }
        if (login) sessions.push(login);
      }
      expect(await statesOf(stores[1], ...sessions)).to.deep.equal(await statesOf(stores[0], ...sessions));
    };
    await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 4, maxLength: 14 }), agree), { numRuns: 40 });
  });
});

describe('the memory store and Redis', () => {
  const redis = withRedis();
  const own = stoppedAfterEach();

  /** Redis applies the anonymous cap to each shard, so these sessions are all in one. */
  function addAnonymous(store, changes) {
    let { id } = newSession(undefined);
    while (shardOfId(id) !== 0) ({ id } = newSession(undefined));
    return add(store, undefined, { id, ...changes });
  }

  for (const [name, config] of Object.entries({
    memory: () => ({ 'session.max-anonymous': 2 }),
    Redis: () => ({ redis: redis.settings(), 'session.max-anonymous': 2 * SHARD_COUNT }),
  })) {
    it(`end the next anonymous session to expire at the cap, in ${name}`, async () => {
      const { store } = await own(storageFor(config()));
      const [lasting, brief] = [await addAnonymous(store), await addAnonymous(store)];
      await store.touch(brief.id, { ...USE, idleTimeoutMs: HOUR_MS / 2 });
      const newest = await addAnonymous(store, { idleTimeoutMs: HOUR_MS / 4 });
      expect(await statesOf(store, lasting, brief, newest)).to.eql(['live', 'IDLE_TIMEOUT', 'live']);
    });

    it(`end no anonymous session to renew one at the cap, in ${name}`, async () => {
      const { store } = await own(storageFor(config()));
      const [first, second] = [await addAnonymous(store), await addAnonymous(store)];
      for (const { id } of [second, first]) await add(store, undefined, { id, replaces: id });
      expect(await statesOf(store, first, second)).to.eql(['live', 'live']);
    });

    it(`keep a listener's second subscription when its first is cancelled, in ${name}`, async () => {
      const { store, feed, backlog, registry } = await own(storageFor(config()));
      const heard = new Set();
      const onIncident = () => heard.add('incident');
      const listener = { event: () => heard.add('event'), stale: () => heard.add('stale'), evicted: () => undefined };
      const subscribe = () =>
        Promise.all([feed.listen(listener), registry.listen(listener), backlog.onIncident(onIncident)]);
      const [first] = [await subscribe(), await subscribe()];
      for (const stop of first) stop();
      await add(store, 'alice');
      await registry.dismiss('alice');
      await backlog.addIncident({ type: 'LOGIN_FAILED', reason: 'BAD_CREDENTIALS', userId: 'alice' }, 1);
      await until(() => heard.size === 3);
    });
  }
});
