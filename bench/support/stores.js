import { startHazelcast } from '../../test/support/hazelcast.js';
import { startRedis } from '../../test/support/redis.js';
import { startDatabase } from '../../test/support/sql.js';

const sql = (kind) => async () => {
  const database = await startDatabase(kind, { isDurable: true });
  const url = await database.create();
  return { config: { 'sql.url': url }, env: { SESSIOND_SQL_URL: url }, stop: database.stop };
};

/** Each function starts an empty store. Its settings are returned both as `config` and as `env`. */
export const STORES = {
  Redis: async () => {
    const redis = await startRedis();
    const url = `redis://${redis.servers[0].address}`;
    return { config: { 'redis.url': url }, env: { SESSIOND_REDIS_URL: url }, redis, stop: redis.stop };
  },
  SQLite: sql('sqlite'),
  PostgreSQL: sql('postgres'),
  MariaDB: sql('mariadb'),
  Hazelcast: async () => {
    const cluster = await startHazelcast(1, { heap: '8g', quickStart: false });
    const env = {
      SESSIOND_HAZELCAST_MEMBERS: cluster.members[0],
      SESSIOND_HAZELCAST_CLUSTER_NAME: cluster.clusterName,
    };
    return { config: await cluster.create(), env, stop: cluster.stop };
  },
};
