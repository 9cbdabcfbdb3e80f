// Measures how long Redis keeps other clients waiting while 100,000 sessions expire at the same moment.
import { setTimeout as pause } from 'node:timers/promises';
import { startRedis } from '../../test/support/redis.js';
import { printTable, quantile, timed } from '../support/figures.js';
import { fill } from '../support/fill.js';
import { leaveFirstCore, onRedis, startSessiond } from '../support/machine.js';

const SESSIONS = 100_000;
const FILL_WITHIN_MS = 45_000;

leaveFirstCore();
const redis = await startRedis('standalone', { config: ['slowlog-log-slower-than 1000', 'slowlog-max-len 100000'] });
const [server] = redis.servers;
const deadline = performance.now() + FILL_WITHIN_MS;
await fill({ redis: redis.settings({ namespace: 'session' }) }, SESSIONS, {
  idleTimeoutMs: () => Math.round(deadline - performance.now()),
});
const node = await startSessiond(onRedis(redis));

async function observe(what, isOver) {
  await server.call('SLOWLOG', 'RESET');
  const waits = [];
  const ms = await timed(async () => {
    while (!isOver()) {
      waits.push(await timed(() => server.call('PING')));
      await pause(1);
    }
  });
  const longestMs = Math.max(0, ...(await server.call('SLOWLOG', 'GET', 100_000)).map(([, , micros]) => micros / 1000));
  const figures = [ms / 1000, longestMs, quantile(waits, 0.99), quantile(waits, 1)].map((figure) => figure.toFixed(1));
  return [what, ...figures];
}

async function allAudited() {
  const path = '/admin/audit?eventType=EXPIRED&pageSize=1';
  while ((await node.get(path, { admin: true })).body.totalElements !== SESSIONS) await pause(1000);
}

if (performance.now() > deadline - 2000)
  throw new Error('This machine could not store the sessions before they expired');
const before = await observe('Before', () => performance.now() >= deadline);
let isAudited = false;
void allAudited().then(() => (isAudited = true));
const during = await observe('Until every expiry is audited', () => isAudited);
printTable(['', 'Seconds', 'Longest command, ms', 'PING p99, ms', 'Longest PING, ms'], [before, during]);
process.exit();
