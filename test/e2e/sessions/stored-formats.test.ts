// Checks that data stored by released versions can still be read. Never edit these fixtures: add new ones for a new
// format.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { stoppedAfterEach } from '../../support/machine.js';
import { auditRows, startNode } from '../../support/nodes.js';
import { withRedis } from '../../support/redis.js';
import { DATABASES, execute, withDatabase } from '../../support/sql.js';
import { until } from '../../support/wait.js';
import { expectVersion1, storedFixture } from './engine-records.js';

const pathOf = (name) => fileURLToPath(new URL(`../../fixtures/stored/v1/${name}`, import.meta.url));
const ZOE = { userId: 'zoë/名', username: 'Zoë 🙂', roles: ['ROLE_USER', 'ROLE_X'] };
const admin = { admin: true };

describe('version 1 of', () => {
  const own = stoppedAfterEach();

  describe('the Redis keys and tokens', () => {
    const redis = withRedis();

    /** Loads a fixture into Redis and returns its tokens. Its sessions have timeouts of decades, so they stay valid. */
    async function restore(name) {
      const { tokens, commands } = JSON.parse(readFileSync(pathOf(name), 'utf8'));
      const decode = (argument) => (argument.base64 ? Buffer.from(argument.base64, 'base64') : argument);
      for (const command of [['FLUSHALL'], ...commands]) await redis.servers[0].call(...command.map(decode));
      return tokens;
    }
    const start = (config) => own(startNode({ redis: redis.settings({ namespace: 'session' }), ...config }));
    const current = async (node, cookie, query = '') => (await node.get(`/sessions/current${query}`, { cookie })).body;

    for (const [file, settings] of [
      ['redis.json', { namespace: 'session' }],
      ['redis-spring.json', { namespace: 'spring:session', layout: 'spring' }],
    ]) {
      it(`can be read from ${file}: a session with its attributes and indexes, an ended session, and queued audit events`, async () => {
        const { live, ended } = await restore(file);
        const node = await start({ redis: redis.settings(settings) });
        const { sessionId, ...row } = (await node.get('/admin/sessions', admin)).body.content.at(-1);
        expect(row).to.include({ userId: ZOE.userId, ipAddress: '127.0.0.1', userAgent: 'Browser/1.0' });
        expect(await current(node, live)).to.deep.include(ZOE);
        const attributes = await node.get(`/admin/sessions/${sessionId}/attributes`, admin);
        expect(attributes.body).to.eql({ cart: [1, { name: 'tea 🙂' }], count: 5e9 });
        expect(await node.verdict(ended)).to.equal('LOGOUT');

        await node.delete(`/admin/sessions/user/${encodeURIComponent(ZOE.userId)}`, admin);
        expect(await node.verdict(live)).to.equal('FORCE_LOGOUT');
        const types = async (query) => (await auditRows(node, query)).map(({ eventType }) => eventType).join();
        await until(async () => (await types(`sessionId=${sessionId}`)) === 'FORCE_LOGOUT,LOGIN');
        await until(async () => (await types('userId=bob')).endsWith('LOGOUT,LOGIN'));
      });
    }

    for (const [file, serializer] of [
      ['redis-spring.json', 'json'],
      ['redis-spring-jdk.json', 'jdk'],
    ]) {
      it(`can be read from ${file} with redis.spring.boot-version set`, async () => {
        const { live } = await restore(file);
        const spring = { bootVersion: '3.5', serializer };
        const node = await start({ redis: redis.settings({ namespace: 'spring:session', spring }) });
        const { sessionId, ...user } = (await node.get('/sessions/current', { token: live })).body;
        expect(user).to.deep.include(ZOE);
        const attributes = await node.get(`/admin/sessions/${sessionId}/attributes`, admin);
        expect(attributes.body).to.eql({ cart: [1, { name: 'tea 🙂' }], count: 5e9 });
      });
    }

    it('accepts an id-only token, a rotated token, and a cookie with two accounts', async () => {
      const { idOnly, beforeRotation, afterRotation, twoAccounts } = await restore('redis.json');
      expect(await current(await start({ 'session.token-format': 'id-only' }), idOnly)).to.include({ userId: 'carol' });

      const node = await start({ 'session.accounts.enabled': true });
      expect((await node.get('/sessions/validate', { cookie: beforeRotation })).cookie).to.equal(afterRotation);
      expect(await current(node, afterRotation)).to.include({ userId: 'alice' });
      expect(await current(node, twoAccounts)).to.include({ userId: 'bob' });
      expect(await current(node, twoAccounts, '?_s=1')).to.include({ userId: 'root' });
    });
  });

  for (const kind of DATABASES) {
    describe(`the tables in ${kind}`, () => {
      const database = withDatabase(kind);

      it('can be read and changed, for sessions', async () => {
        const { tokens, schema, rows } = storedFixture('sql-store.json');
        const url = await database.create();
        const inserts = rows.map((row) => [
          `INSERT INTO t_session_store (${Object.keys(row)}) VALUES (${Object.keys(row).fill('?')})`,
          Object.values(row),
        ]);
        await execute(url, ...schema[kind], ...inserts);
        await expectVersion1({ 'sql.url': url }, tokens, own);
      });

      it('can be read and accept new rows, for the audit log', async () => {
        const url = await database.create();
        await execute(
          url,
          ...readFileSync(pathOf(`audit-${kind}.sql`), 'utf8')
            .trim()
            .split(/;$/m)
            .filter(Boolean),
        );
        const node = await own(startNode({ 'audit.url': url }));
        await node.create('alice');
        await until(async () => (await auditRows(node)).length === 3);

        const sessionId = '3f0c1e52-7a4b-4c1d-9e2f-5b6a7c8d9e0f';
        const [end, start] = await auditRows(node, `userId=${encodeURIComponent('zoë/名🙂')}`);
        expect(start).to.eql({
          eventId: `${sessionId}:start`,
          eventType: 'LOGIN',
          sessionId,
          userId: 'zoë/名🙂',
          ipAddress: '2001:db8::1',
          userAgent: 'Browser/1.0',
          eventTime: '2026-01-15T12:00:00.123Z',
          additionalInfo: { actor: 'admin-token' },
        });
        expect(end).to.deep.include({
          eventType: 'EXPIRED',
          ipAddress: null,
          additionalInfo: { reason: 'IDLE_TIMEOUT' },
        });
      });
    });
  }

  describe('the users file', () => {
    it('signs in its users with either kind of hash, and refuses the disabled user', async () => {
      const node = await own(startNode({ 'users.file': pathOf('users.yml') }));
      expect((await node.login(ZOE.userId)).body).to.deep.include(ZOE);
      expect([(await node.login('007')).status, (await node.login('gone')).status]).to.eql([200, 401]);
    });
  });
});
