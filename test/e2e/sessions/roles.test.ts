import { expect } from 'chai';
import { openMemoryStorage } from '../../../src/adapters/memory/memory-storage.js';
import { Browser, callBack, EXPRESS, pauseRequest, startDropIn } from '../../drop-in/apps.js';
import { startApp } from '../../support/apps.js';
import { stoppedAfterEach } from '../../support/machine.js';
import { auditRows, recordingLogger, startNode } from '../../support/nodes.js';
import { TOPOLOGIES, withRedis } from '../../support/redis.js';
import { stompClient } from '../../support/sockets.js';
import { atOnce, rejection, until } from '../../support/wait.js';
import { takesRolesAway } from '../stores/role-cases.js';
import { redisStore } from '../stores/stores.js';

const admin = { admin: true };

describe('a change of roles', () => {
  const own = stoppedAfterEach();

  describe('in memory', () => takesRolesAway({ twoConfigs: () => [{}] }));
  for (const topology of TOPOLOGIES)
    describe(`on Redis ${topology}`, () => takesRolesAway(redisStore(withRedis(topology))));

  it('is audited once for each session that changes, and appears in the lists', async () => {
    const node = await own(startNode());
    const { sessionId } = (await node.login('root')).body;
    await node.create('root', { roles: ['ROLE_USER'] });
    for (let times = 0; times < 2; times++)
      await node.put('/admin/sessions/user/root/roles', { ...admin, json: { roles: ['ROLE_USER'] } });
    await node.create('last');
    await until(async () => (await auditRows(node, 'userId=last')).length > 0);
    const [row, ...more] = await auditRows(node, 'eventType=ROLES_CHANGED');
    const additionalInfo = { actor: 'admin-token', before: ['ROLE_ADMIN', 'ROLE_USER'], after: ['ROLE_USER'] };
    expect([row.sessionId, row.additionalInfo, more]).to.eql([sessionId, additionalInfo, []]);

    const { body } = await node.get('/admin/sessions/user/root', admin);
    expect(body.map(({ loginMethod, roles }) => [loginMethod, ...roles].join())).to.have.members([
      'back-end,ROLE_USER',
      'password,ROLE_USER',
    ]);
  });

  it('needs an administrator and a valid list', async () => {
    const app = await own(startApp({}));
    const { cookie } = await app.login('alice');
    const put = async (options) => (await app.put('/admin/sessions/user/alice/roles', options)).status;
    expect(await put({ cookie, json: { roles: ['ROLE_ADMIN'] } })).to.equal(403);
    for (const json of [{}, { roles: 'A' }, { roles: [''] }, { roles: Array(101).fill('A') }])
      expect(await put({ ...admin, json })).to.equal(400);
    expect(await rejection(app.sessiond.sessions.setRoles('alice'))).to.include({ code: 'INVALID_REQUEST' });
    expect(await app.sessiond.sessions.setRoles('alice', ['A'])).to.include({ changedCount: 1 });
  });

  it("ends the sessions in an application's store that cannot change roles", async () => {
    const limits = { maxSessions: 10, maxAnonymous: 10, maxAnonymousBytes: 1e6, maxBacklog: 10, rememberEndedMs: 1e6 };
    const { store, attributeStore, directory, expiry, feed, backlog } = openMemoryStorage(limits, recordingLogger());
    Object.assign(store, { changeRoles: undefined });
    Object.assign(directory, { scan: undefined });
    const adapters = { store, attributeStore, directory, expiry, feed, backlog };
    const app = await own(startApp({}, undefined, { adapters }));
    const [demoted, kept] = [await app.login('root'), await app.create('root', { roles: [] })];
    expect(await app.sessiond.sessions.setRoles('root', [])).to.include({ changedCount: 0, terminatedCount: 1 });
    expect([await app.verdict(demoted.cookie), await app.verdict(kept.token)]).to.eql(['FORCE_LOGOUT', 'valid']);
  });

  it('reaches a socket when a login renews the session with other roles', async () => {
    const rules = [{ action: 'subscribe', destination: '/topic/staff', roles: ['ROLE_ADMIN'], allow: true }];
    const node = await own(startNode({ 'session.fixation': 'none', 'websocket.rules': rules }));
    const { token: cookie } = await node.create('alice', { roles: ['ROLE_ADMIN'] });
    const socket = await own(stompClient(node, { cookie }));
    const [, notices] = [await socket.subscribe('/topic/staff'), await socket.subscribe('/user/queue/session')];
    expect((await node.login('alice', { cookie })).body.roles).to.eql(['ROLE_USER']);
    expect((await until(() => notices[0])).body).to.include('SUBSCRIPTION_ENDED');
  });

  it('can be made by a login hook while a session gets a new ID', async () => {
    let sessions;
    const routes = (router, sessiond) => {
      ({ sessions } = sessiond);
      router.post('/in', (ctx) => ctx.session.login({ userId: 'alice' }).then(() => (ctx.status = 204)));
      router.post('/new-id', (ctx) => ctx.session.regenerate().then(() => (ctx.status = 204)));
    };
    const app = await own(
      startApp({}, routes, { loginHooks: [({ user }) => sessions.setRoles(user.userId, ['HOOK'])] }),
    );
    const { cookie } = await app.post('/new-id', { cookie: (await app.post('/in')).cookie });
    expect((await app.get('/sessions/current', { cookie })).body.roles).to.eql(['HOOK']);
  });

  describe('in a drop-in', () => {
    const redis = withRedis();
    const regenerate = async (request) => {
      const { user } = request.session;
      await callBack((done) => request.session.regenerate(done));
      request.session.user = user;
    };
    let app, browser;
    const rolesOf = async () => (await app.visit(browser, (request) => request.sessiond.user.roles)).value;

    beforeEach(async () => {
      app = await own(startDropIn(EXPRESS, { config: { redis: redis.settings() }, user: ({ user }) => user }));
      browser = new Browser();
      await app.visit(browser, ({ session }) => void (session.user = { userId: 'root', roles: ['ROLE_ADMIN'] }));
    });

    it('outlasts a new name and a new ID, until the application changes the roles itself', async () => {
      const resume = await pauseRequest(app, browser, regenerate);
      await app.sessiond.sessions.setRoles('root', []);
      await resume();
      await app.visit(browser, ({ session }) => void (session.user.username = 'Renamed'));
      expect(await rolesOf()).to.eql([]);
      await app.visit(browser, ({ session }) => void (session.user.roles = ['ROLE_OWN']));
      expect(await rolesOf()).to.eql(['ROLE_OWN']);
    });

    it('is not lost to a request that gives the session a new ID at the same moment', async () => {
      for (let round = 0; round < 20; round++) {
        const resume = await pauseRequest(app, browser, regenerate);
        await atOnce(2, (index) => (index === 0 ? resume() : app.sessiond.sessions.setRoles('root', [`R${round}`])));
        expect(await rolesOf()).to.eql([`R${round}`]);
      }
    });
  });
});
