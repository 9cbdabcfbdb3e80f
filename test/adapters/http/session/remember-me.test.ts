import { expect } from 'chai';
import { startApp } from '../../../support/apps.js';
import { PASSWORD } from '../../../support/http.js';
import { stoppedAfterEach } from '../../../support/machine.js';
import { MINUTE, nodesOnFakeClock } from '../fixture.js';

const DAY = 24 * 60 * MINUTE;
const THIRTY_DAYS = 'Max-Age=2592000';
const ON = { 'session.remember-me.enabled': true };
const remembered = { json: { userId: 'alice', password: PASSWORD, remember: true } };

describe('remember-me', () => {
  const { start, pass } = nodesOnFakeClock();
  const own = stoppedAfterEach();

  it('sets both timeouts of the session that asks for it, and of no other', async () => {
    const node = await start(ON);
    const [long, short] = [await node.login('alice', remembered), await node.login('alice')];
    expect([long.body.expiresIn, short.body.expiresIn]).to.eql([2_592_000, 1800]);
    pass(29 * DAY);
    expect((await node.post('/sessions/refresh', { cookie: long.cookie })).body.expiresIn).to.equal(86_400);
    pass(DAY);
    expect(await node.verdict(long.cookie)).to.equal('ABSOLUTE_TIMEOUT');
  });

  it('gives the cookie that lifetime, whatever session.cookie.max-age says', async () => {
    for (const maxAge of [undefined, 'browser', '1h']) {
      const node = await start({ ...ON, 'session.cookie.max-age': maxAge });
      expect((await node.login('alice', remembered)).setCookie).to.include(THIRTY_DAYS);
      expect((await node.create('bob', { remember: true })).setCookie).to.include(THIRTY_DAYS);
      expect((await node.login('alice')).setCookie).not.to.include(THIRTY_DAYS);
    }
  });

  it('is not applied while it is off, and the log names the setting', async () => {
    const node = await start();
    expect((await node.login('alice', remembered)).body.expiresIn).to.equal(1800);
    expect(JSON.stringify(node.logs())).to.include('session.remember-me.enabled');
  });

  it("can be asked for by the library's login, and outlasts a new ID", async () => {
    const app = await own(
      startApp(ON, (router) => {
        router.post('/in', (ctx) =>
          ctx.session.login({ userId: 'alice', remember: true }).then(() => (ctx.status = 204)),
        );
        router.post('/new-id', (ctx) => ctx.session.regenerate().then(() => (ctx.status = 204)));
      }),
    );
    const { cookie, setCookie } = await app.post('/new-id', { cookie: (await app.post('/in')).cookie });
    pass(DAY);
    expect([setCookie.includes(THIRTY_DAYS), await app.verdict(cookie)]).to.eql([true, 'valid']);
  });
});
