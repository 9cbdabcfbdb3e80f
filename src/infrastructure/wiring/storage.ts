import { openHazelcastBackend } from '../../adapters/hazelcast/connection.js';
import { openMemoryStorage } from '../../adapters/memory/memory-storage.js';
import { openRedisStorage } from '../../adapters/redis/redis-storage.js';
import { openDatabase } from '../../adapters/sql/database.js';
import { SERVER_NAMES } from '../../adapters/sql/drivers/server.js';
import { SqlBackend } from '../../adapters/sql/store/sql-backend.js';
import { StatementRunner } from '../../adapters/sql/store/statement-runner.js';
import { dialectOf } from '../../adapters/sql/url/read-url.js';
import { openEngine } from '../../application/engine/engine.js';
import { reasonOf } from '../../application/errors.js';
import type { OwnedBackend, StorageBackend } from '../../application/ports/storage/storage-backend.js';
import type { Storage } from '../../application/ports/storage/storage.js';
import type { Logger } from '../../application/ports/telemetry/logger.js';
import type { Metrics } from '../../application/ports/telemetry/metrics.js';
import type { Adapters } from '../library/adapters.js';
import { waitBriefly } from '../runtime/lifecycle.js';
import { redisOptionsOf } from '../settings/derive/redis.js';
import { storageOptionsOf } from '../settings/derive/sessions.js';
import { sessionsOptionsOf, sessionsUrlOf } from '../settings/derive/sql.js';
import { hazelcastOptionsOf, storeOf, storeTimeoutOf } from '../settings/derive/store.js';
import type { Settings } from '../settings/schema/schema.js';
import type { ServiceContainer } from './service-container.js';

const STORAGE_PORTS = [
  'store',
  'attributeStore',
  'lock',
  'directory',
  'expiry',
  'feed',
  'backlog',
  'rateLimiter',
  'registry',
  'presence',
  'bus',
  'ticketStore',
  'markers',
  'health',
] as const;

/** An application's own `backend` takes the place of the store that the settings choose. */
export async function openStorage(
  settings: Settings,
  logger: Logger,
  meter: Pick<Metrics, 'storeCall' | 'unreadableRecord'>,
  backend?: StorageBackend,
): Promise<Storage> {
  const options = { ...storageOptionsOf(settings), timeoutMs: storeTimeoutOf(settings) };
  if (backend) return openEngine(backend, options, logger, meter);
  const engineOn = (owned: OwnedBackend): Storage => {
    const engine = openEngine(owned, options, logger, meter);
    return { ...engine, close: () => engine.close().then(() => owned.close()) };
  };
  switch (storeOf(settings)) {
    case 'memory':
      return openMemoryStorage({ ...options, maxSessions: settings.session.maxInMemory }, logger);
    case 'redis':
      return openRedisStorage(redisOptionsOf(settings), logger, meter);
    case 'sql':
      return engineOn(await openSqlBackend(settings, logger));
    case 'hazelcast':
      return engineOn(await openHazelcastBackend(hazelcastOptionsOf(settings), logger));
  }
}

export async function openSqlBackend(settings: Settings, logger: Logger): Promise<OwnedBackend> {
  const database = await openDatabase(sessionsUrlOf(settings), logger, sessionsOptionsOf(settings));
  const runner = new StatementRunner(database, {
    mayMigrate: settings.sql.migrate,
    timeoutMs: storeTimeoutOf(settings),
  });
  await waitBriefly(
    runner.prepare().catch((error: unknown) => {
      logger.error(
        { reason: reasonOf(error) },
        'The session database cannot be used yet; requests get 503 until it can',
      );
    }),
  );
  return new SqlBackend(runner);
}

/** Returns the store's name as log messages give it. */
export function storeTitleOf(settings: Settings, adapters: Partial<Adapters> = {}): string {
  if (adapters.store ?? adapters.backend) return 'Store';
  const store = storeOf(settings);
  if (store !== 'sql') return { memory: 'Memory store', redis: 'Redis', hazelcast: 'Hazelcast' }[store];
  return { ...SERVER_NAMES, sqlite: 'SQLite' }[dialectOf(sessionsUrlOf(settings)) ?? 'sqlite'];
}

export function bindStorage(container: ServiceContainer): void {
  container.bind(
    'storage',
    ['settings', 'logger', 'metrics', 'lifecycle', 'extensions'],
    async ({ settings, logger, metrics, lifecycle, extensions }) => {
      const storage = await openStorage(settings, logger, metrics, extensions.adapters?.backend);
      lifecycle.onClose(() => storage.close());
      return storage;
    },
  );
  for (const port of STORAGE_PORTS) container.bind(port, ['storage'], ({ storage }) => storage[port]);
}
