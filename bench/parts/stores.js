// Measures validations and logins per second on each store, beside other session libraries.
// ONLY=SQLite,fastify selects the servers to measure.
import { ADMIN_TOKEN } from '../../test/support/http.js';
import { until } from '../../test/support/wait.js';
import { application, CONNECTIONS, isSelected, measure, prepare, ROUNDS } from '../support/entrants.js';
import { alternate, pairedRatios, printTable, spreadOf } from '../support/figures.js';
import { inBench, leaveFirstCore, sessionFor, startServer, startSessiond } from '../support/machine.js';
import { STORES } from '../support/stores.js';
import { loginsFor } from '../support/wrk.js';

const [FASTIFY, EXPRESS] = ['@fastify/session, Redis', 'express-session, connect-pg-simple'];
const [LOGIN_ROUNDS, LOGIN_SECONDS] = [Math.ceil(ROUNDS / 3), 3];
const LIMITED = { SESSIOND_SESSION_CONCURRENCY_MAXIMUM_SESSIONS: '3' };

const peer = (name, store) => async () => ({
  ...application(name, (await store()).env),
  login: { path: '/login/NAME', body: '{}' },
});
const sessiond = (start) => ({
  start,
  signIn: async (server, userId) => `SESSION_ID=${(await server.create(userId, sessionFor(userId))).token}`,
  login: { path: '/admin/sessions', body: JSON.stringify(sessionFor('NAME')) },
});
const onStore = (store, more) => async () => {
  const { env } = await store();
  return sessiond(() => startSessiond({ ...env, ...more }));
};
const inMemory = (env) => () =>
  sessiond(() =>
    startServer([inBench('servers/sessiond-in-memory.js')], { SESSIOND_ADMIN_TOKEN: ADMIN_TOKEN, ...env }),
  );
const SERVERS = {
  ...Object.fromEntries(Object.entries(STORES).map(([name, store]) => [`sessiond, ${name}`, onStore(store)])),
  'sessiond, PostgreSQL, with a limit': onStore(STORES.PostgreSQL, LIMITED),
  'library, memory store': inMemory({}),
  'library, engine in memory': inMemory({ ENGINE: '1' }),
  [FASTIFY]: peer('fastify-session', STORES.Redis),
  [EXPRESS]: peer('express-session', STORES.PostgreSQL),
};

/** Returns whether the server has processed the events of all its logins. Other libraries have no such work. */
async function hasCaughtUp({ server, login }) {
  if (login.path !== '/admin/sessions') return true;
  const { text } = await server.get('/metrics', { admin: true });
  return /^sessiond_audit_backlog 0$/m.test(text);
}

/** The time includes the background work that the logins cause, up to their audit rows. */
async function measureLogins(entrant) {
  const { server, login } = entrant;
  server.resume();
  await until(() => hasCaughtUp(entrant), 'the audit log', 120_000);
  const startedAt = performance.now();
  const burst = await loginsFor(server.url, login, CONNECTIONS)(LOGIN_SECONDS);
  await until(() => hasCaughtUp(entrant), 'the audit log', 120_000);
  server.pause();
  return { burst, sustained: (burst * LOGIN_SECONDS * 1000) / (performance.now() - startedAt) };
}

leaveFirstCore();
const entrants = [];
for (const name of Object.keys(SERVERS).filter(isSelected)) {
  const described = await SERVERS[name]();
  const [entrant] = await prepare(name, described);
  entrants.push({ ...entrant, login: described.login });
}
const loginEntrants = entrants.map((entrant) => ({ ...entrant }));
await alternate(entrants, ROUNDS, measure);
await alternate(loginEntrants, 1 + LOGIN_ROUNDS, measureLogins);

const bases = entrants.filter(({ name }) => [FASTIFY, EXPRESS].includes(name));
printTable(
  [
    'Server',
    'Validations a second',
    ...bases.map(({ name }) => `To ${name}`),
    'Logins a second',
    'With background work',
  ],
  entrants.map(({ name, results }, index) => [
    ...[name, spreadOf(results, 0)],
    ...bases.map((base) => (base.name === name ? 1 : spreadOf(pairedRatios(results, base.results), 2))),
    ...['burst', 'sustained'].map((rate) =>
      spreadOf(
        loginEntrants[index].results.slice(1).map((it) => it[rate]),
        0,
      ),
    ),
  ]),
);
process.exit();
