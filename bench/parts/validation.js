// Measures validations per second, for sessiond and for other session libraries.
// ONLY=ioredis,koa-session selects the servers to measure. The limit, a server that makes one read, always runs.
import { mkdirSync, writeFileSync } from 'node:fs';
import { findProgram } from '../../scripts/programs.js';
import { startRedis } from '../../test/support/redis.js';
import { barChart } from '../support/chart.js';
import { application, isSelected, measure, prepare, ROUNDS } from '../support/entrants.js';
import { alternate, pairedRatios, printTable, quantile, spreadOf } from '../support/figures.js';
import { FROM_BROWSER, FROM_PROXY, VISITOR_ADDRESS } from '../support/headers.js';
import { inBench, leaveFirstCore, onRedis, sessionFor, startSessiond } from '../support/machine.js';
import { startNginx } from '../support/nginx.js';

const [LIMIT, RIVAL] = ['One read, the limit', '@fastify/session'];
const AUTH = '/sessions/auth?sign-in=true&identity-encoding=minimal&role=ROLE_USER';
const ROUTES = [AUTH, '/sessions/validate', '/sessions/current'];
const BEHIND_PROXY = { SESSIOND_SERVER_TRUSTED_PROXIES: '127.0.0.1' };

leaveFirstCore();
const [standalone, cluster] = await Promise.all([startRedis('standalone'), startRedis('cluster')]);

const peer = (name, database) => ({
  ...application(name, { ...onRedis(standalone, database), ...BEHIND_PROXY }),
  headers: FROM_PROXY,
});
const sessiond = (env, paths = [AUTH], ipAddress = VISITOR_ADDRESS) => ({
  start: () => startSessiond({ ...env, ...BEHIND_PROXY }),
  signIn: async (server, id) => `SESSION_ID=${(await server.create(id, { ...sessionFor(id), ipAddress })).token}`,
  headers: FROM_PROXY,
  paths,
});
const behindNginx = ({ start, signIn }) => ({
  // Users still sign in at the server itself. Only the load goes through nginx.
  start: () => start().then(async (server) => ({ ...server, url: await startNginx(server) })),
  signIn,
  headers: FROM_BROWSER,
  paths: ['/staff/orders'],
});
const asAdministrator = async (server, id) =>
  `SESSION_ID=${(await server.create(id, { ...sessionFor(id), roles: ['ROLE_ADMIN'] })).token}`;

const SERVERS = {
  [LIMIT]: peer('one-read', 5),
  'sessiond, ioredis': sessiond(onRedis(standalone, 1), ROUTES),
  'sessiond, node-redis': sessiond({ ...onRedis(standalone, 2), SESSIOND_REDIS_CLIENT: 'node-redis' }, ROUTES),
  'sessiond, Cluster': sessiond({ SESSIOND_REDIS_MODE: 'cluster', SESSIOND_REDIS_NODES: cluster.servers[0].address }),
  'sessiond, a write each': sessiond({ ...onRedis(standalone, 4), SESSIOND_SESSION_REFRESH_POLICY: 'every-request' }),
  'sessiond, ctx.session': peer('sessiond-middleware', 3),
  'Koa, no session': { ...peer('bare-koa'), signIn: () => `SESSION_ID=${'x'.repeat(80)}` },
  [RIVAL]: peer('fastify-session'),
  'koa-session': peer('koa-session'),
  'express-session': peer('express-session'),
  ...(findProgram('nginx') && {
    'nginx and one read': behindNginx(peer('one-read', 6)),
    'nginx and sessiond': behindNginx({ ...sessiond(onRedis(standalone, 7)), signIn: asAdministrator }),
  }),
};

const entrants = [];
for (const [name, server] of Object.entries(SERVERS)) {
  if (name !== LIMIT && !isSelected(name)) continue;
  for (const entrant of await prepare(name, server, server.paths)) {
    const route = name.startsWith('sessiond') && server.paths ? `, ${/^\/sessions(\/\w+)/.exec(entrant.path)[1]}` : '';
    entrants.push({ ...entrant, name: name + route });
  }
}
await alternate(entrants, ROUNDS, measure);

const bases = [LIMIT, RIVAL, 'koa-session', 'nginx and one read'].flatMap((base) =>
  entrants.filter(({ name }) => name === base),
);
printTable(
  ['Server', 'A second', ...bases.map(({ name }) => `To ${name}`)],
  entrants.map(({ name, results }) => [
    ...[name, spreadOf(results, 0)],
    ...bases.map((base) => (base.name === name ? 1 : spreadOf(pairedRatios(results, base.results), 2))),
  ]),
);

const bars = entrants
  .filter(({ name }) => !name.startsWith('nginx'))
  .map(({ name, results }) => {
    const [low, median, high] = [0.25, 0.5, 0.75].map((share) =>
      quantile(pairedRatios(results, bases[0].results), share),
    );
    return { name, low, median, high, isOurs: name.startsWith('sessiond') };
  });
mkdirSync(inBench('results'), { recursive: true });
writeFileSync(inBench('results/validation.svg'), barChart('Requests a second, relative to one Redis read', bars));
process.exit();
