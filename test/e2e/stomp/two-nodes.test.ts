import { TOPOLOGIES, withRedis } from '../../support/redis.js';
import { SOCKJS_TRANSPORTS } from '../../support/sockets.js';
import { sharesRooms } from '../stores/room-cases.js';
import { sharesSockets } from '../stores/stomp-cases.js';
import { redisStore } from '../stores/stores.js';

for (const topology of TOPOLOGIES) {
  describe(`STOMP between two nodes on ${topology}`, () => {
    const store = redisStore(withRedis(topology));
    sharesSockets(store, topology === 'sentinel' ? [] : SOCKJS_TRANSPORTS);
    sharesRooms(store);
  });
}
