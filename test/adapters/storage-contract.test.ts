import * as suites from '../../src/testing/index.js';
import { CLIENTS, TOPOLOGIES, withRedis } from '../support/redis.js';
import { storageFor } from '../support/storage.js';

const STORAGE_SUITES = [
  'sessionStore',
  'sessionDirectory',
  'eventFeed',
  'expiry',
  'rateLimiter',
  'connectionRegistry',
  'messageBus',
  'ticketStore',
];

function keepsTheContracts(config) {
  for (const port of STORAGE_SUITES) describe(port, () => suites[`${port}Contract`](it, () => storageFor(config())));
}

describe('the memory store', () => keepsTheContracts(() => ({})));

for (const topology of TOPOLOGIES) {
  describe(`the Redis store on ${topology}`, () => {
    const redis = withRedis(topology);
    for (const client of CLIENTS) {
      describe(`through ${client}`, () => keepsTheContracts(() => ({ redis: redis.settings({ client }) })));
    }
  });
}
