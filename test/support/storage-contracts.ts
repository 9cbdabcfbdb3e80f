import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect } from 'chai';
import { SHARD_COUNT } from '../../src/domain/session/shard.js';
import * as suites from '../../src/testing/index.js';
import { add, newSession, statesOf, waitForClockTick } from '../../src/testing/sessions.js';
import { storageFor } from './storage.js';
import { atOnce } from './wait.js';

const STORAGE_SUITES = [
  'sessionStore',
  'sessionDirectory',
  'eventFeed',
  'auditBacklog',
  'expiry',
  'rateLimiter',
  'connectionRegistry',
  'presenceStore',
  'messageBus',
  'ticketStore',
  'attributeStore',
  'lock',
  'markerStore',
  'health',
];

/**
 * Registers every storage suite for one store. Call this in a `describe`.
 * - `config()` returns the settings of a new, empty store. It may be async.
 * - `stall(settings)` makes that store stop answering, and returns a function that lets it continue. Both may be async.
 * - `isShared` is false if a second instance would not see the first one's data. One instance is then both nodes.
 * - `isThorough` is false to leave out the optional suites.
 */
export function keepsTheContracts(config, { stall, isShared = true, isThorough = true } = {}) {
  const open = async (more) => storageFor({ ...(await config()), ...more });

  // One user's registrations run in turn, and 50 of them can outlast the default timeout on a busy machine.
  const settingsFor = (port) => (port === 'connectionRegistry' ? { 'session.store-timeout': '20s' } : {});
  for (const port of STORAGE_SUITES) describe(port, () => suites[`${port}Contract`](it, () => open(settingsFor(port))));

  if (isThorough) {
    describe('changes of roles', () => suites.roleChangeContract(it, () => open()));

    describe('two nodes', () =>
      suites.twoNodeContract(it, async () => {
        const settings = await config();
        const one = await storageFor(settings);
        if (!isShared) return { one, other: one, close: () => one.close() };
        const other = await storageFor(settings).catch(async (error) => {
          await one.close();
          throw error;
        });
        return { one, other, close: () => Promise.all([one.close(), other.close()]) };
      }));

    describe('budgets', () =>
      suites.budgetContract(it, async () => {
        const settings = await config();
        return { ...(await storageFor(settings)), stall: stall && (() => stall(settings)) };
      }));
  }

  it('answers gone to a repeated create whose session has expired', async () => {
    const { store, close } = await open();
    try {
      const request = newSession('alice', { idleTimeoutMs: 1 });
      await store.create(request);
      await waitForClockTick();
      expect(await store.create(request)).to.eql({ outcome: 'gone' });
    } finally {
      await close();
    }
  });

  it('renews, dismisses and releases a lease through a copy of it', async () => {
    const { registry, close } = await open();
    try {
      const lease = await registry.register({ connectionId: 'socket', userId: 'alice', sessionId: undefined }, 2);
      expect(await registry.renew({ ...lease }, 2)).to.equal('held');
      expect(await registry.list('alice')).to.eql([lease]);
      await registry.dismiss('alice');
      expect(await registry.renew({ ...lease }, 2)).to.equal('dismissed');
      await registry.release({ ...lease });
      expect(await registry.list('alice')).to.eql([]);
    } finally {
      await close();
    }
  });

  it('never lists more leases than the limit while others are being registered', async () => {
    const { registry, close } = await open();
    try {
      let [isRegistering, most] = [true, 0];
      const register = (index) => registry.register({ connectionId: `s${index}`, userId: 'alice' }, 2);
      const watch = async () => {
        for (; isRegistering; await nextTurn()) most = Math.max(most, (await registry.list('alice')).length);
      };
      await Promise.all([atOnce(20, register).finally(() => (isRegistering = false)), watch()]);
      expect(most).to.be.at.most(2);
    } finally {
      await close();
    }
  });

  it('ends anonymous sessions beyond their cap, but neither the newest nor a signed-in one', async () => {
    const { store, close } = await open({ 'session.max-anonymous': SHARD_COUNT });
    try {
      const signedIn = await add(store, 'alice');
      const fates = await statesOf(store, ...(await atOnce(3 * SHARD_COUNT, () => add(store, undefined))));
      expect([...new Set(fates)]).to.have.members(['live', 'IDLE_TIMEOUT']);
      expect(fates.filter((fate) => fate === 'live')).to.have.length.at.most(SHARD_COUNT);
      expect(await statesOf(store, signedIn, await add(store, undefined))).to.eql(['live', 'live']);
    } finally {
      await close();
    }
  });

  it('drops and counts the oldest audit events beyond the cap, but drops none to queue an incident', async () => {
    const { store, backlog, close } = await open({ 'audit.max-backlog': SHARD_COUNT });
    try {
      const oldest = await add(store, 'alice');
      await atOnce(2 * SHARD_COUNT, () => add(store, 'alice'));
      const newest = await add(store, 'alice');
      const { waiting, dropped } = await backlog.depth();
      expect(waiting).to.be.within(1, SHARD_COUNT);
      expect(waiting + dropped).to.equal(2 * SHARD_COUNT + 2);

      await atOnce(100, (index) => backlog.addIncident({ type: 'LOGIN_FAILED', reason: 'X', userId: `${index}` }, 1));
      expect(await backlog.depth()).to.eql({ waiting: waiting + 100, dropped });
      const { events } = await backlog.take();
      expect(events.map(({ sessionId }) => sessionId))
        .to.include(newest.id)
        .and.not.include(oldest.id);
    } finally {
      await close();
    }
  });

  it('queues nothing while the audit log is off', async () => {
    const { store, backlog, close } = await open({ 'audit.enabled': false });
    try {
      await store.end((await add(store, 'alice')).id, { code: 'LOGOUT' });
      await backlog.addIncident({ type: 'LOGIN_FAILED', reason: 'BAD_CREDENTIALS', userId: 'alice' }, 1);
      expect(await backlog.depth()).to.eql({ waiting: 0, dropped: 0 });
    } finally {
      await close();
    }
  });
}
