import { expect } from 'chai';
import { collectEvents, sharesEvents } from '../e2e/stores/library-cases.js';
import { redisStore } from '../e2e/stores/stores.js';
import { stoppedAfterEach } from '../support/machine.js';
import { withRedis } from '../support/redis.js';
import { atOnce, until } from '../support/wait.js';
import { startShop } from './shop.js';

describe('sessiond.events', () => {
  const own = stoppedAfterEach();

  it('logs the error of a failing listener, and does not let it affect the request or other listeners', async () => {
    const shop = await own(startShop());
    shop.sessiond.events.on('session.created', () => expect.fail('thrown'));
    shop.sessiond.events.on('session.created', () => Promise.reject(new Error('rejected')));
    const created = collectEvents(shop, 'session.created');
    expect((await shop.enter('alice')).status).to.equal(200);
    expect(created).to.have.length(1);
    expect(JSON.stringify(shop.logs())).to.include('thrown').and.include('rejected');
  });

  it('supports once and off', async () => {
    const shop = await own(startShop());
    const calls = [];
    const removed = () => calls.push('off');
    shop.sessiond.events
      .once('session.ended', () => calls.push('once'))
      .on('session.ended', removed)
      .off('session.ended', removed);
    await atOnce(2, () => shop.enter('alice'));
    const ended = collectEvents(shop, 'session.ended');
    await shop.sessiond.sessions.endUser('alice');
    await until(() => ended.length === 2);
    expect(calls).to.deep.equal(['once']);
  });

  describe('on two nodes', () => {
    const redis = withRedis();
    const store = redisStore(redis);
    const channels = () => redis.servers[0].call('PUBSUB', 'CHANNELS', `${store.namespace}:*events*`);
    sharesEvents(store, () =>
      until(async () => (await redis.servers[0].call('PUBSUB', 'NUMSUB', ...(await channels())))[1] === 2),
    );
  });
});
