// Validations a second, beside the peers. Words on the command line choose the servers that join the yardstick.
import { fileURLToPath } from 'node:url';
import { startRedis } from '../test/support/redis.js';
import { atOnce, until } from '../test/support/wait.js';
import { leaveFirstCore, loadFor, startServer, USER_AGENT } from './support/machine.js';

const [CONNECTIONS, SESSIONS] = [64, 2000];
const [WARM_UP_SECONDS, ROUND_SECONDS] = [10, 1];
const ROUNDS = Number(process.env.ROUNDS ?? 11);
const ADMIN_TOKEN = 'an-admin-token-for-the-benchmark-only';
const [YARDSTICK, RIVAL] = ['Koa, no session', '@fastify/session'];

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

leaveFirstCore();
const [standalone, cluster] = await Promise.all([startRedis('standalone'), startRedis('cluster')]);
const REDIS_URL = `redis://${standalone.servers[0].address}`;
const onCluster = { SESSIOND_REDIS_MODE: 'cluster', SESSIOND_REDIS_NODES: cluster.servers[0].address };

const application = (name, env) => ({
  args: [here(`servers/${name}.js`)],
  env: { REDIS_URL, ...env },
  signIn: signInAt,
});
const sessiond = (env) => ({
  args: [here('../dist/infrastructure/cli/main.js'), 'serve', '--port', 0],
  env: { SESSIOND_ADMIN_TOKEN: ADMIN_TOKEN, ...env },
  signIn: createAt,
});
const SERVERS = {
  [YARDSTICK]: { ...application('bare-koa'), signIn: () => `SESSION_ID=${'x'.repeat(80)}` },
  'sessiond, ioredis': sessiond({ SESSIOND_REDIS_URL: `${REDIS_URL}/1` }),
  'sessiond, node-redis': sessiond({ SESSIOND_REDIS_URL: `${REDIS_URL}/2`, SESSIOND_REDIS_CLIENT: 'node-redis' }),
  'sessiond, Cluster': sessiond(onCluster),
  'sessiond, ctx.session': application('sessiond-middleware', { SESSIOND_REDIS_URL: `${REDIS_URL}/3` }),
  [RIVAL]: application('fastify-session'),
  'koa-session': application('koa-session'),
  'express-session': application('express-session'),
};

async function signInAt(url, userId) {
  const response = await fetch(`${url}/login/${userId}`, { method: 'POST', headers: { 'user-agent': USER_AGENT } });
  return response.headers
    .getSetCookie()
    .map((cookie) => cookie.split(';')[0])
    .join('; ');
}

async function createAt(url, userId) {
  const response = await fetch(`${url}/admin/sessions`, {
    method: 'POST',
    headers: { authorization: `Bearer ${ADMIN_TOKEN}`, 'content-type': 'application/json' },
    body: JSON.stringify({ userId, roles: ['ROLE_USER'], ipAddress: '127.0.0.1', userAgent: USER_AGENT }),
  });
  return `SESSION_ID=${(await response.json()).token}`;
}

async function prepare(name) {
  console.error(`Starting ${name}`);
  const { args, env, signIn } = SERVERS[name];
  const server = await startServer(args, env);
  const cookies = [];
  await atOnce(20, async (worker) => {
    for (let index = worker; index < SESSIONS; index += 20) cookies[index] = await signIn(server.url, `user-${index}`);
  });
  const url = `${server.url}/sessions/validate`;
  const load = loadFor(url, cookies, CONNECTIONS);
  await load(WARM_UP_SECONDS);
  server.pause();
  const measure = async () => {
    server.resume();
    await until(async () => (await fetch(url, { headers: { cookie: cookies[0], 'user-agent': USER_AGENT } })).ok);
    // A server that was paused has timers to catch up on, which is not how it runs.
    await load(ROUND_SECONDS);
    return load(ROUND_SECONDS).finally(server.pause);
  };
  return { name, measure, rates: [] };
}

/** The median, with the quartiles. */
function spreadOf(values, digits) {
  const sorted = values.toSorted((one, other) => one - other);
  const at = (share) => sorted[Math.round(share * (sorted.length - 1))].toFixed(digits);
  return `${at(0.5)} (${at(0.25)} to ${at(0.75)})`;
}

const words = process.argv.slice(2);
const isWanted = (name) => name === YARDSTICK || words.length === 0 || words.some((word) => name.includes(word));
const entrants = [];
for (const name of Object.keys(SERVERS).filter(isWanted)) entrants.push(await prepare(name));
for (let round = 0; round < ROUNDS; round++) {
  for (const entrant of round % 2 === 0 ? entrants : entrants.toReversed()) entrant.rates.push(await entrant.measure());
}

const ratioTo = (other, { rates }) => {
  const base = entrants.find(({ name }) => name === other)?.rates;
  return base
    ? spreadOf(
        rates.map((rate, round) => rate / base[round]),
        2,
      )
    : '';
};
console.log(`| Server | A second | To ${YARDSTICK} | To ${RIVAL} |\n| --- | --- | --- | --- |`);
for (const it of entrants)
  console.log(`| ${it.name} | ${spreadOf(it.rates, 0)} | ${ratioTo(YARDSTICK, it)} | ${ratioTo(RIVAL, it)} |`);
process.exit();
