import { expect } from 'chai';
import sinon from 'sinon';
import { sharesAttributes } from '../e2e/stores/library-cases.js';
import { redisStore } from '../e2e/stores/stores.js';
import { stoppedAfterEach } from '../support/machine.js';
import { withRedis } from '../support/redis.js';
import { atOnce, until } from '../support/wait.js';
import { idOf, startPausedRequest, startShop } from './shop.js';

describe('parallel requests through two applications on Cluster', () => {
  const redis = withRedis('cluster');
  const own = stoppedAfterEach();
  afterEach(() => sinon.restore());

  async function signedIn(more) {
    const config = {
      redis: redis.settings({ timeout: '20s', connectTimeout: '20s' }),
      'session.refresh.policy': 'every-request',
      ...more,
    };
    const shops = await atOnce(2, () => own(startShop(config)));
    const { cookie } = await shops[0].enter('alice');
    return { shops, cookie, stored: () => shops[1].sessiond.sessions.getAttributes(idOf(cookie)) };
  }

  function skipSeconds(seconds) {
    const now = performance.now.bind(performance);
    sinon.stub(performance, 'now').callsFake(() => now() + seconds * 1000);
  }

  sharesAttributes(redisStore(redis));

  const lateSteps = {
    'sets an attribute': (session) => session.set('cart', [1]),
    'sets the timeout': (session) => session.setTimeout('2h'),
    'writes under a lock': (session) => session.withLock('cart', () => session.set('cart', [1])),
    'only reads': (session) => session.get('cart'),
  };
  for (const [name, step] of Object.entries(lateSteps)) {
    it(`do not undo a logout, or send the old cookie, when a slow request ${name}`, async () => {
      const { shops, cookie } = await signedIn();
      await until(
        async () => (await shops[0].get('/sessions/validate?touch=false', { cookie })).body.remainingTime < 1800,
      );
      const finish = await startPausedRequest(shops[0], step, { cookie });
      await shops[1].visit((session) => session.logout(), { cookie });
      skipSeconds(2);
      expect(await finish()).to.include({ status: name.includes('lock') ? 401 : 200, setCookie: undefined });
      expect(await shops[0].verdict(cookie)).to.equal('LOGOUT');
      expect(await shops[0].sessiond.sessions.listUser('alice')).to.deep.equal([]);
    });
  }

  it('still renew the cookie when a slow request finds its session unchanged', async () => {
    const { shops, cookie } = await signedIn();
    await until(
      async () => (await shops[0].get('/sessions/validate?touch=false', { cookie })).body.remainingTime < 1800,
    );
    const finish = await startPausedRequest(shops[0], () => undefined, { cookie });
    skipSeconds(2);
    expect((await finish()).cookie).to.equal(cookie);
  });

  it('do not send the old secret again if it was rotated while a slow request ran', async () => {
    const { shops, cookie } = await signedIn({ 'session.rotation': { interval: '2s', grace: '1s' } });
    const finish = await startPausedRequest(shops[0], (session) => session.setTimeout('2h'), { cookie });
    await until(async () => ![undefined, cookie].includes((await shops[1].get('/me', { cookie })).cookie));
    expect(await finish()).to.include({ status: 200, setCookie: undefined });
  });
});
