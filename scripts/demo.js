// Runs two nodes on a local Redis Sentinel or Cluster, and forces a failover each time Enter is pressed.
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { REDIS_OPTIONS } from '../test/faults/deployments.js';
import { untilFullyReplicated } from '../test/faults/faults.js';
import { tempDir } from '../test/support/machine.js';
import { spawnNode } from '../test/support/nodes.js';
import { startRedis } from '../test/support/redis.js';
import { until } from '../test/support/wait.js';
import { findProgram, installCommand } from './programs.js';

const [topology = 'sentinel'] = process.argv.slice(2);
if (topology !== 'sentinel' && topology !== 'cluster') quit('Usage: npm run demo -- sentinel|cluster');
if (!findProgram('redis-server')) quit(`This needs redis-server: ${installCommand(['redis-server'])}`);

function quit(message) {
  console.error(message);
  process.exit(2);
}

console.log(`Starting Redis (${topology})...`);
const redis = await startRedis(topology, REDIS_OPTIONS[topology]);
await untilFullyReplicated(redis);

// With an empty data folder and no admin token, the first node generates its own credentials.
const dataDir = tempDir();
const config = {
  dataDir,
  'admin.token': undefined,
  'audit.url': `sqlite:${join(dataDir, 'audit.db')}`,
  redis: redis.settings({ namespace: 'session', waitReplicas: 1 }),
};
const nodes = [await spawnNode(config), await spawnNode(config)];
const signIns = await until(() => nodes[0].process.stdout.match(/(Sign in as|Admin token) .*/g));
console.log(['', ...nodes.map(({ url }) => `Node         ${url}/`), ...signIns, ''].join('\n'));

const prompt = () => console.log('Press Enter to kill a master, or Ctrl+C to stop.');
let turn = 0;
prompt();
for await (const line of createInterface({ input: process.stdin })) {
  if (line.trim() === '') await failOver();
  prompt();
}
process.exit();

async function failOver() {
  const masters = await redis.masters();
  const victim = masters[turn++ % masters.length];
  await victim.stop();
  console.log(`Killed the master at ${victim.address}.`);
  const promoted = await until(
    async () => (await redis.masters()).find((it) => !masters.includes(it)),
    'a promotion',
    60_000,
  );
  // The old master restarts empty and acts as a master at first, so wait until every node has switched to the new one.
  for (const node of nodes) await until(async () => (await node.get('/health/ready')).status === 200);
  console.log(`${promoted.address} has taken over. Bringing the old master back...`);
  await victim.restart();
  await untilFullyReplicated(redis);
  console.log(`${victim.address} is back as a replica.`);
}
