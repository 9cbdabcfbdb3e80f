import { expect } from 'chai';
import { withRedis } from '../../support/redis.js';
import { sharesSessions } from '../stores/session-cases.js';
import { redisStore } from '../stores/stores.js';

describe('two nodes on one cluster', () => {
  const cluster = withRedis('cluster');
  const store = redisStore(cluster);

  sharesSessions(store, {
    crowd: 200,
    leftBehind: async () =>
      (await cluster.keys(`${store.namespace}:*`))
        .map(({ key }) => key)
        .filter((key) => !/:(ended:.*|reply:.*|dismissed:.*|tallies:\d+|events|lock:audit-relay)$/.test(key)),
    watchTtl: async (sessionId) => {
      const [{ key, server }] = await cluster.keys(`*:sessions:${sessionId}`);
      return async () => expect(await server.call('PTTL', key)).not.to.equal(-1);
    },
  });
});
