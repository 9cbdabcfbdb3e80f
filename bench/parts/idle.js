// Counts what an idle node sends to its store, and measures how soon an expiry is audited after its node was killed.
// ONLY=ioredis,SQLite selects the set-ups to measure.
import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { tempDir } from '../../test/support/machine.js';
import { auditRows, CLI, testConfig } from '../../test/support/nodes.js';
import { startRedis } from '../../test/support/redis.js';
import { atOnce, until } from '../../test/support/wait.js';
import { isSelected } from '../support/entrants.js';
import { printTable, quantile } from '../support/figures.js';
import { fill } from '../support/fill.js';
import { inBench, startServer } from '../support/machine.js';
import { STORES } from '../support/stores.js';

const SESSIONS = 2000;
const SETTLE_MS = 10_000;
/** Long enough to include one rescan of every shard. */
const WINDOW_MS = 121_000;
const KILLS = 5;

const onRedis =
  (topology, more = {}, options = {}) =>
  async () => {
    const redis = await startRedis(topology, options);
    const servers = [...(await redis.masters()), ...redis.sentinels];
    let ownCommands = 0;
    const count = async () => {
      const replies = await Promise.all(servers.map((server) => server.call('INFO', 'stats')));
      const totals = replies.map((reply) => Number(/total_commands_processed:(\d+)/.exec(reply)[1]));
      return totals.reduce((sum, total) => sum + total) - servers.length * ownCommands++;
    };
    return { config: { redis: redis.settings(more) }, count };
  };

const onEngine = (name) => async () => {
  const file = join(tempDir(), 'queries');
  writeFileSync(file, '');
  const options = { nodeArgs: ['--import', inBench('support/count-queries.js')], env: { QUERY_FILE: file } };
  return { config: (await STORES[name]()).config, options, count: () => statSync(file).size };
};

const SET_UPS = {
  'Redis, ioredis': { start: onRedis('standalone', { client: 'ioredis' }), isKilled: true },
  'Redis, node-redis': { start: onRedis('standalone', { client: 'node-redis' }) },
  'Redis, with a password and database 1': { start: onRedis('standalone', { database: 1 }, { password: 'secret' }) },
  'Redis, two nodes together': { start: onRedis('standalone'), nodeCount: 2 },
  'Redis, Spring layout': { start: onRedis('standalone', { layout: 'spring' }) },
  'Redis Cluster, three masters': { start: onRedis('cluster'), isKilled: true },
  'Redis Sentinel, master and three sentinels': { start: onRedis('sentinel') },
  'Redis Sentinel, the same without a node': { start: onRedis('sentinel'), nodeCount: 0 },
  SQLite: { start: onEngine('SQLite'), isKilled: true },
  PostgreSQL: { start: onEngine('PostgreSQL'), isKilled: true },
  Hazelcast: { start: onEngine('Hazelcast'), isKilled: true },
};

function spawnNode(config, { nodeArgs = [], env = {} } = {}) {
  const file = join(tempDir(), 'settings.json');
  writeFileSync(file, JSON.stringify(testConfig(config)));
  return startServer([...nodeArgs, CLI, 'serve', '--config', file], env);
}

async function prepare(name) {
  console.error(`Starting ${name}`);
  const { start, nodeCount = 1, isKilled } = SET_UPS[name];
  const store = await start();
  await fill(store.config, SESSIONS);
  // All nodes of a set-up write to one audit log.
  const config = { ...store.config, 'audit.url': `sqlite:${join(tempDir(), 'audit.db')}` };
  const [node] = await atOnce(nodeCount, () => spawnNode(config, store.options));
  return { name, config, count: store.count, node, isKilled };
}

async function rateOf({ count }) {
  const [before, startedAt] = [await count(), performance.now()];
  await pause(WINDOW_MS);
  return ((await count()) - before) / ((performance.now() - startedAt) / 1000);
}

async function costOfReadiness({ count, node }) {
  const before = await count();
  for (let round = 0; round < 20; round++) await node.get('/health/ready');
  return Math.round(((await count()) - before) / 20);
}

/** Returns the seconds from a session's deadline to its audit row. The session's node is killed before the deadline. */
async function auditDelay({ config, node }, userId) {
  const victim = await spawnNode(config);
  await victim.create(userId, { timeout: '1s' });
  // A varying pause lets the kill fall before, during and after the relay's work on the login.
  await pause(Math.random() * 900);
  await victim.stop('SIGKILL');
  const row = await until(async () => (await auditRows(node, `eventType=EXPIRED&userId=${userId}`))[0]);
  return (Date.now() - new Date(row.eventTime).getTime()) / 1000;
}

const setUps = [];
for (const name of Object.keys(SET_UPS).filter(isSelected)) setUps.push(await prepare(name));
await pause(SETTLE_MS);
const rates = await Promise.all(setUps.map(rateOf));
const rows = [];
for (const [index, setUp] of setUps.entries()) {
  rows.push([setUp.name, rates[index].toFixed(1), setUp.node ? await costOfReadiness(setUp) : '']);
  if (!setUp.isKilled) await setUp.node?.stop();
}
printTable(['Store', 'Commands or queries a second', 'For each readiness check'], rows);

const delays = [];
for (const setUp of setUps.filter(({ isKilled }) => isKilled)) {
  const seconds = [];
  for (let round = 0; round < KILLS; round++) seconds.push(await auditDelay(setUp, `killed-${round}`));
  delays.push([setUp.name, ...[0.5, 1].map((share) => quantile(seconds, share).toFixed(1))]);
}
printTable(['Store', 'Expiry to audit row, median seconds', 'Longest'], delays);
process.exit();
