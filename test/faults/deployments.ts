// Starts the store that a run uses.
import { join } from 'node:path';
import { startHazelcast } from '../support/hazelcast.js';
import { tempDir } from '../support/machine.js';
import { CLIENTS, startRedis, TOPOLOGIES } from '../support/redis.js';
import { startDatabase } from '../support/sql.js';
import { untilFullyReplicated } from './faults.js';
import { startLinkProxy } from './link-proxy.js';

export const REDIS_OPTIONS = {
  standalone: { config: ['appendonly yes', 'appendfsync always', 'enable-debug-command local'] },
  sentinel: { replicas: 2, downAfterMs: 1000 },
  cluster: {
    replicas: 2,
    downAfterMs: 1500,
    config: ['cluster-replica-validity-factor 0', 'cluster-migration-barrier 9'],
  },
};

const LAYOUTS = {
  native: {},
  // The load sends each token as it is, in the cookie of the default name.
  spring: { 'redis.spring.boot-version': '3.5', 'session.cookie.name': 'SESSION_ID', 'session.cookie.base64': false },
};

const auditFile = () => ({ 'audit.url': `sqlite:${join(tempDir(), 'audit.db')}` });

/**
 * `store` is a Redis topology, a kind of SQL database or `hazelcast`. Returns `configs`, which holds the settings of
 * each node, and the parts that faults act on. Everything that must be stopped is passed to `own`.
 */
export function startDeployment(store, own, options) {
  const start = TOPOLOGIES.includes(store) ? onRedis : store === 'hazelcast' ? onHazelcast : onSql;
  return start(store, own, options);
}

async function onRedis(topology, own, { waitReplicas, layout }) {
  const redis = await own(startRedis(topology, REDIS_OPTIONS[topology]));
  if (topology !== 'standalone') await untilFullyReplicated(redis);
  const link = topology === 'standalone' ? await own(startLinkProxy(redis.servers[0].port)) : undefined;
  const [settings, audit] = [redis.settings({ waitReplicas, ...(link && { port: link.port }) }), auditFile()];
  return {
    redis,
    link,
    configs: CLIENTS.map((client) => ({ ...audit, redis: { ...settings, client }, ...LAYOUTS[layout] })),
  };
}

/** On a server, the audit log is in the same database, so every fault hits it too. */
async function onSql(kind, own) {
  const database = await own(startDatabase(kind));
  // MariaDB cannot recover from a kill until it has written its new data files once.
  if (kind === 'mariadb') await database.stop().then(database.restart);
  const url = await database.create();
  if (kind === 'sqlite') return { configs: Array(2).fill({ 'sql.url': url, ...auditFile() }) };
  const link = await own(startLinkProxy(database.port));
  return { database, link, configs: Array(2).fill({ 'sql.url': url.replace(database.port, link.port) }) };
}

async function onHazelcast(_, own) {
  const cluster = await own(startHazelcast(3));
  return { cluster, configs: Array(2).fill({ ...(await cluster.create()), ...auditFile() }) };
}
