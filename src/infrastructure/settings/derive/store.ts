// Works out which session store the settings choose.
import type { HazelcastOptions } from '../../../adapters/hazelcast/options.js';
import type { Settings } from '../schema/schema.js';
import { redisTimeoutOf } from './redis.js';

export type StoreName = NonNullable<Settings['session']['store']>;

/** Returns the stores for which an address is set. */
export function addressedStoresOf({ redis, sql, hazelcast }: Settings): StoreName[] {
  const hasRedis = (redis.url ?? redis.host ?? redis.port ?? redis.nodes[0]) !== undefined;
  return [
    ...(hasRedis || redis.mode !== 'standalone' || redis.layout === 'spring' ? (['redis'] as const) : []),
    ...(sql.url !== undefined ? (['sql'] as const) : []),
    ...(hazelcast.members.length > 0 ? (['hazelcast'] as const) : []),
  ];
}

/** Returns the store that `session.store` or an address names, if there is one. */
export function namedStoreOf(settings: Settings): StoreName | undefined {
  return settings.session.store ?? addressedStoresOf(settings)[0];
}

export function storeOf(settings: Settings): StoreName {
  return namedStoreOf(settings) ?? settings.defaultStore ?? 'memory';
}

/** The timeout option in `redis.url` applies only to Redis, but `redis.timeout` applies to every store. */
export function storeTimeoutOf(settings: Settings): number {
  const { session, redis } = settings;
  return session.storeTimeout ?? (storeOf(settings) === 'redis' ? redisTimeoutOf(redis) : redis.timeout);
}

export function hazelcastOptionsOf(settings: Settings): HazelcastOptions {
  return { ...settings.hazelcast, timeoutMs: storeTimeoutOf(settings) };
}
