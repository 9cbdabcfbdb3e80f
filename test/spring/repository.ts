// Simulates a Spring application by making the same changes in Redis as RedisIndexedSessionRepository.
import { randomUUID } from 'node:crypto';
import { SERIALIZERS } from '../../src/adapters/redis/spring/spring-keys.js';

export const PRINCIPAL = 'org.springframework.session.FindByIndexNameSessionRepository.PRINCIPAL_NAME_INDEX_NAME';
export const EVICTED = 'org.springframework.session.security.SpringSessionBackedSessionInformation.EXPIRED';
export const CSRF_TOKEN = 'org.springframework.security.web.csrf.HttpSessionCsrfTokenRepository.CSRF_TOKEN';

export function springOn(redis, serializer, more = {}) {
  const settings = redis.settings({ layout: 'spring', spring: { serializer }, ...more });
  const [server] = redis.servers;
  const { read, write } = SERIALIZERS[serializer];
  const key = (rest) => `${settings.namespace}:${rest}`;
  const field = (id, name) => server.callForBytes('HGET', key(`sessions:${id}`), name);
  const members = async (rest) => (await server.callForBytes('SMEMBERS', key(rest))).map(read);
  const minuteOf = (deadline) => `expirations:${(Math.floor(deadline / 60_000) + 1) * 60_000}`;
  const put = (id, fields) => {
    const encoded = Object.entries(fields).map(([name, it]) => [name, Buffer.isBuffer(it) ? it : write(it)]);
    return server.call('HSET', key(`sessions:${id}`), ...encoded.flat());
  };

  const spring = {
    settings,
    ttlOf: (rest) => server.call('TTL', key(rest)),
    bytesOf: (id, name) => field(id, `sessionAttr:${name}`),
    attribute: async (id, name) => read((await spring.bytesOf(id, name)) ?? Buffer.alloc(0)),
    indexOf: (user) => members(`index:${PRINCIPAL}:${user}`),
    expiringWith: (deadline) => members(minuteOf(deadline)),

    /** A Buffer is stored as it is. */
    async set(id, attributes) {
      await put(id, Object.fromEntries(Object.entries(attributes).map(([name, it]) => [`sessionAttr:${name}`, it])));
      if (attributes[PRINCIPAL])
        await server.call('SADD', key(`index:${PRINCIPAL}:${attributes[PRINCIPAL]}`), write(id));
    },

    async access(id, seconds = 1800, at = Date.now()) {
      await put(id, { lastAccessedTime: at, maxInactiveInterval: seconds });
      if (seconds < 0) return;
      await server.call('EXPIRE', key(`sessions:${id}`), seconds + 300);
      await server.call('SET', key(`sessions:expires:${id}`), '', 'EX', seconds);
      await server.call('SADD', key(minuteOf(at + seconds * 1000)), write(`expires:${id}`));
    },

    async create(attributes, seconds, at = Date.now()) {
      const id = randomUUID();
      await put(id, { creationTime: at });
      await spring.set(id, attributes);
      await spring.access(id, seconds, at);
      return { id, cookie: btoa(id) };
    },

    /** Returns the session's times, or undefined if Spring would find no live session. */
    async find(id) {
      const fields = await Promise.all(
        ['creationTime', 'lastAccessedTime', 'maxInactiveInterval'].map((it) => field(id, it)),
      );
      if (fields.includes(null)) return undefined;
      const [createdAt, accessedAt, seconds] = fields.map(read);
      return seconds < 0 || accessedAt + seconds * 1000 > Date.now() ? { createdAt, accessedAt, seconds } : undefined;
    },

    async delete(id) {
      await server.call('DEL', key(`sessions:expires:${id}`));
      await put(id, { maxInactiveInterval: 0 });
    },

    /** Gives the session a new ID, as a login does. */
    async rename(oldId) {
      const id = randomUUID();
      await server.call('RENAME', key(`sessions:${oldId}`), key(`sessions:${id}`));
      return { id, cookie: btoa(id) };
    },

    /** Deletes a session the way Spring's non-indexed repository does. */
    erase: (id) => server.call('DEL', key(`sessions:${id}`)),
  };
  return spring;
}
