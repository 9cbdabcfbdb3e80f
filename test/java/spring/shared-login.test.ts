import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { expect } from 'chai';
import fc from 'fast-check';
import { SERIALIZERS } from '../../../src/adapters/redis/spring/spring-keys.js';
import { SAMPLES } from '../../fixtures/java/samples.js';
import { clientFor } from '../../support/http.js';
import { launch, needs, stoppedAfterEach, tempDir } from '../../support/machine.js';
import { CLI, startNode } from '../../support/nodes.js';
import { withRedis } from '../../support/redis.js';
import { stompClient } from '../../support/sockets.js';
import { until } from '../../support/wait.js';
import { BOOT_VERSION, Browser, EXAMPLE, startSpring } from './application.js';

const admin = { admin: true };
const USER = { name: 'user', roles: ['ROLE_USER'] };
const MANAGER = { name: 'manager', roles: ['ROLE_ADMIN', 'ROLE_USER'] };
const ROOT = { name: 'root', roles: ['ROLE_ADMIN', 'ROLE_USER'] };

for (const [repository, serializer, client] of [
  ['plain', 'jdk', 'ioredis'],
  ['plain', 'json', 'node-redis'],
  ['indexed', 'jdk', 'node-redis'],
  ['indexed', 'json', 'ioredis'],
]) {
  describe(`a running Spring Boot application, with the ${repository} repository in ${serializer}`, () => {
    needs('java', 'mvn');
    const own = stoppedAfterEach();
    const redis = withRedis();
    const isIndexed = repository === 'indexed';
    let spring, node, browser;

    const start = async (config, springSettings) => {
      const overrides = { ...(serializer === 'json' && { serializer }), ...springSettings };
      const settings = { port: redis.servers[0].port, client, spring: { bootVersion: BOOT_VERSION, ...overrides } };
      node = await own(startNode({ redis: settings, ...config }));
      browser = new Browser(spring, node);
    };
    const signedInAtSpring = async (name) => {
      const other = new Browser(spring, node);
      await other.signInAtSpring(name);
      return other;
    };
    const createdByBackEnd = async (userId, more) => {
      const { token } = await node.create(userId, more);
      return Object.assign(new Browser(spring, node), { cookie: btoa(token) });
    };

    before(async () => (spring = await startSpring(redis.servers[0].port, [repository, serializer])));
    beforeEach(async () => {
      await redis.servers[0].call('FLUSHALL');
      await start();
    });
    afterEach(() => expect(spring.takeErrors()).to.eql([]));
    after(() => spring?.stop());

    it("shares Spring's login with sessiond, and ends it at Spring's logout", async () => {
      await browser.signInAtSpring('manager');
      expect(await browser.userAtSessiond()).to.eql(MANAGER);
      expect((await browser.send(node, 'GET', '/admin/sessions')).body.totalElements).to.equal(1);
      const socket = await own(stompClient(node, { headers: { cookie: `SESSION=${browser.cookie}` } }));

      const kept = browser.copy();
      await browser.signOutAtSpring();
      expect(await kept.userAtSessiond()).to.equal('LOGOUT');
      expect(await socket.closed()).to.equal(1008);
    });

    it("ends Spring's login at sessiond's logout", async () => {
      await browser.signInAtSpring('user');
      const kept = browser.copy();
      await browser.send(node, 'POST', '/sessions/logout');
      expect(await kept.userAtSpring()).to.equal(undefined);
    });

    it("shares sessiond's login with Spring, and ends it at either logout", async () => {
      const logouts = [() => browser.signOutAtSpring(), () => browser.send(node, 'POST', '/sessions/logout')];
      for (const logout of logouts) {
        await browser.signInAtSessiond('root');
        expect(await browser.userAtSpring()).to.eql(ROOT);
        expect((await browser.send(spring, 'GET', '/admin')).status).to.equal(200);
        const kept = browser.copy();
        await logout();
        expect([await kept.userAtSessiond(), await kept.userAtSpring()]).to.eql(['LOGOUT', undefined]);
      }
    });

    it('lets a visitor whom Spring sent to its login page sign in through sessiond', async () => {
      await browser.send(spring, 'GET', '/admin', { headers: { accept: 'text/html' } });
      await browser.send(spring, 'GET', '/login', { headers: { accept: 'text/html' } });
      const visitor = browser.copy();
      expect(await browser.userAtSessiond()).to.equal('NOT_FOUND');
      await browser.signInAtSessiond('alice');
      expect(await browser.userAtSpring()).to.eql({ name: 'alice', roles: ['ROLE_USER'] });
      expect((await browser.send(spring, 'GET', '/admin')).status).to.equal(403);
      expect(await visitor.userAtSpring()).to.equal(undefined);

      const attributes = `/admin/sessions/${await browser.sessionId()}/attributes`;
      expect((await node.get(attributes, admin)).body).to.eql({});
      expect((await node.put(`${attributes}/SPRING_SECURITY_SAVED_REQUEST`, { ...admin, json: 'x' })).status).to.equal(
        400,
      );
    });

    it('gives Spring the new roles when a login renews the session', async () => {
      await start({ 'session.fixation': 'none' });
      const promoted = await createdByBackEnd('alice', { roles: ['ROLE_ADMIN'] });
      expect((await promoted.send(spring, 'GET', '/admin')).status).to.equal(200);
      const { cookie } = promoted;
      await promoted.signInAtSessiond('alice');
      expect([promoted.cookie, (await promoted.send(spring, 'GET', '/admin')).status]).to.eql([cookie, 403]);
    });

    it('gives Spring the roles that an administrator sets, whichever side signed the user in', async () => {
      await browser.signInAtSessiond('root');
      const manager = await signedInAtSpring('manager');
      if (!isIndexed) await manager.userAtSessiond();
      for (const [name, demoted] of Object.entries({ root: browser, manager })) {
        await node.put(`/admin/sessions/user/${name}/roles`, { ...admin, json: { roles: ['ROLE_USER'] } });
        expect([await demoted.userAtSpring(), await demoted.userAtSessiond()]).to.eql(Array(2).fill({ ...USER, name }));
        expect((await demoted.send(spring, 'GET', '/admin')).status).to.equal(403);
      }
    });

    it("makes Spring refuse the sessions that are forced out, once seen or in Spring's index", async () => {
      const [seen, unseen] = [await signedInAtSpring('user'), await signedInAtSpring('user')];
      await seen.userAtSessiond();
      await browser.signInAtSessiond('root');
      await node.delete('/admin/sessions/user/user', admin);
      await node.delete('/admin/sessions/user/root', admin);
      expect([await seen.userAtSpring(), await browser.userAtSpring()]).to.eql([undefined, undefined]);
      expect(await unseen.userAtSpring()).to.eql(isIndexed ? undefined : USER);
    });

    it('makes Spring refuse a session that sessiond evicts', async () => {
      await start({ 'session.concurrency.maximum-sessions': 1 });
      await browser.signInAtSpring('user');
      await browser.userAtSessiond();
      const newer = await createdByBackEnd('user', { roles: ['ROLE_USER'] });
      expect([await browser.userAtSpring(), await newer.userAtSpring()]).to.eql([undefined, USER]);
    });

    if (isIndexed) {
      it("counts sessiond's session toward Spring's limit, and refuses it once Spring evicts it", async () => {
        const oldest = await createdByBackEnd('user');
        const newer = [await signedInAtSpring('user'), await signedInAtSpring('user')];
        expect(await oldest.userAtSessiond()).to.equal('SESSION_LIMIT');
        for (const other of newer) expect(await other.userAtSessiond()).to.eql(USER);
      });
    }

    it('keeps a session alive on one side while it is used on the other, and then lets it expire', async () => {
      const IDLE_SECONDS = 4;
      const [usedAtSpring, usedAtSessiond] = [await createdByBackEnd('alice'), await signedInAtSpring('user')];
      const interval = SERIALIZERS[serializer].write(IDLE_SECONDS);
      for (const { springId } of [usedAtSpring, usedAtSessiond])
        await redis.servers[0].call('HSET', `spring:session:sessions:${springId}`, 'maxInactiveInterval', interval);

      for (const end = Date.now() + (IDLE_SECONDS + 1) * 1000; Date.now() < end; await pause(200)) {
        await usedAtSpring.userAtSpring();
        await usedAtSessiond.send(node, 'GET', '/sessions/auth');
      }
      expect(await usedAtSpring.userAtSessiond()).to.include({ name: 'alice' });
      expect(await usedAtSessiond.userAtSpring()).to.eql(USER);

      await pause((IDLE_SECONDS + 1) * 1000);
      expect(await usedAtSpring.userAtSessiond()).to.equal('IDLE_TIMEOUT');
      expect(await usedAtSessiond.userAtSpring()).to.equal(undefined);
    });

    it("shares a login when it is started with the application's own settings file and variables", async () => {
      const env = { SPRING_DATA_REDIS_PORT: redis.servers[0].port, SESSIOND_REDIS_SPRING_BOOT_VERSION: BOOT_VERSION };
      const file = join(EXAMPLE, 'src/main/resources/application.properties');
      const serving = await own(
        launch(process.execPath, [CLI, 'serve', '--config', file, '--port', 0], {
          cwd: tempDir(),
          env: { ...env, SESSIOND_REDIS_SPRING_SERIALIZER: serializer, SPRING_PROFILES_ACTIVE: repository },
        }),
      );
      const [, url] = await until(() => serving.stdout.match(/"url":"([^"]+)"/), 'sessiond to listen');
      browser = new Browser(spring, clientFor(url));
      await browser.signInAtSpring('user');
      expect(await browser.userAtSessiond()).to.eql(USER);
    });

    it('passes attributes both ways', async () => {
      await browser.signInAtSpring('user');
      const attributes = `/admin/sessions/${await browser.sessionId()}/attributes`;
      const cart = { items: [{ name: 'tea 🙂', price: 2.5, count: 2 }], at: 1_704_355_200_000, gift: false };
      await node.put(`${attributes}/note.ours`, { ...admin, json: cart });
      expect((await browser.send(spring, 'GET', '/notes/ours')).body).to.eql({ value: cart });
      await browser.setNoteAtSpring('theirs', cart);
      expect((await node.get(attributes, admin)).body).to.eql({ 'note.ours': cart, 'note.theirs': cart });
    });

    for (const [when, springSettings] of [
      ['', {}],
      [', also if sessiond writes no context', { securityVersion: 'off' }],
    ]) {
      it(`gives a second person in an administrator's browser only their own rights${when}`, async () => {
        await start({}, springSettings);
        await browser.signInAtSessiond('root');
        const administrator = browser.copy();
        await browser.signInAtSpring('user');

        await node.delete('/admin/sessions/user/root', admin);
        expect([await browser.userAtSessiond(), await browser.userAtSpring()]).to.eql([USER, USER]);
        expect((await browser.send(node, 'GET', '/sessions/current')).body.username).to.equal('user');
        expect((await browser.send(node, 'GET', '/admin/sessions')).status).to.equal(403);
        expect(await administrator.userAtSessiond()).to.equal('LOGOUT');
      });
    }

    it('writes no attribute value that Spring cannot read', async () => {
      await browser.signInAtSessiond('alice');
      const path = `/admin/sessions/${await browser.sessionId()}/attributes/note.any`;
      const deep = (depth) => (depth === 0 ? 1 : depth % 2 ? [deep(depth - 1)] : { inner: deep(depth - 1) });
      const mayBeRefused = [{ '@class': 'java.io.File' }, { '\ud800': 1 }, { ['k'.repeat(60_000)]: 1 }, '\udc00'];
      const values = [
        ...Object.values(SAMPLES).filter((value) => JSON.stringify(value).length < 60_000),
        ...[null, [], {}, deep(64), 2 ** 31, -(2 ** 53), 1e308, 5e-324, ['java.io.File', 'x'], { '@id': 1, '': 2 }],
        { ['k'.repeat(48_000)]: 1 },
        ...fc.sample(fc.json({ stringUnit: 'binary' }), { seed: 18, numRuns: 100 }).map((text) => JSON.parse(text)),
      ];
      for (const value of [...values, ...mayBeRefused]) {
        const { status } = await node.put(path, { ...admin, body: JSON.stringify(value), json: true });
        if (mayBeRefused.includes(value)) {
          expect(status).to.be.oneOf([204, 400]);
          expect(await browser.userAtSpring()).to.include({ name: 'alice' });
        } else {
          const { body } = await browser.send(spring, 'GET', '/notes/any');
          expect(body, JSON.stringify(value)).to.eql(JSON.parse(JSON.stringify({ value })));
        }
      }
    });

    it('writes no user that Spring cannot read', async () => {
      const roles = Array.from({ length: 100 }, (_, index) => `ROLE_${index}`);
      for (const user of [
        { name: 'zoë/名 🙂"\\', roles: ['a,b', '名', '🙂'] },
        { name: 'x'.repeat(255), roles },
        { name: ' ', roles: [] },
        { name: '42', roles: ['TWICE', 'TWICE'] },
      ]) {
        const created = await createdByBackEnd(user.name, { roles: user.roles });
        expect(await created.userAtSpring()).to.eql({ ...user, roles: user.roles.toSorted() });
      }
      const blank = await node.post('/admin/sessions', { ...admin, json: { userId: 'alice', roles: ['\u2003'] } });
      expect(blank.status).to.equal(400);
    });
  });
}
