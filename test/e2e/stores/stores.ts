// Describes each store to the cases in this folder. A store has:
// - `twoConfigs()`, which empties it and returns the settings of two nodes that share it;
// - `stall()`, which makes it stop answering, and returns a function that lets it continue;
// - `stop()`, which makes it refuse connections, and returns a function that brings it back;
// - `title`, its name in the log;
// - `hasClock`, which is true if the nodes take the time from it.
import { openDatabase } from '../../../src/adapters/sql/database.js';
import { startLinkProxy } from '../../faults/link-proxy.js';
import { recordingLogger } from '../../support/nodes.js';
import { CLIENTS } from '../../support/redis.js';
import { withSessionDatabase } from '../../support/session-databases.js';

const PATIENT = { 'session.store-timeout': '20s' };
const twice = (settings) => Array(2).fill({ ...settings, ...PATIENT });

/** The two nodes use different client libraries. `namespace` is the one that they were last given. */
export function redisStore(redis) {
  const store = {
    hasClock: true,
    twoConfigs: () => {
      const settings = redis.settings({ connectTimeout: '20s' });
      store.namespace = settings.namespace;
      return CLIENTS.map((client) => ({ redis: { ...settings, client }, ...PATIENT }));
    },
    stall: () => {
      for (const server of redis.servers) server.freeze();
      return () => redis.servers.forEach((server) => server.thaw());
    },
  };
  return store;
}

/** Call this in a `describe`. */
export function withSqlStore(kind) {
  const database = withSessionDatabase(kind);
  if (kind === 'sqlite') return sqliteStore(database);
  let link;
  before(async () => (link = await startLinkProxy(database.port)));
  after(() => link?.stop());
  return {
    title: { postgres: 'PostgreSQL', mariadb: 'MySQL' }[kind],
    hasClock: true,
    twoConfigs: async () =>
      twice({ sql: { url: (await database.emptyStore()).sql.url.replace(database.port, link.port) } }),
    stall: () => link.hold(),
    stop: () => database.stop().then(() => database.restart),
  };
}

/**
 * SQLite is unavailable while another program holds a lock on the file. A write lock leaves reads working, and a lock
 * that excludes readers can only be taken while no node has the file open.
 */
function sqliteStore(database) {
  let url;
  const lock = async (...statements) => {
    const { knex } = await openDatabase(url, recordingLogger());
    const connection = await knex.client.acquireConnection();
    for (const statement of statements) await knex.raw(statement).connection(connection);
    return async () => {
      await knex.raw('ROLLBACK').connection(connection);
      await knex.client.releaseConnection(connection);
      await knex.destroy();
    };
  };
  return {
    title: 'SQLite',
    readsWhileStalled: true,
    stopsOnlyUnused: true,
    twoConfigs: async () => {
      const settings = await database.emptyStore();
      ({ url } = settings.sql);
      return twice(settings);
    },
    stall: () => lock('BEGIN IMMEDIATE'),
    stop: () => lock('PRAGMA locking_mode = EXCLUSIVE', 'BEGIN EXCLUSIVE'),
  };
}

export function hazelcastStore(cluster) {
  return {
    title: 'Hazelcast',
    forgetsWhenStopped: true,
    twoConfigs: async () => twice(await cluster.create()),
    stall: () => (cluster.freeze(), () => cluster.thaw()),
    stop: () => cluster.kill().then(() => () => cluster.start()),
  };
}
