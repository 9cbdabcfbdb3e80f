import { stoppedAfterEach } from '../../support/machine.js';
import { startNode } from '../../support/nodes.js';
import { CLIENTS, withRedis } from '../../support/redis.js';
import { stompClient } from '../../support/sockets.js';
import { atOnce, until } from '../../support/wait.js';
import {
  closesSocketsOfEndedSessions,
  closesSocketsOfExpiredSessions,
  expectClosed,
  expectOpen,
  jwtClient,
  SOCKET_CONFIG,
} from '../stores/session-end-cases.js';
import { redisStore } from '../stores/stores.js';

describe('the end of a session whose sockets are on another node', () => {
  const redis = withRedis();
  const own = stoppedAfterEach();
  const open = (node, { token }) => own(stompClient(node, { token }));

  closesSocketsOfEndedSessions(redisStore(redis));
  closesSocketsOfExpiredSessions(redisStore(redis));

  for (const client of CLIENTS) {
    it(`closes those sockets even if their node's Redis subscription was down at the time, through ${client}`, async () => {
      const [server] = redis.servers;
      const config = { ...SOCKET_CONFIG, redis: redis.settings({ client }) };
      const [a, b] = await atOnce(2, () => own(startNode(config)));
      const [other, session] = [await open(b, await a.create('alice')), await a.create('alice')];
      const room = await other.subscribe('/sub/room');
      const [socket, withJwt] = [await open(b, session), await own(jwtClient(b, 'bob'))];

      const gap = await own({ stop: () => server.call('ACL', 'SETUSER', 'default', '+subscribe') });
      await server.call('ACL', 'SETUSER', 'default', '-subscribe');
      await server.call('CLIENT', 'KILL', 'TYPE', 'pubsub');
      await a.post('/sessions/logout', session);
      await a.delete('/admin/sessions/user/bob', { admin: true });
      await gap.stop();

      await expectClosed([socket], 'LOGOUT');
      await expectClosed([withJwt], 'FORCE_LOGOUT');
      await expectOpen([other]);
      await until(() => room.length === 1);
    });
  }
});
