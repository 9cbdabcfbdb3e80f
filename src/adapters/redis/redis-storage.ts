import type { Storage, StorageOptions } from '../../application/ports/storage/storage.js';
import type { Logger } from '../../application/ports/telemetry/logger.js';
import { anonymousWarnings } from '../../application/telemetry/anonymous-warnings.js';
import { UnreadableRecords, type UnreadableMeter } from '../../application/telemetry/unreadable-records.js';
import { connectionOptionsOf, openTopology, type ConnectionSettings } from './connection/deployment.js';
import { ShardRouter, type CallMeter } from './connection/shard-router.js';
import { Subscriber } from './connection/subscriber.js';
import type { Requirements } from './health/permissions.js';
import { RedisHealth } from './health/redis-health.js';
import { Keys } from './keys.js';
import { Scripts } from './scripting/scripts.js';
import { SpringKeys } from './spring/spring-keys.js';
import { springPorts } from './spring/spring-ports.js';
import type { SpringOptions } from './spring/spring-store.js';
import { RedisAuditOutbox } from './stores/events/redis-audit-outbox.js';
import { RedisBus } from './stores/events/redis-bus.js';
import { RedisFeed } from './stores/events/redis-feed.js';
import { RedisPresence } from './stores/events/redis-presence.js';
import { WorkWatch } from './stores/events/work-watch.js';
import { RedisLock } from './stores/limits/redis-lock.js';
import { RedisRateLimiter } from './stores/limits/redis-rate-limiter.js';
import { RedisRegistry } from './stores/limits/redis-registry.js';
import { RedisTickets } from './stores/limits/redis-tickets.js';
import { AnonymousBudget } from './stores/sessions/anonymous-budget.js';
import { RedisAttributes } from './stores/sessions/redis-attributes.js';
import { RedisDirectory } from './stores/sessions/redis-directory.js';
import { RedisExpirySweeper } from './stores/sessions/redis-expiry-sweeper.js';
import { RedisMarkers } from './stores/sessions/redis-markers.js';
import { RedisStore } from './stores/sessions/redis-store.js';
import { AddressWatch } from './topology/address-watch.js';

export interface RedisOptions extends StorageOptions, ConnectionSettings {
  readonly waitReplicas: number;
  readonly namespace: string;
  /** Set only for the Spring layout. */
  readonly spring?: SpringOptions | undefined;
}

export function requirementsOf({
  namespace,
  access,
  spring,
  deployment,
  waitReplicas,
  maxBacklog,
}: RedisOptions): Requirements {
  const keys = new Keys(namespace, access.database, spring ? 'spring' : 'native');
  return { keys, namespace, isCluster: deployment.mode === 'cluster', waitReplicas, maxBacklog };
}

/** Waits for Redis for up to the connect timeout. If Redis is still unavailable, the node starts but is not ready. */
export async function openRedisStorage(
  options: RedisOptions,
  log: Logger,
  meter: CallMeter & UnreadableMeter,
): Promise<Storage> {
  const { access, timeoutMs, waitReplicas, spring } = options;
  const connectionOptions = { ...(await connectionOptionsOf(options)), waitReplicas };
  const requirements = requirementsOf(options);
  const { keys } = requirements;
  const router = new ShardRouter(
    (onChange) => openTopology(options.deployment, connectionOptions, keys, onChange),
    connectionOptions,
    log,
    meter,
  );
  const subscriber = new Subscriber(router, connectionOptions, log);
  const work = new WorkWatch(router, subscriber, keys);
  const feed = new RedisFeed(subscriber, keys.channel('events'), work);
  const unreadable = new UnreadableRecords(log, meter);
  const springKeys = spring && new SpringKeys(router, unreadable, options.namespace, spring);
  const scripts = new Scripts(router, keys, feed, unreadable, options, springKeys?.scriptConfig);
  const anonymousBudget = new AnonymousBudget(router, scripts, keys, options.maxAnonymousBytes, anonymousWarnings(log));
  const store = new RedisStore(router, scripts, keys, anonymousBudget);
  const expiry = new RedisExpirySweeper(router, scripts, keys, work);

  const health = new RedisHealth(router, subscriber, { ...requirements, timeoutMs }, log, scripts);
  await health.start(access.connectTimeoutMs);
  const watch =
    options.deployment.mode === 'standalone' ? new AddressWatch(router, connectionOptions, keys) : undefined;

  return {
    store,
    expiry,
    feed,
    attributeStore: new RedisAttributes(router, scripts, anonymousBudget),
    backlog: new RedisAuditOutbox(router, scripts, subscriber, keys, work),
    lock: new RedisLock(scripts),
    directory: new RedisDirectory(router, scripts, keys, store, expiry),
    rateLimiter: new RedisRateLimiter(router, scripts, keys),
    registry: new RedisRegistry(router, scripts, subscriber, keys),
    presence: new RedisPresence(router, scripts, keys),
    bus: new RedisBus(router, subscriber, keys),
    markers: new RedisMarkers(router, scripts, keys),
    ticketStore: new RedisTickets(router, keys),
    ...(springKeys && springPorts({ router, scripts, keys, expiry, anonymousBudget }, springKeys, spring, log)),
    health,
    close: () => {
      watch?.close();
      subscriber.close();
      router.close();
      return Promise.resolve();
    },
  };
}
