import { expect } from 'chai';
import { startApp } from '../support/apps.js';
import { stoppedAfterEach } from '../support/machine.js';

describe('of two session cookies, in either order', () => {
  const own = stoppedAfterEach();
  const visit = (router) =>
    router.post('/visit', (ctx) => {
      ctx.session.set('cart', 1);
      ctx.status = 204;
    });

  const answersTo = (app, ...tokens) =>
    Promise.all(
      [tokens, tokens.toReversed()].map(async (order) => {
        const cookie = order.map((token) => `SESSION_ID=${token}`).join('; ');
        const { body } = await app.get('/sessions/current', { headers: { cookie } });
        return body.userId ?? body.code;
      }),
    );

  it('a signed-in one beats an anonymous one', async () => {
    const app = await own(startApp({}, visit));
    const [anonymous, alice] = [await app.post('/visit'), await app.login('alice')];
    expect(await answersTo(app, anonymous.cookie, alice.cookie)).to.eql(['alice', 'alice']);
  });

  it('one that has ended says why, beside one that never was', async () => {
    const app = await own(startApp({}));
    const { cookie } = await app.login('alice');
    await app.post('/sessions/logout', { cookie });
    expect(await answersTo(app, cookie, 'unknown')).to.eql(['LOGOUT', 'LOGOUT']);
  });
});
