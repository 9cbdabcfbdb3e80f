import { expect } from 'chai';
import { MINUTE, nodesOnFakeClock, TOKEN } from '../../adapters/http/fixture.js';
import { stoppedAfterEach } from '../../support/machine.js';
import { withRedis } from '../../support/redis.js';
import { rawSocket, stompClient } from '../../support/sockets.js';
import { sharesRotation } from '../stores/rotation-cases.js';
import { redisStore } from '../stores/stores.js';

const GRACE = 30_000;
const use = (node, cookie) => node.get('/sessions/current', { cookie });

describe('secret rotation', () => {
  const own = stoppedAfterEach();
  const { start, pass } = nodesOnFakeClock();

  /** Signs Alice in and advances the clock until a rotation is due. `first` is her token before the rotation. */
  async function startWithRotationDue(config) {
    const node = await start({ 'session.rotation.interval': '1m', ...config });
    const { cookie: first, body } = await node.login('alice');
    pass(MINUTE);
    return { node, first, sessionId: body.sessionId };
  }

  it('changes the secret, but keeps the session ID, the deadlines and the sockets', async () => {
    const { node, first, sessionId } = await startWithRotationDue();
    const socket = await own(stompClient(node, { cookie: first }));
    const { cookie: second, body } = await use(node, first);
    expect(second).to.match(TOKEN).and.not.equal(first);
    expect(body).to.include({ sessionId, remainingTime: 29 * 60 });
    await use(node, second);
    pass(GRACE);
    expect((await use(node, second)).body).to.include({ sessionId, remainingTime: 28.5 * 60 });
    expect(await socket.send('/topic/room')).to.equal('receipt');
  });

  it('puts no new secret in a cookie for a socket that sent the previous one in a header', async () => {
    const { node, first } = await startWithRotationDue();
    await use(node, first);
    const { responseHeaders } = await own(rawSocket(node, { headers: { 'x-auth-token': first } }));
    expect(responseHeaders).not.to.have.property('set-cookie');
  });

  it('sends the same new secret again after a lost response, even much later', async () => {
    const { node, first } = await startWithRotationDue();
    const lost = await use(node, first);
    pass(10 * MINUTE);
    expect(await use(node, first)).to.include({ status: 200, cookie: lost.cookie });
  });

  it('accepts the previous secret during the grace period, and after it ends the session and its sockets', async () => {
    const { node, first } = await startWithRotationDue();
    const { cookie: second } = await use(node, first);
    const socket = await own(stompClient(node, { cookie: second }));
    await use(node, second);
    pass(GRACE - 1);
    expect(await use(node, first)).to.include({ status: 200, cookie: second });
    pass(1);
    expect((await use(node, first)).body.code).to.equal('TOKEN_REUSE');
    expect(await node.verdict(second)).to.equal('TOKEN_REUSE');
    await socket.closed();
    expect([...socket.notices, ...socket.errors].map(({ code, reason }) => code ?? reason)).to.include('TOKEN_REUSE');
  });

  it('detects a token from several rotations ago, but does not end the session for a wrong secret', async () => {
    const { node, first, sessionId } = await startWithRotationDue();
    let cookie = first;
    for (let round = 0; round < 8; round++) {
      cookie = (await use(node, cookie)).cookie ?? cookie;
      pass(MINUTE);
    }
    expect(await node.verdict(`${sessionId}.${'A'.repeat(43)}`)).to.equal('NOT_FOUND');
    expect(await node.verdict(cookie)).to.equal('valid');
    expect(await node.verdict(first)).to.equal('TOKEN_REUSE');
    expect(await node.verdict(cookie)).to.equal('TOKEN_REUSE');
  });

  it('returns the new token in a header if the request sent its token in a header', async () => {
    const { node, first } = await startWithRotationDue();
    const { headers, setCookie } = await node.get('/sessions/current', { token: first });
    expect(headers['x-auth-token']).to.match(TOKEN).and.not.equal(first);
    expect(setCookie).to.equal(undefined);
  });

  it('does not give the previous secret back to a login that keeps its session', async () => {
    const { node, first } = await startWithRotationDue({ 'session.fixation': 'none' });
    const { cookie: second } = await use(node, first);
    await use(node, second);
    const { cookie } = await node.login('alice', { cookie: first });
    pass(GRACE);
    expect(await node.verdict(cookie)).to.equal('valid');
  });
});

describe('secret rotation on two nodes', () => sharesRotation(redisStore(withRedis())));
