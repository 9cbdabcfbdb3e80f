import { expect } from 'chai';
import sinon from 'sinon';
import { Budget } from '../../../src/application/budget.js';
import { storeUnavailable } from '../../../src/application/errors.js';
import { add, attributesOf, HOUR_MS, newSession, statesOf } from '../../../src/testing/sessions.js';
import { atOnce, until } from '../../support/wait.js';
import { drain, sweepAll, TestStore } from './test-store.js';

const ONE = { limit: { maximum: 1, whenFull: 'oldest' } };
const TOPIC = { destination: '/topic/news' };
const messageOf = (text) => ({ headers: [], body: Buffer.from(text) });
const codeOf = (promise) =>
  promise.then(
    () => 'no error',
    ({ code }) => code,
  );
const isWriteOf = (prefix, method, [key]) => method === 'compareAndSet' && key.startsWith(prefix);

describe('the storage engine, when something fails', () => {
  let store, one, other;
  beforeEach(() => {
    store = new TestStore();
    [one, other] = [store.open(), store.open()];
  });
  afterEach(() => {
    sinon.restore();
    return store.stop();
  });

  /** Holds back the node's first write to a key. Resolves with a function that lets it through, once it is held. */
  function holdWrite(node, prefix) {
    return new Promise((onHeld) => {
      node.intercept = (method, args, call) => {
        if (!isWriteOf(prefix, method, args)) return call();
        node.intercept = (method, args, call) => call();
        return new Promise((resolve) => onHeld(() => call().then(resolve)));
      };
    });
  }

  it('cancels the login of a node that is too slow, which then applies the limit again', async () => {
    const slow = newSession('alice', ONE);
    const held = holdWrite(one, `session:${slow.id}`);
    const creating = one.store.create(slow);
    const release = await held;
    store.skewMs += 1000;
    const quick = await add(other.store, 'alice', ONE);
    await release();
    expect(await creating).to.include({ outcome: 'created' });
    expect(await statesOf(one.store, quick, slow)).to.eql(['SESSION_LIMIT', 'live']);
  });

  it('never creates a session whose write arrives after its login was given up', async () => {
    const request = newSession('alice');
    const held = holdWrite(one, 'session:');
    expect(await codeOf(one.store.create(request, new Budget(300)))).to.equal('STORE_UNAVAILABLE');
    await one.store.end(request.id, { code: 'FORCE_LOGOUT' });
    await (
      await held
    )();
    expect(await statesOf(other.store, request)).to.eql(['unknown']);
  });

  for (const [name, endAll] of Object.entries({
    endUser: ({ directory }) => directory.endUser('alice', { code: 'FORCE_LOGOUT' }),
    endAll: ({ directory }) => directory.endAll({ code: 'FORCE_LOGOUT' }),
  })) {
    it(`lets ${name} stop a login that has ended its old session but not written the new one`, async () => {
      const request = newSession('alice', { replaces: (await add(one.store, 'alice')).id });
      const held = holdWrite(one, `session:${request.id}`);
      const creating = one.store.create(request);
      const release = await held;
      await endAll(other);
      await release();
      expect(await creating).to.eql({ outcome: 'gone' });
      expect(await statesOf(one.store, request)).to.eql(['unknown']);
    });

    it(`lets ${name} follow a session that is replaced twice after it was listed`, async () => {
      const first = await add(one.store, 'alice');
      const held = holdWrite(other, `session:${first.id}`);
      const ending = endAll(other);
      const release = await held;
      const second = await add(one.store, 'alice', { replaces: first.id });
      const third = await add(one.store, 'alice', { replaces: second.id });
      await release();
      expect(await ending).to.equal(1);
      expect(await statesOf(one.store, third)).to.eql(['FORCE_LOGOUT']);
    });
  }

  it('spares the kept session and other users when it follows replaced sessions', async () => {
    const replace = async (userId) => add(one.store, userId, { replaces: (await add(one.store, userId)).id });
    const [kept, bobs] = [await replace('alice'), await replace('bob')];
    expect(await other.directory.endUser('alice', { code: 'FORCE_LOGOUT' }, kept.id)).to.equal(0);
    expect(await statesOf(one.store, kept, bobs)).to.eql(['live', 'live']);
  });

  it('acknowledges no attribute write that arrives after its session has ended', async () => {
    const { id } = await add(one.store, 'alice', { attributes: new Map([['cart', '1']]) });
    let ending;
    one.intercept = async (method, args, call) => {
      if (method === 'get' && args[0].includes(`attributes:${id}`))
        await (ending ??= other.store.end(id, { code: 'REPLACED' }).then(() => until(() => !store.kinds().attributes)));
      return call();
    };
    const outcomes = await atOnce(3, (index) => one.attributeStore.write(id, new Map([[`name${index}`, '1']])));
    expect(outcomes).to.eql(['gone', 'gone', 'gone']);
  });

  it('audits by the setting of the node that made the change, whichever node sweeps', async () => {
    const unaudited = store.open({ maxBacklog: 0 });
    const [{ id }] = [await add(one.store, 'alice'), await add(unaudited.store, 'bob')];
    await sweepAll(unaudited);
    expect((await drain(one)).map(({ sessionId }) => sessionId)).to.eql([id]);
  });

  it('removes the lease of a registration that failed halfway', async () => {
    one.intercept = (method, args, call) =>
      method === 'scan' && store.kinds().lease ? Promise.reject(storeUnavailable('down')) : call();
    const registering = one.registry.register({ connectionId: 'socket', userId: 'alice', sessionId: 'id' }, 2);
    expect(await codeOf(registering)).to.equal('STORE_UNAVAILABLE');
    await until(() => !store.kinds().lease);
  });

  it('recognizes its own write after a lost reply, and counts a hit once', async () => {
    let losses = 1;
    one.intercept = async (method, args, call) => {
      const result = await call();
      if (method === 'compareAndSet' && losses-- > 0) throw new Error('reply lost');
      return result;
    };
    expect(await one.rateLimiter.hit('key', HOUR_MS)).to.include({ count: 1 });
    expect(await other.rateLimiter.peek('key')).to.include({ count: 1 });
  });

  it("tells every node to check a user's sockets if the node that ended a session could not", async () => {
    const { id } = await add(one.store, 'alice');
    const stale = [];
    await other.registry.listen({ evicted: () => undefined, stale: (userId) => stale.push(userId) });
    one.intercept = (method, args, call) =>
      isWriteOf('messages:', method, args) ? Promise.reject(storeUnavailable('dead')) : call();
    await one.store.end(id, { code: 'LOGOUT' });
    await sweepAll(other);
    await until(() => stale.includes('alice'));
  });

  it("stops counting a dead node's leases, and applies the limit again when the node returns", async () => {
    const connect = (node, connectionId) =>
      node.registry.register({ connectionId, userId: 'alice', sessionId: 'id' }, 2);
    const notices = [];
    await one.registry.listen({ evicted: () => undefined, stale: (userId) => notices.push(userId) });
    const oldest = await connect(one, 'oldest');
    store.skewMs += 7000;
    const newer = [await connect(other, 'second'), await connect(other, 'third')];
    expect(await other.registry.list('alice')).to.eql(newer);
    await until(() => notices.includes(undefined));
    expect(await one.registry.renew(oldest, 2)).to.equal('evicted');
  });

  describe('messages', () => {
    let received, gaps;
    const listen = async (node) => {
      [received, gaps] = [[], 0];
      await node.bus.subscribe(TOPIC, ({ body }) => received.push(String(body)));
      await node.feed.listen({ event: () => undefined, gap: () => gaps++ });
    };
    const cutOff = (node) => {
      node.intercept = () => Promise.reject(new Error('down'));
      return () => (node.intercept = (method, args, call) => call());
    };

    it('arrive after a short outage of the receiver', async () => {
      await listen(one);
      const reconnect = cutOff(one);
      for (const text of ['a', 'b']) await other.bus.publish(TOPIC, messageOf(text));
      reconnect();
      await until(() => received.length === 2);
      expect({ received, gaps }).to.eql({ received: ['a', 'b'], gaps: 0 });
    });

    for (const [cause, lose] of Object.entries({
      'they have expired': () => ((store.skewMs += 30_000), sweepAll(other)),
      'the store was emptied': () => store.records.clear(),
      'the ring buffer has wrapped around': async () => {
        for (let index = 0; index < 4096; index++) await other.bus.publish(TOPIC, messageOf('lost'));
      },
    })) {
      it(`are reported as a gap if ${cause}, and later ones arrive`, async () => {
        await other.bus.publish(TOPIC, messageOf('earlier'));
        await listen(one);
        const reconnect = cutOff(one);
        await other.bus.publish(TOPIC, messageOf('lost'));
        await lose();
        reconnect();
        await until(() => gaps > 0);
        await other.bus.publish(TOPIC, messageOf('later'));
        await until(() => received.length > 0);
        expect(received).to.eql(['later']);
      });
    }

    it('can be subscribed to during an outage', async () => {
      const node = store.open({ timeoutMs: 100 });
      await other.bus.publish(TOPIC, messageOf('earlier'));
      const reconnect = cutOff(node);
      await listen(node);
      reconnect();
      await until(() => gaps > 0);
      await other.bus.publish(TOPIC, messageOf('later'));
      await until(() => received.length > 0);
      expect(received).to.eql(['later']);
    });

    it('are refused if they are too large for a record', async () => {
      expect(await codeOf(one.bus.publish(TOPIC, messageOf('x'.repeat(6_000_001))))).to.equal('TOO_LARGE');
    });
  });

  describe('records that cannot be read', () => {
    const rewrite = (key, change) =>
      store.records.set(key, { ...store.records.get(key), text: change(store.records.get(key).text) });

    for (const [damage, change] of Object.entries({
      'is not JSON': (text) => text.slice(0, -5),
      'has no deadline': (text) => text.replace(/"refreshedAt":\d+/, '"refreshedAt":null'),
      'has no secret': (text) => text.replace('"hash"', '"hush"'),
    })) {
      it(`lets nobody in with a session that ${damage}, and goes on with the others`, async () => {
        const [damaged, sound] = [await add(one.store, 'alice'), await add(one.store, 'alice')];
        rewrite(`session:${damaged.id}`, change);
        expect(await statesOf(one.store, damaged, sound)).to.eql(['unknown', 'live']);
        expect(await one.directory.endAll({ code: 'FORCE_LOGOUT' })).to.equal(1);
        expect((await drain(one)).map(({ sessionId }) => sessionId)).to.eql([sound.id, sound.id]);
        expect(one.logs).to.have.length(1);
        expect(one.logs[0]).to.include({ level: 'warn', kind: 'session', key: `session:${damaged.id}` });
      });
    }

    it('relays the events behind more than a page of unreadable sessions', async () => {
      for (const { id } of await atOnce(300, () => add(one.store, 'alice')))
        rewrite(`session:${id}`, (text) => `2${text.slice(1)}`);
      const sound = await add(one.store, 'bob');
      expect((await drain(one)).map(({ sessionId }) => sessionId)).to.eql([sound.id]);
    });

    it('neither accepts, ends nor deletes a session in a later format', async () => {
      const { id } = await add(one.store, 'alice', { attributes: new Map([['cart', '1']]) });
      rewrite(`session:${id}`, (text) => `2${text.slice(1)}`);
      const before = store.records.get(`session:${id}`);
      expect(await codeOf(one.store.find(id))).to.equal('STORE_UNAVAILABLE');
      expect(await codeOf(one.store.end(id, { code: 'LOGOUT' }))).to.equal('STORE_UNAVAILABLE');
      store.skewMs += 24 * HOUR_MS;
      await sweepAll(one);
      expect(store.records.get(`session:${id}`)).to.equal(before);
    });

    it('relays the events behind a part of the audit queue that was lost', async () => {
      await atOnce(1200, () => add(one.store, 'alice'));
      await sweepAll(one);
      for (const key of store.records.keys()) if (key.startsWith('audit:')) store.records.delete(key);
      const { id } = await add(one.store, 'bob');
      expect((await drain(one)).map(({ sessionId }) => sessionId)).to.eql([id]);
    });

    it('corrects the total after sessions were deleted by hand', async () => {
      const [deleted] = await atOnce(3, () => add(one.store, 'alice'));
      await sweepAll(one);
      store.records.delete(`session:${deleted.id}`);
      const now = performance.now.bind(performance);
      sinon.stub(performance, 'now').callsFake(() => now() + 600_000);
      await sweepAll(one);
      expect(await one.directory.list(0, 10)).to.include({ total: 2 });
    });
  });

  it('deletes the attributes of a session whose node died before it could', async () => {
    const attributes = new Map([['cart', '1']]);
    const [ended, lasting] = [
      await add(one.store, 'alice', { attributes }),
      await add(one.store, 'alice', { attributes }),
    ];
    one.intercept = (method, args, call) =>
      isWriteOf('attributes:', method, args) ? Promise.reject(storeUnavailable('dead')) : call();
    await one.store.end(ended.id, { code: 'LOGOUT' });
    await other.store.touch(lasting.id, { use: true, refresh: true, idleTimeoutMs: 3 * HOUR_MS });
    store.skewMs += 2 * HOUR_MS;
    await sweepAll(other);
    expect(store.kinds()).to.include({ attributes: 1 });
    expect(await attributesOf(other.store, lasting.id)).to.eql({ cart: '1' });
  });
});
