import { expect } from 'chai';
import fc from 'fast-check';
import { decode, encode, keyOf } from '../../../src/application/engine/records/record-format.js';
import { MAX_WAITING_INCIDENTS } from '../../../src/application/ports/audit/audit-outbox.js';
import { MAX_INCIDENT_ROWS_PER_MINUTE } from '../../../src/domain/audit/incident.js';
import { add, HOUR_MS, statesOf } from '../../../src/testing/sessions.js';
import { atOnce } from '../../support/wait.js';
import { drain, sweepAll, TestStore } from './test-store.js';

const sized = (bytes) => new Map([['data', JSON.stringify('x'.repeat(bytes))]]);

describe("the storage engine's bounds", () => {
  let store;
  beforeEach(() => (store = new TestStore()));
  afterEach(() => store.stop());

  it('gives a backend only short ASCII keys and ASCII text, and loses nothing by that', () => {
    const text = fc.string({ unit: fc.nat(0xffff).map((code) => String.fromCharCode(code)), size: '+1' });
    const holds = (one, other) => {
      expect(keyOf('attributes', one)).to.match(/^[!-~]{1,100}$/);
      expect(keyOf('a', one) === keyOf('a', other)).to.equal(one === other);
      expect(encode({ one })).to.match(/^[ -~]*$/);
      expect(decode(encode({ one }))).to.eql({ one });
    };
    fc.assert(fc.property(text, text, holds), { examples: [['\ud800', '\ufffd']] });
  });

  it('deletes every record in the end, except the journal and the empty message slots', async () => {
    const node = store.open();
    const limit = { maximum: 2, whenFull: 'oldest' };
    await atOnce(300, (index) =>
      add(node.store, index % 3 ? `user${index % 20}` : undefined, { limit, attributes: sized(1) }),
    );
    await node.lock.acquire('lock', 'owner', 1000);
    await node.rateLimiter.hit('key', 1000);
    await node.ticketStore.put('hash', 'id', 1000);
    await node.markers.add('marker', 1000);
    await node.registry.register({ connectionId: 'socket', userId: 'alice', sessionId: undefined }, 1);
    await node.registry.dismiss('alice');
    await node.backlog.addIncident({ type: 'LOGIN_FAILED', reason: 'BAD_CREDENTIALS', userId: 'alice' }, 1);
    await node.close();
    const next = store.open();
    for (let hour = 0; hour < 4; hour++) {
      await sweepAll(next);
      await drain(next);
      store.skewMs += HOUR_MS;
    }
    expect(store.kinds()).to.have.keys('journal', 'messages');
    expect([...store.records.values()].map(({ text }) => text).join()).not.to.match(/user\d|alice/);
  });

  it('ends the next anonymous session to expire at the cap, whichever node created it', async () => {
    const [one, other] = [store.open({ maxAnonymous: 2 }), store.open({ maxAnonymous: 2 })];
    const lasting = await add(one.store, undefined);
    const brief = await add(one.store, undefined, { idleTimeoutMs: HOUR_MS / 2 });
    const newest = await add(other.store, undefined, { idleTimeoutMs: HOUR_MS / 4 });
    expect(await statesOf(one.store, lasting, brief, newest)).to.eql(['live', 'IDLE_TIMEOUT', 'live']);
    expect(other.logs.map(({ msg }) => msg)).to.eql([
      'Anonymous sessions were ended because their number reached session.max-anonymous',
    ]);
  });

  it('ends the largest anonymous sessions above their byte limit, but not the one that wrote last', async () => {
    const node = store.open({ maxAnonymousBytes: 25_000 });
    const signedIn = await add(node.store, 'alice', { attributes: sized(50_000) });
    const small = await add(node.store, undefined, { attributes: sized(100) });
    const large = await add(node.store, undefined, { attributes: sized(10_000) });
    const writer = await add(node.store, undefined);
    expect(await node.attributeStore.write(writer.id, sized(20_000))).to.equal('written');
    expect(await statesOf(node.store, signedIn, small, large, writer)).to.eql(['live', 'live', 'IDLE_TIMEOUT', 'live']);
  });

  it('drops and counts failed logins once too many wait for the audit log, but keeps violations', async () => {
    const { backlog } = store.open();
    for (let waiting = 0; waiting < MAX_WAITING_INCIDENTS; waiting += MAX_INCIDENT_ROWS_PER_MINUTE) {
      await atOnce(MAX_INCIDENT_ROWS_PER_MINUTE, (index) =>
        backlog.addIncident({ type: 'LOGIN_FAILED', reason: `${index}` }, 1),
      );
      store.skewMs += 120_000;
    }
    for (const type of ['LOGIN_FAILED', 'SECURITY_VIOLATION']) await backlog.addIncident({ type, reason: 'late' }, 1);
    expect(await backlog.depth()).to.eql({ waiting: MAX_WAITING_INCIDENTS + 1, dropped: 1 });
    expect(await drain({ backlog })).to.have.length(MAX_WAITING_INCIDENTS + 1);
  });

  it('lists, limits and ends more sessions of one user than fit in a page', async () => {
    const node = store.open();
    const sessions = await atOnce(1100, () => add(node.store, 'alice'));
    expect(await node.directory.listUser('alice')).to.have.length(1000);
    await add(node.store, 'alice', { limit: { maximum: 600, whenFull: 'oldest' } });
    expect((await statesOf(node.store, ...sessions)).filter((state) => state === 'live')).to.have.length(599);
    expect(await node.directory.endUser('alice', { code: 'FORCE_LOGOUT' })).to.equal(600);
  });
});
