import { randomUUID } from 'node:crypto';
import { expect } from 'chai';
import { recorded } from '../fixtures/java/samples.js';
import { startApp } from '../support/apps.js';
import { stoppedAfterEach } from '../support/machine.js';
import { auditRows, startNode } from '../support/nodes.js';
import { withRedis } from '../support/redis.js';
import { stompClient } from '../support/sockets.js';
import { atOnce, until } from '../support/wait.js';
import { CSRF_TOKEN, EVICTED, PRINCIPAL, springOn } from './repository.js';

const ALICE = { userId: 'alice', username: 'Alice 🙂', roles: ['ROLE_USER'], [PRINCIPAL]: 'alice' };
const MINUTE_MS = 60_000;

for (const [serializer, client] of [
  ['json', 'ioredis'],
  ['jdk', 'node-redis'],
]) {
  describe(`sharing sessions with Spring, in ${serializer} through ${client}`, () => {
    const own = stoppedAfterEach();
    const redis = withRedis();
    let spring;
    beforeEach(() => (spring = springOn(redis, serializer, { client })));

    const start = (config) => own(startNode({ redis: spring.settings, ...config }));
    const current = async (node, { cookie }) => (await node.get('/sessions/current', { cookie })).body;
    const verdicts = (node, ...sessions) => Promise.all(sessions.map(({ cookie }) => node.verdict(cookie)));
    const hasRows = async (node, types) => {
      await until(async () => (await auditRows(node)).length >= types.length, `the audit rows ${types}`);
      expect((await auditRows(node)).map(({ eventType }) => eventType)).to.have.members(types);
    };

    it("accepts Spring's session by cookie or header, with its user and attributes", async () => {
      const node = await start();
      const session = await spring.create({ ...ALICE, cart: [1, { at: 5e9 }], removed: Buffer.alloc(0) });
      const { sessionId, ...seen } = await current(node, session);
      expect(seen).to.deep.include({ userId: 'alice', username: 'Alice 🙂', roles: ['ROLE_USER'] });
      expect((await node.get('/sessions/validate', { token: session.id })).status).to.equal(200);
      const attributes = await node.get(`/admin/sessions/${sessionId}/attributes`, { admin: true });
      expect(attributes.body).to.eql({ cart: [1, { at: 5e9 }] });
      expect(await node.verdict(btoa(randomUUID()))).to.equal('NOT_FOUND');
    });

    it('lists, limits and audits a Spring session once when two nodes see it at once, and hides its ID', async () => {
      const node = await start({ 'session.concurrency.maximum-sessions': 1 });
      const nodes = [node, await start({ dataDir: node.settings.dataDir })];
      const session = await spring.create(ALICE);
      expect(await atOnce(10, (index) => nodes[index % 2].verdict(session.cookie))).to.eql(Array(10).fill('valid'));
      const list = await node.get('/admin/sessions', { admin: true });
      expect(list.body.totalElements).to.equal(1);

      await node.login('alice');
      expect(await node.verdict(session.cookie)).to.equal('SESSION_LIMIT');
      expect(await spring.find(session.id)).to.equal(undefined);
      await hasRows(node, ['LOGIN', 'LOGIN', 'EVICTED']);
      expect(JSON.stringify([list.body, await auditRows(node), node.logs()])).not.to.include(session.id);
    });

    it("extends a Spring session in all of Spring's keys", async () => {
      const node = await start();
      const earlier = Date.now() - 5 * MINUTE_MS;
      const { id, cookie } = await spring.create(ALICE, 600, earlier);
      expect((await node.post('/sessions/refresh', { cookie })).body.expiresIn).to.equal(600);
      const { createdAt, accessedAt, seconds } = await spring.find(id);
      expect([createdAt, seconds]).to.eql([earlier, 600]);
      expect(accessedAt).to.be.at.least(earlier + 5 * MINUTE_MS);
      expect(await spring.ttlOf(`sessions:${id}`)).to.be.within(870, 900);
      expect(await spring.ttlOf(`sessions:expires:${id}`)).to.be.within(570, 600);
      expect(await spring.expiringWith(accessedAt + 600_000)).to.eql([`expires:${id}`]);
      expect(await spring.expiringWith(earlier + 600_000)).to.eql([]);
    });

    it('creates a session that Spring can find, and ends it as Spring would', async () => {
      const node = await start();
      const { cookie, setCookie } = await node.login('alice');
      const id = atob(cookie);
      expect(setCookie).not.to.include('Max-Age');
      expect(await spring.find(id)).to.include({ seconds: 1800 });
      const attributes = await Promise.all(['userId', 'roles', PRINCIPAL].map((name) => spring.attribute(id, name)));
      expect(attributes).to.eql(['alice', ['ROLE_USER'], 'alice']);
      expect(await spring.indexOf('alice')).to.eql([id]);

      await node.post('/sessions/logout', { cookie });
      expect(await spring.find(id)).to.equal(undefined);
      expect([await spring.indexOf('alice'), await spring.ttlOf(`sessions:expires:${id}`)]).to.eql([[], -2]);
      await spring.access(id);
      expect(await node.verdict(cookie)).to.equal('LOGOUT');
    });

    it("ends all of a user's sessions, including those listed only in Spring's index", async () => {
      const node = await start();
      const [seen, unseen, gone] = await atOnce(3, () => spring.create(ALICE));
      const bob = await spring.create({ [PRINCIPAL]: 'bob' });
      await current(node, seen);
      await spring.erase(gone.id);
      expect((await node.delete('/admin/sessions/user/alice', { admin: true })).body.terminatedCount).to.equal(2);
      expect([await spring.find(seen.id), await spring.find(unseen.id)]).to.eql([undefined, undefined]);
      expect(await verdicts(node, seen, unseen, bob)).to.eql(['FORCE_LOGOUT', 'FORCE_LOGOUT', 'valid']);
    });

    it("removes deleted sessions, and sessions whose user it cannot read, from Spring's index", async () => {
      const node = await start();
      const [gone, unreadable] = await atOnce(2, () => spring.create({ [PRINCIPAL]: 'alice' }));
      await spring.erase(gone.id);
      await spring.set(unreadable.id, { [PRINCIPAL]: '', SPRING_SECURITY_CONTEXT: Buffer.from([0xac]) });
      expect((await node.delete('/admin/sessions/user/alice', { admin: true })).body.terminatedCount).to.equal(1);
      expect([await spring.find(unreadable.id), await spring.indexOf('alice')]).to.eql([undefined, []]);
    });

    it("keeps the caller's own session when it ends the others", async () => {
      const node = await start();
      const [mine, other] = await atOnce(2, () => spring.create(ALICE));
      expect((await node.delete('/sessions', mine)).body).to.eql({ terminatedCount: 1 });
      expect(await verdicts(node, mine, other)).to.eql(['valid', 'FORCE_LOGOUT']);
      expect(await spring.indexOf('alice')).to.eql([mine.id]);
    });

    it('closes the sockets of sessions that Spring has deleted or evicted, and refuses them', async () => {
      const node = await start();
      const sessions = await atOnce(3, () => spring.create(ALICE));
      const sockets = await atOnce(3, (index) => own(stompClient(node, { cookie: sessions[index].cookie })));
      const [deleted, erased, evicted] = sessions;
      await Promise.all([
        spring.delete(deleted.id),
        spring.erase(erased.id),
        spring.set(evicted.id, { [EVICTED]: true }),
      ]);
      expect(await Promise.all(sockets.map((socket) => socket.closed()))).to.eql([1008, 1008, 1008]);
      expect(sockets.map(({ notices }) => notices[0].code)).to.eql(['LOGOUT', 'LOGOUT', 'SESSION_LIMIT']);
      expect(await verdicts(node, ...sessions)).to.eql(['LOGOUT', 'LOGOUT', 'SESSION_LIMIT']);
      await hasRows(node, ['LOGIN', 'LOGIN', 'LOGIN', 'LOGOUT', 'LOGOUT', 'EVICTED']);
    });

    it('never adopts a session that had ended before it was seen', async () => {
      const node = await start();
      const deleted = await spring.create(ALICE);
      await spring.delete(deleted.id);
      const others = [
        await spring.create({ ...ALICE, [EVICTED]: true }),
        await spring.create(ALICE, 1, Date.now() - 2000),
      ];
      expect(await verdicts(node, deleted, ...others)).to.eql(['LOGOUT', 'SESSION_LIMIT', 'IDLE_TIMEOUT']);
      expect((await node.get('/admin/sessions', { admin: true })).body.totalElements).to.equal(0);
    });

    it('expires an idle session, but not one that Spring keeps alive or never expires', async () => {
      const node = await start();
      const almostOver = Date.now() - 597_000;
      const [kept, idle] = await atOnce(2, () => spring.create(ALICE, 600, almostOver));
      const endless = await spring.create(ALICE, -1, almostOver - 60 * MINUTE_MS);
      expect(await verdicts(node, kept, endless, idle)).to.eql(['valid', 'valid', 'valid']);
      await spring.access(kept.id, 600);
      await hasRows(node, ['LOGIN', 'LOGIN', 'LOGIN', 'EXPIRED']);
      expect(await verdicts(node, kept, endless, idle)).to.eql(['valid', 'valid', 'IDLE_TIMEOUT']);
      await node.post('/sessions/refresh', endless);
      expect(await spring.find(endless.id)).to.include({ seconds: -1 });
    });

    it('follows a login, a change of roles and a change of user that Spring makes under one ID', async () => {
      const node = await start();
      const session = await spring.create({ cart: 1 });
      expect(await node.verdict(session.cookie)).to.equal('NOT_FOUND');
      await spring.set(session.id, ALICE);
      expect(await current(node, session)).to.deep.include({ roles: ['ROLE_USER'] });
      await spring.set(session.id, { roles: ['ROLE_OTHER'] });
      expect(await current(node, session)).to.deep.include({ roles: ['ROLE_OTHER'] });

      const socket = await own(stompClient(node, { cookie: session.cookie }));
      const inbox = await socket.subscribe('/topic/a');
      await spring.set(session.id, { userId: 'bob' });
      socket.client.publish({ destination: '/topic/a', body: 'as alice' });
      expect([await socket.closed(), socket.notices[0].code]).to.eql([1008, 'REPLACED']);
      expect(inbox).to.eql([]);
      expect(await current(node, session)).to.include({ userId: 'bob' });
    });

    it('keeps what it cannot decode byte for byte, through writes and a login', async () => {
      const addRoutes = (router) =>
        router.post('/cart', (ctx) => void (ctx.session.set('cart', [2]), (ctx.status = 204)));
      const app = await own(startApp({ redis: spring.settings }, addRoutes));
      const opaque = {
        basket: recorded('written', serializer, 'basket'),
        junk: Buffer.from([0xff, 0, 0xac]),
        small: recorded('written', serializer, 'smallLong'),
      };
      const session = await spring.create({ ...opaque, cart: [1] });
      expect((await app.post('/cart', session)).status).to.equal(204);
      expect(await spring.attribute(session.id, 'cart')).to.eql([2]);

      const id = atob((await app.login('alice', { cookie: session.cookie })).cookie);
      expect(id).not.to.equal(session.id);
      for (const [name, bytes] of Object.entries(opaque)) expect(await spring.bytesOf(id, name), name).to.eql(bytes);
      expect([await spring.attribute(id, 'cart'), await spring.find(session.id)]).to.eql([[2], undefined]);
    });

    it('copies no attributes at login from a session whose user only Spring can decode', async () => {
      const node = await start();
      const strangers = [
        { SPRING_SECURITY_CONTEXT: Buffer.from([0xac]) },
        {
          SPRING_SECURITY_CONTEXT: { authentication: { authenticated: true, principal: { email: 'bob@example.com' } } },
        },
        { userId: recorded('written', serializer, 'basket') },
      ];
      for (const stranger of strangers) {
        const { cookie } = await spring.create({ ...stranger, cart: [1] });
        const id = atob((await node.login('alice', { cookie })).cookie);
        expect([await spring.bytesOf(id, 'cart'), await spring.bytesOf(id, 'SPRING_SECURITY_CONTEXT')]).to.eql([
          null,
          null,
        ]);
      }
    });

    it("drops Spring Security's CSRF token at login, because a session fixation attacker would know it", async () => {
      const node = await start();
      const { cookie } = await spring.create({ [CSRF_TOKEN]: recorded('written', serializer, 'basket'), cart: [1] });
      const id = atob((await node.login('alice', { cookie })).cookie);
      expect([await spring.bytesOf(id, CSRF_TOKEN), await spring.attribute(id, 'cart')]).to.eql([null, [1]]);
    });

    it("neither shows nor writes Spring Security's attributes, and a login keeps its saved request", async () => {
      const node = await start();
      const attributes = {
        [PRINCIPAL]: 'alice',
        [CSRF_TOKEN]: 'secret',
        SPRING_SECURITY_CONTEXT: recorded('written', serializer, 'context.form'),
        SPRING_SECURITY_SAVED_REQUEST: 'cookies',
        'org.springframework.security.oauth2.client.web.HttpSessionOAuth2AuthorizedClientRepository.AUTHORIZED_CLIENTS':
          {},
      };
      const session = await spring.create(attributes);
      const { sessionId } = await current(node, session);
      for (const name of Object.keys(attributes)) {
        const path = `/admin/sessions/${sessionId}/attributes/${name}`;
        const responses = [await node.get(path, { admin: true }), await node.put(path, { admin: true, json: 'root' })];
        expect(responses.map(({ status }) => status)).to.eql([404, 400]);
      }
      const id = atob((await node.login('alice', session)).cookie);
      expect(await spring.attribute(id, 'SPRING_SECURITY_SAVED_REQUEST')).to.equal('cookies');
    });

    it('removes, but does not overwrite, an attribute that Spring casts to its own class', async () => {
      const node = await start();
      const name = 'org.springframework.web.servlet.i18n.SessionLocaleResolver.LOCALE';
      const session = await spring.create({ ...ALICE, [name]: 'de' });
      const path = `/admin/sessions/${(await current(node, session)).sessionId}/attributes/${name}`;
      expect((await node.put(path, { admin: true, json: 'fr' })).status).to.equal(400);
      expect((await node.delete(path, { admin: true })).status).to.equal(204);
      expect(await spring.bytesOf(session.id, name)).to.equal(null);
    });

    it('signs the user out when Spring removes the security context but keeps the session', async () => {
      const node = await start({ redis: { ...spring.settings, spring: { serializer, securityVersion: '6.5' } } });
      const { cookie } = await node.login('alice');
      expect([await spring.bytesOf(atob(cookie), PRINCIPAL), await node.verdict(cookie)]).to.eql([null, 'valid']);
      await spring.set(atob(cookie), { SPRING_SECURITY_CONTEXT: Buffer.alloc(0) });
      expect(await node.verdict(cookie)).to.equal('NOT_FOUND');
    });

    it('does not fall back on an earlier user when Spring removes the context of a later one', async () => {
      const node = await start();
      const [current, older] = [await node.login('root'), await node.login('root')].map(({ cookie }) => atob(cookie));
      // The first release wrote neither of these fields. The session gets them back when it is next seen.
      const [server, { namespace }] = [redis.servers[0], spring.settings];
      await server.call('HDEL', `${namespace}:sessions:${older}`, 'sessiondLogin');
      for (const { key } of await redis.keys(`${namespace}:sessiond:sessions:*`))
        await server.call('HDEL', key, 'springPolicy');
      expect(await node.verdict(btoa(older))).to.equal('valid');

      const moved = [await spring.rename(current), await spring.rename(older)];
      expect(await verdicts(node, ...moved)).to.eql(['NOT_FOUND', 'NOT_FOUND']);
      expect(JSON.stringify(node.logs())).to.include('redis.spring.user-source');
    });

    it("does not give an earlier user's roles to a user whom the application names only by userId", async () => {
      const node = await start({ redis: { ...spring.settings, spring: { serializer, userSource: 'attributes' } } });
      const moved = await spring.rename(atob((await node.login('root')).cookie));
      const context = recorded('written', serializer, 'context.form');
      await spring.set(moved.id, { userId: '42', SPRING_SECURITY_CONTEXT: context });
      expect(await current(node, moved)).to.deep.include({ userId: '42', roles: ['ROLE_A', 'ROLE_B'] });
    });

    for (const fixation of ['change-session-id', 'none']) {
      it(`drops a context that has more roles than a new login, with the fixation ${fixation}`, async () => {
        const node = await start({ 'session.fixation': fixation });
        const session = await spring.create({
          SPRING_SECURITY_CONTEXT: recorded('written', serializer, 'context.form'),
        });
        const login = await node.login('alice', session);
        expect(await spring.bytesOf(atob(login.cookie), 'SPRING_SECURITY_CONTEXT')).to.equal(null);
        expect(await current(node, login)).to.deep.include({ roles: ['ROLE_USER'] });
      });
    }

    it('keeps the roles of a login that copied an older context, as the first release does', async () => {
      const earlier = await start({ redis: { ...spring.settings, spring: { serializer, userSource: 'attributes' } } });
      const session = await spring.create({ SPRING_SECURITY_CONTEXT: recorded('written', serializer, 'context.form') });
      const login = await earlier.login('alice', session);
      expect(await spring.bytesOf(atob(login.cookie), 'SPRING_SECURITY_CONTEXT')).not.to.equal(null);
      expect(await current(await start(), login)).to.deep.include({ roles: ['ROLE_USER'] });
    });

    it('removes a context whose principal it cannot write when it changes the roles, and counts the login as old', async () => {
      const node = await start({ redis: { ...spring.settings, spring: { serializer, securityVersion: '6.5' } } });
      const session = await spring.create({ SPRING_SECURITY_CONTEXT: recorded('written', serializer, 'context.oidc') });
      expect((await node.get('/sessions/auth?max-age=3600', session)).body.code).to.equal('REAUTHENTICATION_REQUIRED');
      await node.put('/admin/sessions/user/a1/roles', { admin: true, json: { roles: ['NEW'] } });
      expect(await spring.bytesOf(session.id, 'SPRING_SECURITY_CONTEXT')).to.equal(null);
      const [row] = (await node.get('/admin/sessions/user/a1', { admin: true })).body;
      expect(row).to.deep.include({ roles: ['NEW'], loginMethod: 'spring' });
    });

    it('corrects the user that a node of the first release has recorded for a session', async () => {
      const node = await start();
      const context = recorded('written', serializer, 'context.form');
      const session = await spring.create({ userId: 'root', roles: ['ROLE_ADMIN'], SPRING_SECURITY_CONTEXT: context });
      // The first release preferred the attributes, as this node does, and wrote no springPolicy field.
      const earlier = await start({ redis: { ...spring.settings, spring: { serializer, userSource: 'attributes' } } });
      await current(earlier, session);
      const [{ sessionId, userId }] = (await earlier.get('/admin/sessions', { admin: true })).body.content;
      const record = `${spring.settings.namespace}:sessiond:sessions:${sessionId}`;
      expect([userId, await redis.servers[0].call('HDEL', record, 'springPolicy')]).to.eql(['root', 1]);
      expect(await current(node, session)).to.deep.include({ userId: 'alice', roles: ['ROLE_A', 'ROLE_B'] });
    });

    it('applies changed settings to the sessions that it has already adopted, but keeps its own logins', async () => {
      const startWith = (more) =>
        start({ redis: { ...spring.settings, spring: { serializer, securityVersion: '7.0', ...more } } });
      const before = await startWith({});
      const firstFactor = await spring.create({
        SPRING_SECURITY_CONTEXT: recorded('written', serializer, 'context.firstFactor'),
      });
      const ours = await before.login('bob');
      // Spring may write the same context back with other bytes.
      const context = await spring.bytesOf(atob(ours.cookie), 'SPRING_SECURITY_CONTEXT');
      const rewritten = serializer === 'json' ? Buffer.from(`${context} `) : context;
      await spring.set(atob(ours.cookie), { SPRING_SECURITY_CONTEXT: rewritten });
      expect(await verdicts(before, firstFactor, ours)).to.eql(['valid', 'valid']);
      expect(JSON.stringify(before.logs())).to.include('redis.spring.required-authorities');

      const after = await startWith({ requiredAuthorities: ['FACTOR_PASSWORD', 'FACTOR_OTT'] });
      expect(await verdicts(after, firstFactor, ours)).to.eql(['NOT_FOUND', 'valid']);
      expect(await spring.find(firstFactor.id)).to.include({ seconds: 1800 });
    });

    it('names the setting when Spring uses the other serializer, and leaves the session alone', async () => {
      const node = await start();
      const other = springOn(redis, serializer === 'jdk' ? 'json' : 'jdk', { namespace: spring.settings.namespace });
      const { id, cookie } = await other.create(ALICE);
      expect(await node.verdict(cookie)).to.equal('NOT_FOUND');
      expect(JSON.stringify(node.logs())).to.include('redis.spring.serializer');
      expect(await other.find(id)).to.include({ seconds: 1800 });
    });
  });
}
