import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect } from 'chai';
import fc from 'fast-check';
import { SessiondError, storeUnavailable } from '../../../src/application/errors.js';
import { HOUR_MS, newSession, REFRESH, statesOf, USE, waitForClockTick } from '../../../src/testing/sessions.js';
import { storageFor } from '../../support/storage.js';
import { drain, sweepAll, TestStore } from './test-store.js';

const LIMIT = 2;
const USERS = ['alice', 'bob'];
const pick = fc.nat(30);
const whenFull = fc.constantFrom('oldest', 'least-recently-used', 'refuse');

describe('the storage engine', () => {
  it('agrees with the memory store on any sequence of logins, renewals, uses and logouts', async () => {
    const limit = fc.option(fc.record({ maximum: fc.integer({ min: 1, max: 4 }), whenFull }), { nil: undefined });
    const step = fc.record({ kind: fc.constantFrom('login', 'login', 'replace', 'renew', 'use', 'end'), pick, limit });
    const agree = async (steps) => {
      const stores = [await storageFor({}), new TestStore().open()];
      const sessions = [newSession('alice')];
      for (const { kind, pick, limit } of [{ kind: 'renew', pick: 0, limit: undefined }, ...steps]) {
        const { id } = sessions[pick % sessions.length];
        const request = newSession('alice', {
          limit,
          ...{ replace: { replaces: id }, renew: { id, replaces: id } }[kind],
        });
        const run = ({ store }) => {
          if (kind === 'use') return store.touch(id, USE).then(({ state }) => state);
          return kind === 'end' ? store.end(id, { code: 'LOGOUT' }) : store.create(request).then((it) => it.outcome);
        };
        await waitForClockTick();
        expect(await run(stores[1])).to.equal(await run(stores[0]));
        sessions.push(request);
      }
      const [expected, actual] = await Promise.all(
        stores.map(async (storage) => ({
          states: await statesOf(storage.store, ...sessions),
          listed: (await storage.directory.list(0, 100)).sessions.map(({ id }) => id),
          audited: (await drain(storage)).map(({ eventId, eventType }) => `${eventId} ${eventType}`).sort(),
        })),
      );
      expect(actual).to.eql(expected);
      await stores[1].close();
    };
    await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 4, maxLength: 14 }), agree), { numRuns: 30 });
  });

  it('keeps limits, logouts, totals and the audit log exact while calls are delayed, fail or lose replies', async () => {
    const kind = fc.constantFrom('login', 'login', 'login', 'replace', 'renew', 'refresh', 'end', 'sweep', 'relay');
    const client = fc.array(fc.record({ kind, pick, whenFull, isBrief: fc.nat(5).map((it) => it === 0) }), {
      minLength: 4,
    });
    const fault = fc.oneof(
      { weight: 25, arbitrary: fc.nat(4) },
      fc.constantFrom('refused', 'reply lost', 'late', 'dies'),
    );
    const history = fc.asyncProperty(
      fc.array(client, { minLength: 6, maxLength: 6 }),
      fc.array(fault, { minLength: 200, maxLength: 200 }),
      checkHistory,
    );
    await fc.assert(history, { numRuns: Number(process.env.HISTORIES ?? 25), endOnFailure: true });
  });
});

/** Notes each session that is ever live, and each write that exceeds the limit or revives a session. */
class WatchedStore extends TestStore {
  violations = [];
  states = new Map();

  async compareAndSet(key, expected, next) {
    const writing = super.compareAndSet(key, expected, next);
    if (key.startsWith('session:') && this.records.get(key) === next) {
      const [id, isLive] = [key.slice('session:'.length), next?.scores.login !== undefined];
      if (isLive && this.states.get(id) === 'ended') this.violations.push(`${id} was revived`);
      if (isLive || this.states.has(id)) this.states.set(id, isLive ? 'live' : 'ended');
      const ofUser = [...this.records.values()].filter(({ group }) => isLive && group === next.group);
      if (ofUser.length > LIMIT) this.violations.push(`${next.group} has ${ofUser.length} sessions`);
    }
    return writing;
  }
}

async function checkHistory(clients, faults) {
  const store = new WatchedStore();
  const [requests, acknowledged, audited, lateCalls] = [[], [], [], []];
  const wait = async (turns) => {
    for (let turn = 0; turn < turns; turn++) await nextTurn();
  };
  // The clock runs fast, so that nodes often give up on each other while the other is only slow.
  const intercept = async (method, args, call) => {
    store.skewMs += 40;
    const fault = faults.pop() ?? 0;
    if (fault === 'refused') throw new Error(fault);
    if (fault === 'dies') throw storeUnavailable(fault);
    if (fault === 'late') lateCalls.push(wait(60).then(call));
    if (fault === 'reply lost') await call();
    if (typeof fault === 'string') throw new Error(fault);
    await wait(fault);
    return call().finally(() => wait(fault));
  };
  const nodes = [1, 2, 3].map(() => Object.assign(store.open({ rememberEndedMs: 24 * HOUR_MS }), { intercept }));

  const perform = async (node, { kind, pick, whenFull, isBrief }) => {
    const earlier = acknowledged[pick % acknowledged.length];
    if (kind === 'sweep') return node.expiry.sweep();
    if (kind === 'relay') {
      const batch = await node.backlog.take();
      audited.push(...batch.events);
      return batch.acknowledge();
    }
    if (earlier && kind === 'refresh') return node.store.touch(earlier.id, REFRESH);
    if (earlier && kind === 'end') {
      await node.store.end(earlier.id, { code: 'LOGOUT' });
      return expect(store.states.get(earlier.id)).to.equal('ended');
    }
    const request = newSession(earlier && kind !== 'login' ? earlier.user.userId : USERS[pick % 2], {
      ...{ limit: { maximum: LIMIT, whenFull }, idleTimeoutMs: isBrief ? 500 : HOUR_MS },
      ...{ replace: { replaces: earlier?.id }, renew: earlier && { id: earlier.id, replaces: earlier.id } }[kind],
    });
    requests.push(request);
    if ((await node.store.create(request)).outcome !== 'created') return;
    expect(store.states).to.include.keys(request.id);
    acknowledged.push(request);
  };
  await Promise.all(
    clients.map(async (steps, index) => {
      for (const step of steps) {
        await perform(nodes[index % nodes.length], step).catch((error) => {
          if (!(error instanceof SessiondError)) throw error;
        });
      }
    }),
  );
  faults.length = 0;
  await Promise.all(lateCalls);

  store.skewMs += 2000;
  const checker = store.open();
  await sweepAll(checker);
  audited.push(...(await drain(checker)));
  const { live, topUsers } = await checker.directory.census({ activeWindowMs: HOUR_MS, timeZone: 'UTC' });
  await store.stop();

  expect(store.violations).to.eql([]);
  const expected = [...store.states].flatMap(([id, state]) => [
    `${id}:start`,
    ...(state === 'ended' ? [`${id}:end`] : []),
  ]);
  // An event may be delivered again, and the audit log ignores that. It must then be the same event.
  const distinct = [...new Set(audited.map((event) => JSON.stringify(event)))];
  expect(distinct.map((text) => JSON.parse(text).eventId)).to.have.members(expected);
  const liveUsers = [...store.states].flatMap(([id, state]) =>
    state === 'live' ? requests.find((it) => it.id === id).user.userId : [],
  );
  expect(live).to.equal(liveUsers.length);
  expect(topUsers.flatMap(({ userId, sessionCount }) => Array(sessionCount).fill(userId))).to.have.members(liveUsers);
}
