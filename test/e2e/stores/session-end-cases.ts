import { expect } from 'chai';
import { SignJWT } from 'jose';
import { stoppedAfterEach } from '../../support/machine.js';
import { startNode } from '../../support/nodes.js';
import { stompClient } from '../../support/sockets.js';
import { atOnce } from '../../support/wait.js';

const SECRET = 'a-jwt-secret-of-more-than-32-characters';
const admin = { admin: true };
export const SOCKET_CONFIG = { 'jwt.secret': SECRET, 'websocket.session.max-sessions-per-user': -1 };

export async function jwtClient(node, sub) {
  const jwt = new SignJWT({ sub }).setProtectedHeader({ alg: 'HS256' }).setExpirationTime('1h');
  return stompClient(node, { query: `?token=${await jwt.sign(Buffer.from(SECRET))}` });
}

export async function expectClosed(sockets, code) {
  for (const socket of sockets) {
    expect([await socket.closed(), socket.notices.length]).to.eql([1008, 1]);
    expect(socket.notices[0]).to.include({ type: 'SESSION_CLOSED', code });
  }
}

export async function expectOpen(sockets) {
  for (const socket of sockets) expect([await socket.send('/pub/room'), socket.notices]).to.eql(['receipt', []]);
}

export function closesSocketsOfEndedSessions(store) {
  const own = stoppedAfterEach();
  const startTwoNodes = async (more) =>
    Promise.all((await store.twoConfigs()).map((config) => own(startNode({ ...config, ...SOCKET_CONFIG, ...more }))));
  const open = (node, { token }) => own(stompClient(node, { token }));
  const openWithJwt = (node, sub) => own(jwtClient(node, sub));

  const ENDINGS = {
    LOGOUT: (node, { token }) => node.post('/sessions/logout', { token }),
    FORCE_LOGOUT: (node, { sessionId }) => node.delete(`/admin/sessions/${sessionId}`, admin),
    SESSION_LIMIT: (node) => node.create('alice'),
  };
  for (const [code, end] of Object.entries(ENDINGS)) {
    it(`closes those sockets with ${code}, and no other socket`, async () => {
      const [a, b] = await startTwoNodes({ 'session.concurrency.maximum-sessions': 2 });
      const [session, ...rest] = [await a.create('alice'), await a.create('alice'), await a.create('bob')];
      const others = [await openWithJwt(b, 'alice'), ...(await atOnce(2, (index) => open(b, rest[index])))];
      const sockets = await atOnce(2, () => open(b, session));
      await end(a, session);
      await expectClosed(sockets, code);
      await expectOpen(others);
    });
  }

  it("closes the user's JWT sockets too when all of that user's sessions are ended, and lets them reconnect", async () => {
    const [a, b] = await startTwoNodes();
    const bob = await openWithJwt(b, 'bob');
    const sockets = [await openWithJwt(a, 'alice'), await openWithJwt(b, 'alice')];
    sockets.push(await open(b, await a.create('alice')));
    await a.delete('/admin/sessions/user/alice', admin);
    await expectClosed(sockets, 'FORCE_LOGOUT');
    await expectOpen([bob, await openWithJwt(b, 'alice')]);
  });

  it('closes every socket when all sessions are ended', async () => {
    const [a, b] = await startTwoNodes();
    const sockets = await atOnce(4, (index) => openWithJwt([a, b][index % 2], `user${index}`));
    sockets.push(await open(b, await a.create('alice')));
    await a.delete('/admin/sessions?all=true', admin);
    await expectClosed(sockets, 'FORCE_LOGOUT');
  });
}

export function closesSocketsOfExpiredSessions(store) {
  const own = stoppedAfterEach();
  const open = (node, { token }) => own(stompClient(node, { token }));

  it('closes those sockets at the idle or the absolute timeout, and no other socket', async () => {
    const [config] = await store.twoConfigs();
    const [a, b, brief] = await Promise.all(
      ['8h', '8h', '5s'].map((limit) => own(startNode({ ...config, 'session.absolute-timeout': limit }))),
    );
    const other = await open(b, await a.create('alice'));
    const idle = await open(b, await a.create('alice', { timeout: '5s' }));
    const old = await open(b, await brief.create('alice'));
    await expectClosed([idle], 'IDLE_TIMEOUT');
    await expectClosed([old], 'ABSOLUTE_TIMEOUT');
    await expectOpen([other]);
  });
}
