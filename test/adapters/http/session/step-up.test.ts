import { expect } from 'chai';
import { requireSession } from '../../../../src/index.js';
import { startApp } from '../../../support/apps.js';
import { stoppedAfterEach } from '../../../support/machine.js';
import { expectError, MINUTE, nodesOnFakeClock } from '../fixture.js';

const STEP_UP = 'REAUTHENTICATION_REQUIRED';
const PAGE = { accept: 'text/html' };

describe('step-up', () => {
  const { start, pass } = nodesOnFakeClock();
  const own = stoppedAfterEach();

  it('refuses a login that is older than max-age, leaves the session alive, and accepts a new login', async () => {
    const node = await start();
    const { cookie } = await node.login('alice');
    const statusOf = async (query, token = cookie) =>
      (await node.get(`/sessions/auth?${query}`, { cookie: token })).status;
    expect(await statusOf('max-age=0')).to.equal(200);
    pass(5 * MINUTE);
    await node.post('/sessions/refresh', { cookie });
    expect([await statusOf('max-age=300'), await statusOf('max-age=5m'), await statusOf('max-age=')]).to.eql([
      200, 200, 200,
    ]);
    expectError(await node.get('/sessions/auth?max-age=600&max-age=299', { cookie }), 401, STEP_UP);
    expectError(await node.get('/sessions/auth?max-age=soon', { cookie }), 400, 'INVALID_REQUEST', 'max-age');
    expect(await statusOf('max-age=299', (await node.login('alice', { cookie })).cookie)).to.equal(200);
  });

  it('sends a page navigation to the login page, with the reason and the way back', async () => {
    const node = await start();
    const { cookie } = await node.login('alice');
    pass(MINUTE);
    const headers = { ...PAGE, 'x-forwarded-uri': '/pay?a=1' };
    const response = await node.get('/sessions/auth?max-age=1&redirect=true&sign-in=true', { cookie, headers });
    expect(response.headers.location).to.equal(`/sessions/sign-in?reason=${STEP_UP}&return_to=%2Fpay%3Fa%3D1`);
  });

  it('counts from the authentication in the library, so a new ID does not make a login recent', async () => {
    const app = await own(
      startApp({}, (router) => {
        router.get('/pay', requireSession({ maxAge: '1m' }), (ctx) => void (ctx.status = 204));
        router.post('/in', (ctx) => ctx.session.login({ userId: 'alice' }).then(() => (ctx.status = 204)));
        router.post('/new-id', (ctx) => ctx.session.regenerate().then(() => (ctx.status = 204)));
      }),
    );
    const first = await app.post('/in');
    expect((await app.get('/pay', { cookie: first.cookie })).status).to.equal(204);
    pass(2 * MINUTE);
    const { cookie } = await app.post('/new-id', { cookie: first.cookie });
    expectError(await app.get('/pay', { cookie }), 401, STEP_UP);
    expect((await app.get('/pay', { cookie: (await app.post('/in', { cookie })).cookie })).status).to.equal(204);
    expect(() => requireSession({ maxAge: -1 })).to.throw('maxAge');
  });

  it('is demanded before users end their other sessions, but not their own, if the setting says so', async () => {
    const node = await start({ 'session.security.end-others-max-age': '1m' });
    const [mine, other] = [await node.login('alice'), await node.login('alice')];
    const { cookie } = mine;
    pass(2 * MINUTE);
    for (const path of ['/sessions', `/sessions/${other.body.sessionId}`])
      expectError(await node.delete(path, { cookie }), 401, STEP_UP);
    expect((await node.delete(`/sessions/${mine.body.sessionId}`, { cookie })).status).to.equal(204);
    const recent = await node.login('alice');
    expect((await node.delete('/sessions', { cookie: recent.cookie })).body).to.eql({ terminatedCount: 1 });
  });
});
