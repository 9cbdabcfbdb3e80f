import { expect } from 'chai';
import { idOf } from '../../library/shop.js';
import { stoppedAfterEach } from '../../support/machine.js';
import { auditRows, startNode } from '../../support/nodes.js';
import { withRedis } from '../../support/redis.js';
import { stompClient } from '../../support/sockets.js';
import { atOnce, until } from '../../support/wait.js';

const admin = { admin: true };
const LATER_FORMAT = ['HSET', 'identity', '2\nsomething new'];
const DAMAGE = {
  'of a later format': [LATER_FORMAT],
  'with a damaged identity': [['HSET', 'identity', 'garbage']],
  'with a damaged profile': [['HSET', 'identity', '1\n1\n0\nalice\n{oops']],
  'with a damaged state': [['HSET', 'state', 'garbage']],
  'with no state': [['HDEL', 'state']],
  'with a time that is no number': [['HSET', 'lastAccessedTime', 'noon']],
  'with a time that has a fraction': [['HSET', 'lastAccessedTime', '9999999999999.0']],
  'with a timeout that has an exponent': [['HSET', 'maxInactiveInterval', '1.8e3']],
  'with no timeout': [['HDEL', 'maxInactiveInterval']],
  'that is not a hash': [['DEL'], ['SET', 'garbage']],
};

