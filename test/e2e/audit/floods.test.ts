import { withRedis } from '../../support/redis.js';
import { auditsFloods } from '../stores/flood-cases.js';
import { redisStore } from '../stores/stores.js';

describe('the audit log of two nodes under a flood', () => auditsFloods(redisStore(withRedis())));
