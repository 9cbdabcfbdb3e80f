// Compares the memory store with the storage engine on a backend in memory, in one Koa application.
import { ADMIN_TOKEN } from '../../test/support/http.js';
import { metricOf } from '../../test/support/nodes.js';
import { application, measure, prepare, ROUNDS } from '../support/entrants.js';
import { alternate, pairedRatios, printTable, quantile, spreadOf } from '../support/figures.js';
import { measureLogins, SESSIOND_LOGIN } from '../support/logins.js';
import { leaveFirstCore } from '../support/machine.js';

async function start(name, env) {
  const described = application('sessiond-in-memory', { SESSIOND_ADMIN_TOKEN: ADMIN_TOKEN, ...env });
  const [reads, writes] = await prepare(name, described, ['/read', '/count']);
  return { reads, writes, logins: { server: reads.server, login: SESSIOND_LOGIN } };
}

async function usage({ logins: { server } }) {
  server.resume();
  const sessions = await metricOf(server, 'sessiond_sessions_active');
  const { heapUsed } = await server.memory();
  server.pause();
  return { sessions, heapUsed };
}

leaveFirstCore();
const both = [await start('the memory store'), await start('the engine', { ENGINE: '1' })];
const each = (kind) => both.map((entrants) => entrants[kind]);
await alternate([...each('reads'), ...each('writes')], ROUNDS, measure);
const before = await Promise.all(both.map(usage));
await alternate(each('logins'), Math.ceil(ROUNDS / 2), async (entrant) => (await measureLogins(entrant)).sustained);
const bytes = (await Promise.all(both.map(usage))).map(
  ({ sessions, heapUsed }, index) => (heapUsed - before[index].heapUsed) / (sessions - before[index].sessions),
);

const rows = ['reads', 'writes', 'logins'].map((kind) => {
  const [store, engine] = each(kind).map(({ results }) => results);
  return [
    `${kind} a second`,
    ...[store, engine].map((it) => quantile(it, 0.5).toFixed(0)),
    spreadOf(pairedRatios(engine, store), 2),
  ];
});
const heap = ['heap bytes a session', ...bytes.map((it) => it.toFixed(0)), (bytes[1] / bytes[0]).toFixed(2)];
printTable(['', 'Memory store', 'Engine in memory', 'Ratio'], [...rows, heap]);
process.exit();
