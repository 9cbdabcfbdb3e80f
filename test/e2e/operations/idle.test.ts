// These tests count commands. None of them measures time. Each wait gives up long before the periodic rescan is due.
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import sinon from 'sinon';
import { add, addExpired } from '../../../src/testing/sessions.js';
import { startShop } from '../../library/shop.js';
import { launch, stoppedAfterEach, tempDir } from '../../support/machine.js';
import { auditRows, startNode, testConfig } from '../../support/nodes.js';
import { withRedis } from '../../support/redis.js';
import { storageFor } from '../../support/storage.js';
import { atOnce, until } from '../../support/wait.js';

const DOOMED_NODE = fileURLToPath(new URL('doomed-node.js', import.meta.url));
const FAILED_LOGIN = { type: 'LOGIN_FAILED', reason: 'BAD_CREDENTIALS', userId: 'mallory' };

describe('an idle node', () => {
  const redis = withRedis();
  const own = stoppedAfterEach();
  const call = (...command) => redis.servers[0].call(...command);
  afterEach(() => sinon.restore());

  /** Counts commands, also those inside scripts, until the node has probed its subscription this many times. */
  async function commandsDuring(probes) {
    await call('CONFIG', 'RESETSTAT');
    return until(async () => {
      const lines = [...(await call('INFO', 'commandstats')).matchAll(/cmdstat_(?!info|config)(\S+):calls=(\d+)/g)];
      const counts = Object.fromEntries(lines.map(([, name, calls]) => [name, Number(calls)]));
      return counts.ping >= probes && counts;
    });
  }

  const untilIdle = () =>
    until(async () => {
      const { zrange, xrange } = await commandsDuring(2);
      return !zrange && !xrange;
    });

  it('sends at most five commands for each probe, of which there are two a second', async () => {
    const node = await own(startNode({ redis: redis.settings() }));
    await atOnce(200, (index) => node.create(`user${index}`));
    await until(async () => (await auditRows(node)).length === 200);
    await untilIdle();
    const counts = await commandsDuring(6);
    expect(counts).not.to.have.any.keys('zrange', 'zcount', 'xrange', 'hgetall', 'set');
    expect(Object.values(counts).reduce((sum, count) => sum + count)).to.be.at.most(5 * counts.ping);
  });

  for (const store of ['Redis', 'SQLite']) {
    it(`ends a killed node's new, shortened and anonymous sessions, and audits each user's once, in ${store}`, async () => {
      const url = `sqlite:${join(tempDir(), 'shared.db')}`;
      const config = { 'audit.url': url, ...(store === 'Redis' ? { redis: redis.settings() } : { 'sql.url': url }) };
      const survivor = await own(startShop(config));
      const ended = [];
      survivor.sessiond.events.on('session.ended', ({ sessionId }) => ended.push(sessionId));
      const { sessionId } = await survivor.create('dave');
      await until(async () => (await auditRows(survivor)).length === 1);

      const doomed = await own(launch(process.execPath, [DOOMED_NODE, JSON.stringify(testConfig(config)), sessionId]));
      const ids = await until(() => JSON.parse(doomed.stdout));
      await doomed.stop('SIGKILL');

      await until(async () => ended.length === 3 && (await auditRows(survivor)).length === 4);
      expect(ended).to.have.members(ids);
      expect((await auditRows(survivor, 'eventType=EXPIRED')).map(({ userId }) => userId)).to.have.members([
        'carol',
        'dave',
      ]);
    });
  }

  describe('whose background work is run by hand', () => {
    /** Runs one round of the sweep and the relay, and returns the audit events. */
    async function runRound({ expiry, backlog }) {
      await expiry.sweepIfDue();
      if (!(await backlog.mayHaveEvents())) return [];
      const batch = await backlog.takeAnnounced();
      await batch.acknowledge();
      return batch.events;
    }

    const settle = (node) =>
      until(async () => {
        await runRound(node);
        return !(await node.backlog.mayHaveEvents());
      });

    async function untilAudited(node, eventType) {
      return until(async () => (await runRound(node)).find((event) => event.eventType === eventType));
    }

    /** Opens an idle node, and another one. With `isMute`, Redis drops the messages that the other one publishes. */
    async function openNodes({ isMute = false } = {}) {
      const settings = redis.settings();
      await call('ACL', 'SETUSER', 'other', 'reset', 'on', '>secret', '~*', '+@all', ...(isMute ? ['-publish'] : []));
      // Redis 6.0 has no channel permissions.
      await call('ACL', 'SETUSER', 'other', 'allchannels').catch(() => undefined);
      const other = await own(storageFor({ redis: { ...settings, username: 'other', password: 'secret' } }));
      const node = await own(storageFor({ redis: settings }));
      await settle(node);
      return { node, other };
    }

    async function missAnExpiry() {
      const { node, other } = await openNodes({ isMute: true });
      await addExpired(other.store, 'alice');
      expect(await runRound(node)).to.eql([]);
      return node;
    }

    for (const type of ['pubsub', 'normal']) {
      it(`finds a session whose message it missed, after it has lost its ${type} connection`, async () => {
        const node = await missAnExpiry();
        await call('CLIENT', 'KILL', 'TYPE', type);
        await untilAudited(node, 'EXPIRED');
      });
    }

    it('finds a session whose message was lost without a trace, at the next rescan', async () => {
      const node = await missAnExpiry();
      const now = performance.now.bind(performance);
      sinon.stub(performance, 'now').callsFake(() => now() + 120_000);
      await untilAudited(node, 'EXPIRED');
    });

    it('needs no message for its own sessions', async () => {
      const { other } = await openNodes({ isMute: true });
      await settle(other);
      await addExpired(other.store, 'alice');
      await untilAudited(other, 'EXPIRED');
    });

    it('learns that a login which kept its session ID has shortened the timeout', async () => {
      const { node, other } = await openNodes();
      const { id } = await add(other.store, 'alice');
      await untilAudited(node, 'LOGIN');
      await settle(node);
      await add(other.store, 'alice', { id, replaces: id, idleTimeoutMs: 200 });
      await untilAudited(node, 'EXPIRED');
    });

    it("learns that another node has added to an incident's count", async () => {
      const { node, other } = await openNodes();
      for (let round = 0; round < 2; round++) {
        await other.backlog.addIncident(FAILED_LOGIN, 1);
        await untilAudited(node, 'LOGIN_FAILED');
        await settle(node);
      }
    });

    it('offers a batch again that was not acknowledged', async () => {
      const { node } = await openNodes();
      await add(node.store, 'alice');
      await until(async () => (await node.backlog.takeAnnounced()).events.length === 1);
      await untilAudited(node, 'LOGIN');
    });
  });
});
