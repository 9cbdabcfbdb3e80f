// Measures validations and logins per second on each store, beside other session libraries.
// ONLY=SQLite,fastify selects the servers to measure.
import { application, isSelected, measure, prepare, ROUNDS } from '../support/entrants.js';
import { alternate, pairedRatios, printTable, spreadOf } from '../support/figures.js';
import { measureLogins, SESSIOND_LOGIN } from '../support/logins.js';
import { leaveFirstCore, sessionFor, startSessiond } from '../support/machine.js';
import { STORES } from '../support/stores.js';

const [FASTIFY, EXPRESS] = ['@fastify/session, Redis', 'express-session, connect-pg-simple'];
const LOGIN_ROUNDS = Math.ceil(ROUNDS / 3);
const LIMITED = { SESSIOND_SESSION_CONCURRENCY_MAXIMUM_SESSIONS: '3' };

const peer = (name, store) => async () => ({
  ...application(name, (await store()).env),
  login: { path: '/login/NAME', body: '{}' },
});
const sessiond = (start) => ({
  start,
  signIn: async (server, userId) => `SESSION_ID=${(await server.create(userId, sessionFor(userId))).token}`,
  login: SESSIOND_LOGIN,
});
const onStore = (store, more) => async () => {
  const { env } = await store();
  return sessiond(() => startSessiond({ ...env, ...more }));
};
const SERVERS = {
  ...Object.fromEntries(Object.entries(STORES).map(([name, store]) => [`sessiond, ${name}`, onStore(store)])),
  'sessiond, PostgreSQL, with a limit': onStore(STORES.PostgreSQL, LIMITED),
  [FASTIFY]: peer('fastify-session', STORES.Redis),
  [EXPRESS]: peer('express-session', STORES.PostgreSQL),
};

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