for (const layout of ['native', 'spring']) {
  describe(`unreadable records in the ${layout} layout`, () => {
    const redis = withRedis();
    const own = stoppedAfterEach();
    const call = (...command) => redis.servers[0].call(...command);
    let node;
    beforeEach(() => call('FLUSHALL'));

    async function start(config) {
      const more = { 'session.cookie': { base64: false }, ...config };
      node = await own(startNode({ redis: redis.settings({ layout }), ...more }));
    }
    /** Creates a session for Alice. Returns its token, and the ID, key and key prefix that it is stored under. */
    async function create(more) {
      const { token } = await node.create('alice', more);
      const id = node.logs().findLast(({ msg }) => msg === 'Session created').sessionId;
      // A session with a very short timeout may already have been swept.
      const [key] = await call('KEYS', `*:sessions:${id}`);
      return { token, id, key, prefix: key?.replace(/sessions:[^:]*$/, '') };
    }
    const apply = async (key, commands) => {
      for (const [name, ...args] of commands) await call(name, key, ...args);
    };
    const warningsOf = (key) => node.logs().filter((line) => line.level === 'warn' && line.key === key);
    const hasEnded = ({ id }) => node.logs().some(({ msg, sessionId }) => msg === 'Session ended' && sessionId === id);

    it('do not let a session escape a forced logout when its index entry has a different login time', async () => {
      await start();
      const { token, key } = await create();
      const identity = await call('HGET', key, 'identity');
      await call(
        'HSET',
        key,
        'identity',
        identity.replace(/^1\n(\d+)/, (_, time) => `1\n${time - 1}`),
      );
      expect((await node.delete('/admin/sessions/user/alice', admin)).body.terminatedCount).to.equal(1);
      expect(await node.verdict(token)).to.equal('FORCE_LOGOUT');
      expect([...(await call('KEYS', '*:deadlines')), ...(await call('KEYS', '*:user:alice'))]).to.eql([]);
    });

    for (const [name, commands] of Object.entries(DAMAGE)) {
      it(`are skipped by the list, the sweep, a login and a forced logout, for a session ${name}`, async () => {
        await start({ 'session.concurrency.maximum-sessions': 3 });
        const bad = await create();
        const intact = await create();
        await apply(bad.key, commands);
        await call(
          'ZADD',
          `${bad.prefix}deadlines`,
          1,
          (await call('ZRANGE', `${bad.prefix}deadlines`, 0, -1)).find((it) => it.startsWith(bad.id)),
        );
        const before = await redis.servers[0].callForBytes('DUMP', bad.key);

        const brief = await create({ timeout: '10ms' });
        await until(() => hasEnded(brief), 'the sweep', 5000);
        expect((await node.get('/sessions/validate', { token: bad.token })).status).to.be.oneOf([401, 503]);
        expect((await node.get('/admin/sessions', admin)).body.content.map((row) => row.sessionId)).to.eql([intact.id]);
        expect((await node.get('/admin/sessions/user/alice', admin)).body).to.have.length(1);
        expect((await node.get('/admin/sessions/stats', admin)).status).to.equal(200);
        await create();
        expect((await node.login('alice', { cookie: bad.token })).status).to.equal(200);
        expect(await node.verdict(intact.token)).to.equal('valid');
        expect((await node.delete('/admin/sessions/user/alice', admin)).body.terminatedCount).to.equal(3);
        expect(await node.verdict(intact.token)).to.equal('FORCE_LOGOUT');

        expect(await redis.servers[0].callForBytes('DUMP', bad.key)).to.eql(before);
        expect(warningsOf(bad.key)).to.have.length(1);
        expect((await node.get('/metrics', admin)).text).to.include(
          'sessiond_unreadable_records_total{kind="session"} 1',
        );
      });
    }

    it('are skipped even when there are more of them than fit in one batch', async () => {
      await start();
      const bad = await atOnce(120, () => node.create('alice', { timeout: '1h' }));
      const { prefix } = await create();
      for (const entry of await call('ZRANGE', `${prefix}deadlines`, 0, -1)) {
        await apply(`${prefix}sessions:${entry.split('|')[0]}`, [LATER_FORMAT]);
        await call('ZADD', `${prefix}deadlines`, 1, entry);
      }
      const [brief, intact] = [await create({ timeout: '10ms' }), await create()];
      await until(() => hasEnded(brief), 'the sweep', 5000);
      expect((await node.delete('/admin/sessions/user/alice', admin)).body.terminatedCount).to.equal(1);
      await create();
      expect((await node.delete('/admin/sessions?all=true', admin)).body.terminatedCount).to.equal(1);
      expect([await node.verdict(intact.token), await node.verdict(bad[0].token)]).to.eql([
        'FORCE_LOGOUT',
        'STORE_UNAVAILABLE',
      ]);
    });

    it('do not block a valid cookie sent with a later-format one, but make a logout of both return 503', async () => {
      await start();
      const [bad, intact] = [await create(), await create()];
      await apply(bad.key, [LATER_FORMAT]);
      const headers = { cookie: `SESSION_ID=${bad.token}; SESSION_ID=${intact.token}` };
      expect((await node.get('/sessions/validate', { headers })).status).to.equal(200);
      expect((await node.post('/sessions/logout', { headers })).status).to.equal(503);
      expect(await node.verdict(intact.token)).to.equal('LOGOUT');
    });

    it('are skipped in the indexes and the statistics', async () => {
      await start({ 'session.concurrency.maximum-sessions': 2 });
      const intact = await create();
      const { prefix } = intact;
      for (const index of ['deadlines', 'anonymous', 'logins', 'user:alice'])
        await call('ZADD', prefix + index, 1, 'garbage');
      const quarter = Math.floor(Date.now() / 900_000);
      await call('HSET', `${prefix}tallies:${Math.floor(quarter / 96)}`, 'garbage', 1, `${quarter}:ended`, 'many');

      const brief = await create({ timeout: '10ms' });
      await until(() => hasEnded(brief), 'the sweep', 5000);
      expect((await node.get('/admin/sessions', admin)).body.content).to.have.length(1);
      expect((await node.get('/admin/sessions/user/alice', admin)).body).to.have.length(1);
      expect((await node.get('/admin/sessions/stats', admin)).body.totalSessions).to.equal(1);
      expect((await node.delete('/admin/sessions/user/alice', admin)).body.terminatedCount).to.equal(1);
      expect(await node.verdict(intact.token)).to.equal('FORCE_LOGOUT');
      expect(warningsOf(`${prefix}deadlines`)).to.have.length(1);
    });

    it("do not prevent ending a user's sessions when the user's index has the wrong type", async () => {
      await start();
      const { prefix, token } = await create();
      await apply(`${prefix}user:alice`, [['DEL'], ['SET', 'garbage']]);
      expect((await node.delete('/admin/sessions/user/alice', admin)).body.terminatedCount).to.equal(1);
      expect(await node.verdict(token)).to.equal('FORCE_LOGOUT');
    });

    it('do not block the audit events queued behind many that are damaged or in a later format', async () => {
      await start();
      const { prefix } = await create();
      const damaged = [
        '2\nsomething new',
        '1\nended\nx\nalice\nnoon\n[null,null]\n{"code":"LOGOUT"}',
        '1\nended\nx\nalice\n1\n[null,null]\n{"code":"NEW"}',
      ];
      await atOnce(450, (index) => call('XADD', `${prefix}events`, '*', 'event', damaged[index % 3]));
      const [incidents] = layout === 'native' ? [prefix.replace(/\{.*\}/, '{53t}')] : [prefix];
      await call('HSET', `${incidents}incidents`, 'x', '1\nx\n1\nnoon\n{"type":"LOGIN_FAILED","reason":"X"}');
      const { id } = await create();
      await until(async () => (await auditRows(node)).some(({ sessionId }) => sessionId === id), 'the row', 8000);
      expect(await call('XLEN', `${prefix}events`)).to.be.at.least(450);
      expect(warningsOf(`${prefix}events`)).to.have.length(450);
    });

    it("do not prevent opening and listing a user's sockets", async () => {
      await start({ 'websocket.session.max-sessions-per-user': 1 });
      const { prefix, token } = await create();
      await call('ZADD', `${prefix}sockets:alice`, Date.now() + 60_000, 'garbage');
      const first = await own(stompClient(node, { token }));
      await own(stompClient(node, { token }));
      expect(await first.closed()).to.equal(4000);
      expect((await node.get('/admin/connections/user/alice', admin)).body).to.have.length(1);
    });

    if (layout === 'spring') return;

    it("do not prevent reading a session's other attributes", async () => {
      await start();
      const { key, token } = await create({ attributes: { cart: [1] } });
      await call('HSET', key, 'sessionAttr:broken', '{oops');
      expect((await node.get(`/admin/sessions/${idOf(token)}/attributes`, admin)).body).to.eql({ cart: [1] });
    });
  });
}
