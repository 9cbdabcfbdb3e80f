import { healthContract } from '../../src/testing/index.js';
import { CLIENTS, TOPOLOGIES, withRedis } from '../support/redis.js';
import { keepsTheContracts } from '../support/storage-contracts.js';
import { storageFor } from '../support/storage.js';

function freeze({ servers }) {
  for (const server of servers) server.freeze();
  return () => servers.forEach((server) => server.thaw());
}

describe('the memory store', () => keepsTheContracts(() => ({}), { isShared: false }));

for (const [index, topology] of TOPOLOGIES.entries()) {
  describe(`the Redis store on ${topology}`, () => {
    const redis = withRedis(topology);
    for (const client of CLIENTS) {
      // To save time, the clients take turns at the two-node and budget suites.
      const options = { stall: () => freeze(redis), isThorough: client === CLIENTS[index % CLIENTS.length] };
      describe(`through ${client}`, () => keepsTheContracts(() => ({ redis: redis.settings({ client }) }), options));
    }
  });
}

for (const [topology, client, serializer] of [
  ['standalone', 'ioredis', 'json'],
  ['sentinel', 'node-redis', 'jdk'],
]) {
  describe(`the Spring layout in ${serializer}, on ${topology} through ${client}`, () => {
    const redis = withRedis(topology);
    keepsTheContracts(() => ({ redis: redis.settings({ client, layout: 'spring', spring: { serializer } }) }), {
      stall: () => freeze(redis),
      isThorough: serializer === 'json',
    });
  });
}

describe('the health of a Redis that stops', () => {
  const redis = withRedis();
  healthContract(it, async () => ({ ...(await storageFor({ redis: redis.settings() })), cutOff: redis.stop }));
});
