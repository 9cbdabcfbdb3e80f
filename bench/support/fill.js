import { Tokens } from '../../dist/application/sessions/tokens.js';
import { storageFor } from '../../test/support/storage.js';
import { USER_AGENT } from './machine.js';
import { gradually } from './visitor.js';

const HOUR_MS = 3_600_000;
const BATCH = 250;

/**
 * Stores sessions as a login does, but without HTTP. Each session has its own user, which costs the most memory.
 * Returns an evenly spaced sample of 1,000 of their tokens.
 */
export async function fill(config, count, options = {}) {
  const { idleTimeoutMs = () => 4 * HOUR_MS, isAudited = false, userIdOf = (index) => `user-${index}` } = options;
  const storage = await storageFor({ ...config, 'audit.enabled': isAudited, 'session.store-timeout': '1m' });
  const tokens = new Tokens('split');
  const sample = [];
  const create = async (index) => {
    const userId = userIdOf(index);
    const { token, id, secretHash } = tokens.issue(userId);
    await storage.store.create({
      ...{ id, secrets: { hash: secretHash }, attributes: new Map() },
      user: { userId, username: `user-${index}`, roles: ['ROLE_USER'] },
      authentication: options.authentication,
      client: { ipAddress: '127.0.0.1', userAgent: USER_AGENT },
      ...{ idleTimeoutMs: idleTimeoutMs(), absoluteTimeoutMs: 8 * HOUR_MS, cookieForMs: HOUR_MS },
    });
    if (index % (count / 1000) === 0) sample.push(token);
  };
  for (let start = 0; start < count; start += BATCH) {
    await gradually(Math.min(BATCH, count - start), (index) => create(start + index), 100);
    // Outside Redis, the sweep also takes the logins' events out of the sessions, as it does on a running node.
    if (!config.redis && !config['redis.url']) while ((await storage.expiry.sweep()).more);
  }
  await storage.close();
  return sample;
}
