import { expect } from 'chai';
import { startApp } from '../../support/apps.js';
import { needs, stoppedAfterEach } from '../../support/machine.js';
import { spawnNode, startNode } from '../../support/nodes.js';
import { CLIENTS, startRedis, withRedis } from '../../support/redis.js';
import { stompClient } from '../../support/sockets.js';
import { until } from '../../support/wait.js';

const idOf = ({ connected }) => connected.headers.session;
const listed = async (node) =>
  (await node.get('/admin/connections/user/alice', { admin: true })).body.map(({ connectionId }) => connectionId);

for (const topology of ['standalone', 'cluster']) {
  describe(`a node that is killed, on ${topology}`, () => {
    const redis = withRedis(topology);
    const own = stoppedAfterEach();

    it('loses its connection leases, so that its dead sockets do not cause a live one to be evicted', async () => {
      const config = { redis: redis.settings() };
      const [survivor, doomed] = await Promise.all([own(startNode(config)), own(spawnNode(config))]);
      const { token } = await survivor.create('alice');
      const open = (node) => own(stompClient(node, { token }));
      const live = [await open(survivor)];
      const deadSockets = [await open(doomed), await open(doomed)];
      expect(await listed(survivor)).to.eql([...live, ...deadSockets].map(idOf));

      await doomed.stop('SIGKILL');
      await until(async () => (await listed(survivor)).length === 1);
      live.push(await open(survivor), await open(survivor));
      expect(await listed(survivor)).to.eql(live.map(idOf));
      expect(await live[0].send('/pub/room')).to.equal('receipt');

      await open(survivor);
      expect(await live[0].closed()).to.equal(4000);
    });
  });
}

describe('a node that has missed the removal of a subscriber', () => {
  const redis = withRedis();
  const own = stoppedAfterEach();

  it("closes that user's socket when it is back, and no other", async () => {
    const config = { redis: redis.settings() };
    const [app, frozen] = await Promise.all([own(startApp(config)), own(spawnNode(config))]);
    const open = async (userId) => own(stompClient(frozen, { token: (await app.create(userId)).token }));
    const [alice, bob] = [await open('alice'), await open('bob')];
    await Promise.all([alice, bob].map((socket) => socket.subscribe('/topic/room')));

    frozen.process.child.kill('SIGSTOP');
    await redis.servers[0].call('CLIENT', 'KILL', 'TYPE', 'pubsub');
    await app.sessiond.stomp.unsubscribe('alice', '/topic/room');
    frozen.process.child.kill('SIGCONT');
    expect(await alice.closed()).to.equal(1013);
    expect(await bob.send('/topic/room')).to.equal('receipt');
  });
});

describe('sockets during a Redis outage', () => {
  needs('redis-server');
  const own = stoppedAfterEach();

  for (const client of CLIENTS) {
    it(`are refused at CONNECT, while open ones get an ERROR and work again afterwards, through ${client}`, async () => {
      const redis = await own(startRedis('standalone', { config: ['appendonly yes'] }));
      const node = await own(startNode({ redis: redis.settings({ client }) }));
      const { token } = await node.create('alice');
      const socket = await own(stompClient(node, { token }));
      const before = await socket.subscribe('/sub/before');

      await redis.servers[0].stop('SIGTERM');
      const [refused, response] = await Promise.all([
        own(stompClient(node, { token })),
        socket.send('/pub/before', 'lost'),
      ]);
      expect([refused.closeCode, refused.errors[0].code]).to.eql([1013, 'STORE_UNAVAILABLE']);
      expect(response).to.include({ type: 'ERROR', code: 'STORE_UNAVAILABLE' });
      const during = await socket.subscribe('/sub/during');
      const errors = node.logs().flatMap(({ level, msg }) => (level === 'error' ? msg : []));
      expect(errors).to.include.members([
        'WebSocket connection failed',
        'Redis connection failed during session operation',
      ]);

      await redis.servers[0].restart();
      await until(async () => (await redis.servers[0].call('PUBSUB', 'CHANNELS', '*/sub/*')).length === 2);
      for (const name of ['before', 'during']) {
        await until(async () => (await socket.send(`/pub/${name}`, 'back')) === 'receipt');
      }
      await until(() => before.length > 0 && during.length > 0);
      expect([before[0].body, during[0].body, socket.closeCode]).to.eql(['back', 'back', undefined]);
    });
  }
});
