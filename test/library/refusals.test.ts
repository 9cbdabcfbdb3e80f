import { expect } from 'chai';
import { SessiondError } from '../../src/index.js';
import { PASSWORD } from '../support/http.js';
import { stoppedAfterEach } from '../support/machine.js';
import { until } from '../support/wait.js';
import { startShop } from './shop.js';

const headers = { accept: 'text/html,application/xhtml+xml,*/*;q=0.8' };
const ONE_SESSION = { 'session.concurrency.maximum-sessions': 1 };
const FIRST_WINS = { ...ONE_SESSION, 'session.concurrency.max-sessions-prevents-login': true };
const INVALID = { 'session.invalid-session-url': '/invalid' };
const EXPIRED = { 'session.expired-url': '/expired' };
const statusAndLocation = (response) => [response.status, response.headers.location];
const formLogin = (shop, password = PASSWORD) =>
  shop.post('/sessions/login', {
    body: new URLSearchParams({ userId: 'alice', password }).toString(),
    headers: { ...headers, 'content-type': 'application/x-www-form-urlencoded' },
  });

async function evicted(shop) {
  const { cookie } = await shop.enter('alice');
  await shop.enter('alice');
  return cookie;
}

describe('redirects', () => {
  const own = stoppedAfterEach();

  for (const [what, urls, location] of [
    ['neither URL', {}, undefined],
    ['only invalid-session-url', INVALID, undefined],
    ['only expired-url', EXPIRED, '/expired?reason=SESSION_LIMIT&return_to=%2Fme'],
    ['both URLs', { ...INVALID, ...EXPIRED }, '/invalid?reason=SESSION_LIMIT&return_to=%2Fme'],
    [
      "sessiond's own page",
      { 'session.invalid-session-url': '/sessions/sign-in' },
      '/sessions/sign-in?reason=SESSION_LIMIT&return_to=%2Fme',
    ],
  ]) {
    it(`respond with ${location ?? 'a 401'} for a session that the limit ended, with ${what}`, async () => {
      const shop = await own(startShop({ ...ONE_SESSION, ...urls }));
      const cookie = await evicted(shop);
      const response = await shop.get('/me', { cookie, headers });
      expect(statusAndLocation(response)).to.deep.equal([location ? 302 : 401, location]);
      if (!location) expect(response.body.message).to.equal('This session has been expired');
      expect(statusAndLocation(await shop.get('/me', { cookie }))).to.deep.equal([401, undefined]);
    });
  }

  it('send a missing, unknown or timed-out token to invalid-session-url', async () => {
    const shop = await own(startShop({ ...EXPIRED, 'session.invalid-session-url': '/in?a=1#top' }));
    const { token } = await shop.create('alice', { timeout: '1s' });
    await until(async () => (await shop.verdict(token)) === 'IDLE_TIMEOUT');
    for (const [cookie, code] of [
      [undefined, 'NOT_FOUND'],
      ['unknown', 'NOT_FOUND'],
      [token, 'IDLE_TIMEOUT'],
    ]) {
      expect(statusAndLocation(await shop.get('/me', { cookie, headers }))).to.deep.equal([
        302,
        `/in?a=1&reason=${code}&return_to=%2Fme#top`,
      ]);
    }
  });

  it('never send a missing token to expired-url', async () => {
    const shop = await own(startShop(EXPIRED));
    expect(statusAndLocation(await shop.get('/me', { headers }))).to.deep.equal([401, undefined]);
  });

  it('send a login that the limit refuses to authentication-error-url', async () => {
    const shop = await own(startShop({ ...FIRST_WINS, 'session.authentication-error-url': '/full' }));
    await shop.enter('alice');
    for (const response of [await formLogin(shop), await shop.enter('alice', { headers })]) {
      expect(statusAndLocation(response)).to.deep.equal([302, '/full?reason=SESSION_LIMIT']);
    }
    expect(statusAndLocation(await shop.enter('alice'))).to.deep.equal([409, undefined]);
  });

  it("are replaced by the application's handlers", async () => {
    const handler = (name) => async (ctx, refusal) => {
      ctx.body = `${name} ${await refusal.code}`;
    };
    const handlers = Object.fromEntries(
      ['invalidSession', 'expiredSession', 'refusedLogin'].map((it) => [it, handler(it)]),
    );
    const loginHooks = [({ user }) => user.userId !== 'bob'];
    const shop = await own(startShop({ ...ONE_SESSION, ...INVALID, ...EXPIRED }, { handlers, loginHooks }));
    const responses = [
      await shop.get('/me', { headers }),
      await shop.get('/me', { headers, cookie: await evicted(shop) }),
      await formLogin(shop, 'wrong'),
      await shop.enter('bob'),
    ];
    expect(responses.map(({ status, text }) => `${status} ${text}`)).to.deep.equal([
      '401 invalidSession NOT_FOUND',
      '401 expiredSession SESSION_LIMIT',
      '401 refusedLogin BAD_CREDENTIALS',
      '403 refusedLogin LOGIN_REFUSED',
    ]);
  });
});

describe('login hooks', () => {
  const own = stoppedAfterEach();

  it('run in order for every kind of login, but not after a wrong password', async () => {
    const seen = [];
    const loginHooks = [async ({ user }) => seen.push(await user.userId), ({ actor }) => seen.push(actor)];
    const shop = await own(startShop({}, { loginHooks }));
    await formLogin(shop, 'wrong');
    await shop.login('alice');
    await shop.enter('bob');
    await shop.sessiond.sessions.create({ userId: 'carol' }, 'importer');
    expect(seen).to.deep.equal(['alice', undefined, 'bob', undefined, 'carol', 'importer']);
  });

  for (const [what, hook, status, message] of [
    ['false', () => false, 403, 'The login was refused'],
    ['a SessiondError', () => Promise.reject(new SessiondError('LOGIN_REFUSED', 'Pay first')), 403, 'Pay first'],
    ['any other error', () => Promise.reject(new Error('private')), 500, 'Something went wrong on the server'],
  ]) {
    it(`stop a login with ${what}, before the limit ends another session`, async () => {
      let logins = 0;
      const shop = await own(startShop(ONE_SESSION, { loginHooks: [() => logins++ === 0 || hook()] }));
      const { cookie } = await shop.login('alice');
      const refused = await shop.login('alice');
      expect([refused.status, refused.body.message, refused.cookie]).to.deep.equal([status, message, undefined]);
      expect(await shop.enter('alice')).to.include({ status, cookie: undefined });
      expect(await shop.verdict(cookie)).to.equal('valid');
    });
  }

  it('apply under the policy stateless too', async () => {
    const shop = await own(startShop({ 'session.creation-policy': 'stateless' }, { loginHooks: [() => false] }));
    expect((await shop.enter('alice')).body.code).to.equal('LOGIN_REFUSED');
  });
});
