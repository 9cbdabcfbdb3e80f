import { expect } from 'chai';
import { idOf, startPausedRequest, startShop } from '../../library/shop.js';
import { stoppedAfterEach } from '../../support/machine.js';
import { atOnce, until } from '../../support/wait.js';

export function collectEvents({ sessiond }, name) {
  const all = [];
  sessiond.events.on(name, (event) => all.push(event));
  return all;
}

export function sharesAttributes(store) {
  const own = stoppedAfterEach();

  async function signedIn() {
    const start = (config) => own(startShop({ ...config, 'session.refresh.policy': 'every-request' }));
    const shops = await Promise.all((await store.twoConfigs()).map(start));
    const { cookie } = await shops[0].enter('alice');
    return { shops, cookie, stored: () => shops[1].sessiond.sessions.getAttributes(idOf(cookie)) };
  }

  it('keep all 50 attributes, although every request read the session before any of them wrote', async () => {
    const { shops, cookie, stored } = await signedIn();
    const held = await atOnce(50, (n) =>
      startPausedRequest(shops[n % 2], (session) => session.set(`item${n}`, n), { cookie }),
    );
    await Promise.all(held.map((finish) => finish()));
    expect(await stored()).to.deep.equal(Object.fromEntries(held.map((_, n) => [`item${n}`, n])));
  });

  it('increment a counter to exactly 50 under withLock', async () => {
    const { shops, cookie, stored } = await signedIn();
    const increment = (session) =>
      session.withLock('count', () => {
        session.set('count', (session.get('count') ?? 0) + 1);
        return session.get('count');
      });
    const held = await atOnce(50, (n) => startPausedRequest(shops[n % 2], increment, { cookie }));
    const responses = await Promise.all(held.map((finish) => finish()));
    expect(responses.map(({ value }) => value)).to.have.members(held.map((_, n) => n + 1));
    expect(await stored()).to.deep.equal({ count: 50 });
  });

  it('do not restore an attribute that another request has deleted', async () => {
    const { shops, cookie, stored } = await signedIn();
    await shops[0].visit((session) => session.set('coupon', 'X'), { cookie });
    const finish = await startPausedRequest(shops[0], (session) => session.set('cart', [1]), { cookie });
    await shops[1].visit((session) => session.delete('coupon'), { cookie });
    await finish();
    expect(await stored()).to.deep.equal({ cart: [1] });
  });
}

/** `untilListening()` resolves once both nodes receive events, if that is later than their start. */
export function sharesEvents(store, untilListening) {
  const own = stoppedAfterEach();
  let a, b;
  beforeEach(async () => {
    [a, b] = await Promise.all((await store.twoConfigs()).map((config) => own(startShop(config))));
    await untilListening?.();
  });
  const onBoth = (name) => [collectEvents(a, name), collectEvents(b, name)];

  it('fires session.* on the node that made the change, and cluster.session.* on every node', async () => {
    const [created, refreshed, ended] = ['created', 'refreshed', 'ended'].map((it) => onBoth(`session.${it}`));
    const [allCreated, allEnded] = ['created', 'ended'].map((it) => onBoth(`cluster.session.${it}`));
    const { cookie } = await a.enter('alice');
    await a.post('/sessions/refresh', { cookie });
    await b.post('/sessions/logout', { cookie });
    await until(() => allEnded.flat().length === 2);
    const event = { sessionId: idOf(cookie), userId: 'alice' };
    const end = { ...event, code: 'LOGOUT' };
    expect({ created, refreshed, ended, allCreated, allEnded }).to.deep.equal({
      created: [[event], []],
      refreshed: [[event], []],
      ended: [[], [end]],
      allCreated: [[event], [event]],
      allEnded: [[end], [end]],
    });
  });

  it('reports each timeout once, although both nodes sweep for expired sessions', async () => {
    const [ended, allEnded] = [onBoth('session.ended'), onBoth('cluster.session.ended')];
    const sessions = await atOnce(10, (n) => a.create(`user${n}`, { timeout: '1s' }));
    await until(() => allEnded.flat().length >= 20 && ended.flat().length >= 10);
    expect(ended.flat()).to.have.deep.members(
      sessions.map(({ sessionId, userId }) => ({ sessionId, userId, code: 'IDLE_TIMEOUT' })),
    );
  });
}
