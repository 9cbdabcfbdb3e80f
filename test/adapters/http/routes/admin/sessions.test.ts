import { expect } from 'chai';
import { atOnce } from '../../../../support/wait.js';
import {
  BEHIND_PROXY,
  expectError,
  forwardedFor,
  MINUTE,
  nodesOnFakeClock,
  NOON,
  TOKEN,
  verdicts,
} from '../../fixture.js';

const admin = { admin: true };

describe('the admin views', () => {
  const { start, pass } = nodesOnFakeClock();

  it("show the same row in the full list, the user's list and the detail, without using the session", async () => {
    const node = await start({ 'session.refresh.policy': 'every-request' });
    const { sessionId } = (await node.login('alice', { headers: { 'user-agent': 'curl/8' } })).body;
    pass(10 * MINUTE);
    const row = {
      sessionId,
      userId: 'alice',
      username: 'Alice',
      loginTime: NOON,
      lastAccessTime: NOON,
      ipAddress: '127.0.0.1',
      userAgent: 'curl/8',
      remainingTime: 1200,
      roles: ['ROLE_USER'],
      loginMethod: 'password',
    };
    expect((await node.get(`/admin/sessions/${sessionId}`, admin)).body).to.eql(row);
    expect((await node.get('/admin/sessions/user/alice', admin)).body).to.eql([row]);
    expect((await node.get('/admin/sessions/user/bob', admin)).body).to.eql([]);
    expect((await node.get('/admin/sessions', admin)).body).to.eql({
      content: [row],
      totalElements: 1,
      totalPages: 1,
      number: 0,
      size: 20,
    });
  });

  it('list the newest first, and return an empty page past the end', async () => {
    const node = await start();
    for (const userId of 'abcde') await node.create(userId).then(() => pass(1));
    const pages = await atOnce(
      4,
      async (page) => (await node.get(`/admin/sessions?page=${page}&pageSize=2`, admin)).body,
    );
    expect(pages.map(({ content }) => content.map(({ userId }) => userId).join(''))).to.eql(['ed', 'cb', 'a', '']);
    expect(pages[3]).to.include({ totalElements: 5, totalPages: 3, number: 3, size: 2 });
    expect((await node.get('/admin/sessions?pageSize=1000', admin)).body.content).to.have.length(5);
  });

  it('keep unusual user IDs distinct', async () => {
    const node = await start();
    const userIds = ['a/b', 'a%2Fb', '{a}:*', 'a b', 'a+b', '100%', '李雷', 'stats', '__proto__'];
    for (const userId of userIds) await node.create(userId);
    for (const userId of userIds) {
      const { body } = await node.get(`/admin/sessions/user/${encodeURIComponent(userId)}`, admin);
      expect(body.map((row) => row.userId)).to.eql([userId]);
    }
  });

  it('count live, active and ended sessions', async () => {
    const node = await start();
    const [active, leaving] = await atOnce(3, () => node.create('alice'));
    await node.create('bob');
    await node.create('brief', { timeout: '2m' });
    pass(10 * MINUTE);
    await node.get('/sessions/validate', { token: active.token });
    await node.post('/sessions/logout', { token: leaving.token });
    expect((await node.get('/admin/sessions/stats', admin)).body).to.eql({
      totalSessions: 3,
      activeSessions: 1,
      expiredToday: 1,
      averageSessionDuration: 360,
      topUsers: [
        { userId: 'alice', sessionCount: 2 },
        { userId: 'bob', sessionCount: 1 },
      ],
    });
  });

  it('list at most ten top users, and start the day in admin.time-zone', async () => {
    const node = await start({ 'admin.time-zone': 'Asia/Tokyo' });
    const stats = async () => (await node.get('/admin/sessions/stats', admin)).body;
    await atOnce(11, (index) => node.create(`user${index}`));
    expect((await stats()).topUsers).to.have.length(10);
    pass(179 * MINUTE);
    expect((await stats()).expiredToday).to.equal(11);
    pass(MINUTE);
    expect(await stats()).to.eql({
      totalSessions: 0,
      activeSessions: 0,
      expiredToday: 0,
      averageSessionDuration: 0,
      topUsers: [],
    });
  });
});

