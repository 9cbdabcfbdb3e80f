// Measures the Redis memory of a session that a back end made, with the audit log on and off, and with compact hashes.
// SESSIONS=20000,100000 sets the numbers of sessions at which the memory is read. ONLY='on 64' selects rows.
import { setTimeout as pause } from 'node:timers/promises';
import { startRedis } from '../../test/support/redis.js';
import { until } from '../../test/support/wait.js';
import { isSelected } from '../support/entrants.js';
import { printTable } from '../support/figures.js';
import { leaveFirstCore, onRedis, startSessiond } from '../support/machine.js';
import { gradually, Visitor } from '../support/visitor.js';

const SIZES = (process.env.SESSIONS ?? '20000,70000,100000').split(',').map(Number);
const CONNECTIONS = 20;
const DRAIN_WITHIN_MS = 300_000;
/** Redis needs a few turns of its timer to finish growing its main tables and to shrink its clients' buffers. */
const SETTLE_MS = 3000;

/** Returns a table row for each size. */
async function measure(isAudited, maxValue) {
  // Every supported version accepts this name. Since Redis 7.0 it is an alias of hash-max-listpack-value.
  const redis = await startRedis('standalone', { config: [`hash-max-ziplist-value ${maxValue}`] });
  const [server] = redis.servers;
  const node = await startSessiond({ ...onRedis(redis), ...(!isAudited && { SESSIOND_AUDIT_ENABLED: 'false' }) });
  await until(async () => (await node.get('/health/ready')).status === 200);
  const usedMemory = async () => Number(/used_memory:(\d+)/.exec(await server.call('INFO', 'memory'))[1]);
  await pause(SETTLE_MS);
  const empty = await usedMemory();

  const rows = [];
  let made = 0;
  for (const size of SIZES) {
    const bytesEach = async () => (((await usedMemory()) - empty) / size).toFixed(0);
    const visitors = await gradually(CONNECTIONS, () => Visitor.connect(node));
    const create = (index) => Object.assign(visitors[index % CONNECTIONS], { userId: `user-${made + index}` }).create();
    await gradually(size - made, create, CONNECTIONS);
    made = size;
    const atOnce = await bytesEach();
    for (const visitor of visitors) visitor.close();

    const streams = await server.call('KEYS', '*}:events');
    const backlog = async () =>
      (await Promise.all(streams.map((key) => server.call('XLEN', key)))).reduce((sum, count) => sum + count, 0);
    const waiting = await backlog();
    await until(async () => (await backlog()) === 0, 'the audit backlog to drain', DRAIN_WITHIN_MS);
    await pause(SETTLE_MS);
    rows.push([size.toLocaleString('en'), await bytesEach(), atOnce, waiting]);
  }
  await node.stop();
  await redis.stop();
  return rows;
}

leaveFirstCore();
const rows = [];
for (const maxValue of [64, 512]) {
  for (const audit of ['on', 'off']) {
    if (!isSelected(`${audit} ${maxValue}`)) continue;
    console.error(`Making sessions with the audit log ${audit} and hash-max-listpack-value ${maxValue}`);
    rows.push(...(await measure(audit === 'on', maxValue)).map((row) => [maxValue, audit, ...row]));
  }
}
printTable(
  ['hash-max-listpack-value', 'Audit log', 'Sessions', 'Bytes a session', 'Before the drain', 'Events waiting then'],
  rows,
);
process.exit();
