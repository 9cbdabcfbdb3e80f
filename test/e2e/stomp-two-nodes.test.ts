import { expect } from 'chai';
import { stoppedAfterEach } from '../support/machine.js';
import { startNode } from '../support/nodes.js';
import { withRedis } from '../support/redis.js';
import { SOCKJS_TRANSPORTS, stompClient } from '../support/sockets.js';
import { atOnce, until } from '../support/wait.js';

for (const topology of ['standalone', 'cluster']) {
  describe(`STOMP between two nodes on ${topology}`, () => {
    const redis = withRedis(topology);
    const own = stoppedAfterEach();
    /** One node for each client library. */
    const pair = (config) => {
      const settings = redis.settings();
      return Promise.all(
        ['ioredis', 'node-redis'].map((client) => own(startNode({ ...config, redis: { ...settings, client } }))),
      );
    };
    const signedIn = async (node, userId, options) =>
      own(stompClient(node, { token: (await node.create(userId)).token, ...options }));

    for (const sockJs of [undefined, ...SOCKJS_TRANSPORTS]) {
      it(`carries messages and the notice over ${sockJs ? `SockJS ${sockJs}` : 'a WebSocket'}`, async () => {
        const [a, b] = await pair();
        const [alice, bob] = [await signedIn(a, 'alice', { sockJs }), await signedIn(b, 'bob', { sockJs })];
        const [room, own] = [await bob.subscribe('/sub/room'), await alice.subscribe('/user/queue/direct')];
        const text = '100% héllo 🙂 \u2028"\\\n';
        await alice.send('/pub/room', text);
        await bob.send('/user/alice/queue/direct', 'psst');
        await until(() => room.length > 0 && own.length > 0);
        expect([room[0].body, room[0].headers.sender, own[0].body]).to.eql([text, 'alice', 'psst']);

        await a.delete('/admin/sessions/user/bob', { admin: true });
        expect([await bob.closed(), bob.notices[0].code]).to.eql([1008, 'FORCE_LOGOUT']);
      });
    }

    it('leaves exactly three of 50 sockets that connect at once', async () => {
      const nodes = await pair();
      const { token } = await nodes[0].create('alice');
      const sockets = await atOnce(50, (index) => own(stompClient(nodes[index % 2], { token })));
      const open = () => sockets.filter(({ closeCode }) => closeCode === undefined);
      await until(() => open().length <= 3);
      const listed = (await nodes[1].get('/admin/connections/user/alice', { admin: true })).body;
      expect(listed.map(({ connectionId }) => connectionId))
        .to.have.members(open().map(({ connected }) => connected.headers.session))
        .and.have.length(3);
      expect(sockets.filter(({ closeCode }) => closeCode === 4000)).to.have.length(47);
    });
  });
}