describe('ending sessions as an administrator', () => {
  const { start } = nodesOnFakeClock();
  let node, sessions;
  const states = () =>
    verdicts(
      node,
      sessions.map(({ token }) => token),
    );
  beforeEach(async () => {
    node = await start();
    sessions = await Promise.all(['alice', 'alice', 'bob'].map((userId) => node.create(userId)));
  });

  it('ends one session, which is then not found', async () => {
    const { sessionId } = sessions[0];
    expect((await node.delete(`/admin/sessions/${sessionId}`, admin)).body).to.eql({
      message: 'Session terminated successfully',
      sessionId,
    });
    expect(await states()).to.eql(['FORCE_LOGOUT', 'valid', 'valid']);
    for (const id of [sessionId, 'garbage']) {
      for (const method of ['GET', 'DELETE'])
        expectError(await node.send(method, `/admin/sessions/${id}`, admin), 404, 'NOT_FOUND');
    }
  });

  it('ends all sessions of one user', async () => {
    for (const terminatedCount of [2, 0]) {
      expect((await node.delete('/admin/sessions/user/alice', admin)).body).to.eql({
        message: 'All sessions terminated for user',
        userId: 'alice',
        terminatedCount,
      });
    }
    expect(await states()).to.eql(['FORCE_LOGOUT', 'FORCE_LOGOUT', 'valid']);
  });

  it("ends all users' sessions only with all=true", async () => {
    for (const rest of ['', '/', '?all=false'])
      expectError(await node.delete(`/admin/sessions${rest}`, admin), 400, 'INVALID_REQUEST', 'all must be true');
    expect((await node.delete('/admin/sessions?all=true', admin)).body).to.eql({ terminatedCount: 3 });
    expect(await states()).to.eql(Array(3).fill('FORCE_LOGOUT'));
  });
});

describe('POST /admin/sessions', () => {
  const { start, pass } = nodesOnFakeClock();

  it("returns a token and a cookie to the back end, and leaves the back end's own cookie unchanged", async () => {
    const node = await start();
    const { cookie } = await node.login('root');
    const { status, body, setCookie } = await node.post('/admin/sessions', {
      ...admin,
      cookie,
      json: { userId: 'zoe' },
    });
    expect([status, setCookie]).to.eql([201, undefined]);
    expect(body.token).to.match(TOKEN);
    expect(body).to.eql({
      sessionId: body.token.split('.')[0],
      userId: 'zoe',
      username: 'zoe',
      roles: [],
      loginTime: NOON,
      expiresIn: 1800,
      token: body.token,
      setCookie: `SESSION_ID=${body.token}; Path=/; Max-Age=1800; HttpOnly; SameSite=Strict`,
    });
    expect(await verdicts(node, [body.token, cookie])).to.eql(['valid', 'valid']);
  });

  it('makes the cookie Secure for a user on another machine, though the back end calls over loopback', async () => {
    const node = await start();
    expect((await node.create('zoe', { ipAddress: '192.0.2.7' })).setCookie).to.match(/; Secure$/);
    expect((await node.create('zoe', { ipAddress: '127.0.0.1' })).setCookie).not.to.include('Secure');
  });

  it('accepts a name, roles and an idle timeout', async () => {
    const node = await start();
    const created = await node.create('zoe', {
      username: 'Zoë',
      roles: ['A'],
      timeout: 'PT1M',
      attributes: { cart: [1] },
    });
    expect(created).to.deep.include({ username: 'Zoë', roles: ['A'], expiresIn: 60 });
    pass(MINUTE);
    expect(await node.verdict(created.token)).to.equal('IDLE_TIMEOUT');
  });

  it('binds the session only to an address or User-Agent that was given', async () => {
    const node = await start({
      ...BEHIND_PROXY,
      'session.security': { validateIp: 'reject', validateUserAgent: 'reject' },
    });
    const elsewhere = { headers: { 'x-forwarded-for': '198.51.100.1', 'user-agent': 'Other' } };
    const free = await node.create('zoe');
    const bound = await node.create('zoe', { ipAddress: '::ffff:203.0.113.9' });
    expect((await node.get(`/admin/sessions/${free.sessionId}`, admin)).body).to.include({
      ipAddress: null,
      userAgent: null,
    });
    expect(await node.verdict(free.token, elsewhere)).to.equal('valid');
    expect(await node.verdict(bound.token, elsewhere)).to.equal('IP_MISMATCH');
    expect(await node.verdict(bound.token, forwardedFor('203.0.113.9'))).to.equal('valid');
    expect(await node.verdict((await node.create('zoe', { userAgent: 'App' })).token, elsewhere)).to.equal(
      'USER_AGENT_MISMATCH',
    );
  });
});
