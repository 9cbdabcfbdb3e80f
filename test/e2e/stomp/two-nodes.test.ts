import { TOPOLOGIES, withRedis } from '../../support/redis.js';
import { SOCKJS_TRANSPORTS } from '../../support/sockets.js';
import { sharesSockets } from '../stores/stomp-cases.js';
import { redisStore } from '../stores/stores.js';

for (const topology of TOPOLOGIES) {
  describe(`STOMP between two nodes on ${topology}`, () => {
    sharesSockets(redisStore(withRedis(topology)), topology === 'sentinel' ? [] : SOCKJS_TRANSPORTS);
  });
}
