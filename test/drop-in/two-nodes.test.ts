import { sharesDropInSessions } from '../e2e/stores/drop-in-cases.js';
import { redisStore } from '../e2e/stores/stores.js';
import { withRedis } from '../support/redis.js';
import { EXPRESS_4, FRAMEWORKS } from './apps.js';

describe('two nodes of a drop-in on Redis', () => {
  const store = redisStore(withRedis());

  for (const framework of [...FRAMEWORKS, EXPRESS_4])
    describe(framework.name, () => sharesDropInSessions(store, framework));
});
