// Compares sessiond with Spring Session in examples/spring-boot: requests a second, memory, and time to first answer.
// WARM_UP_LIMIT=600 gives the JVM that many seconds to warm up, instead of 300.
import { readFileSync } from 'node:fs';
import { Browser } from '../../test/java/spring/application.js';
import { ADMIN_TOKEN, clientFor, PASSWORD } from '../../test/support/http.js';
import { freePort, launch, tempDir } from '../../test/support/machine.js';
import { CLI } from '../../test/support/nodes.js';
import { startRedis } from '../../test/support/redis.js';
import { until } from '../../test/support/wait.js';
import { CONNECTIONS, ROUNDS } from '../support/entrants.js';
import { alternate, pairedRatios, printTable, quantile, spreadOf, timed } from '../support/figures.js';
import { inBench, leaveFirstCore, onRedis, sessionFor, USER_AGENT } from '../support/machine.js';
import { buildSpring, warmUpJvm } from '../support/spring.js';
import { gradually } from '../support/visitor.js';
import { loadFor } from '../support/wrk.js';

/** Each of Spring's logins checks a bcrypt hash, so more sessions would take minutes to make. */
const SESSIONS = 250;
const [STARTS, START_WITHIN_MS] = [3, 120_000];
const LIGHT_CONNECTIONS = 2;
const [WARM_UP_SECONDS, ROUND_SECONDS] = [8, 1];

const jar = await buildSpring();
leaveFirstCore();
const redis = await startRedis();
const [store] = redis.servers;

const spring = {
  name: 'Spring Session',
  path: '/',
  command: (port) => [
    ...['java', '-jar', jar, `--server.port=${port}`, `--spring.data.redis.port=${store.port}`],
    `--example.password=${PASSWORD}`,
    // By default Tomcat closes a connection after 100 requests, which sessiond does not do.
    '--server.tomcat.max-keep-alive-requests=-1',
  ],
  signIn: async (client) => {
    const browser = new Browser(client);
    await browser.signInAtSpring('user');
    return `SESSION=${browser.cookie}`;
  },
  userIn: (body) => body?.name,
};
const sessiond = {
  name: 'sessiond',
  path: '/sessions/current',
  command: (port) => [
    ...[process.execPath, '--expose-gc', '--import', inBench('support/report-memory.js')],
    ...[CLI, 'serve', '--port', port],
  ],
  env: { SESSIOND_ADMIN_TOKEN: ADMIN_TOKEN, ...onRedis(redis, 1) },
  signIn: async (client, userId) => `SESSION_ID=${(await client.create(userId, sessionFor(userId))).token}`,
  userIn: (body) => body?.userId,
};
const entrants = [spring, sessiond];

async function namesUser({ client, path, userIn }, cookie) {
  const { status, body } = await client.get(path, { headers: { cookie, 'user-agent': USER_AGENT } });
  return status === 200 && userIn(body) !== undefined;
}

/** Starts the entrant's process on the first core, and returns the milliseconds until `answers` is true. */
async function start(entrant, answers) {
  await entrant.running?.stop();
  const port = await freePort();
  const options = { env: entrant.env, cwd: tempDir() };
  entrant.client = clientFor(`http://127.0.0.1:${port}`);
  return timed(async () => {
    const running = (entrant.running = launch('taskset', ['-c', 0, ...entrant.command(port)], options));
    await until(() => running.child.exitCode !== null || answers(), `${entrant.name} to answer`, START_WITHIN_MS);
    if (running.child.exitCode !== null) throw new Error(running.output);
  });
}

/** wrk counts Spring's redirect to its login form as a success, so every session is checked separately. */
async function checkSessions(entrant) {
  const verdicts = await gradually(SESSIONS, (index) => namesUser(entrant, entrant.cookies[index]));
  if (verdicts.includes(false)) throw new Error(`${entrant.name} does not accept all of its sessions`);
}

/** Runs the work while the other server stays paused. */
function alone({ running }, work) {
  running.child.kill('SIGCONT');
  return work().finally(() => running.child.kill('SIGSTOP'));
}

async function prepare(entrant) {
  console.error(`Starting ${entrant.name}`);
  await start(entrant, () => entrant.client.get(entrant.path));
  entrant.cookies = await gradually(SESSIONS, (index) => entrant.signIn(entrant.client, `user-${index}`));
  entrant.startTimes = [];
  for (let turn = 0; turn < STARTS; turn++) {
    entrant.startTimes.push(await start(entrant, () => namesUser(entrant, entrant.cookies[0])));
  }
  await checkSessions(entrant);
  entrant.loadWith = (connections) => loadFor(entrant.client.url + entrant.path, entrant.cookies, connections);
  entrant.load = entrant.loadWith(CONNECTIONS);
  entrant.running.child.kill('SIGSTOP');
}

/** Forces the full garbage collections that make a Node.js process slower in the long run, as the other parts do. */
async function warmUpNode({ running, load }) {
  for (let turn = 0; turn < 3; turn++) {
    await load(ROUND_SECONDS);
    for (let collections = 0; collections < 4; collections++) {
      running.stderr = '';
      running.child.kill('SIGUSR2');
      await until(() => /^memory /m.test(running.stderr));
    }
  }
  await load(WARM_UP_SECONDS);
}

/** Names the Redis commands that run for at least one request in four, with their number for each request. */
async function commandsOf({ load }) {
  await load(ROUND_SECONDS);
  await store.call('CONFIG', 'RESETSTAT');
  const requests = (await load(WARM_UP_SECONDS / 2)) * (WARM_UP_SECONDS / 2);
  return [...(await store.call('INFO', 'commandstats')).matchAll(/^cmdstat_(\w+):calls=(\d+)/gm)]
    .filter(([, , calls]) => calls / requests >= 0.25)
    .map(([, name, calls]) => `${(calls / requests).toFixed(1)} ${name.toUpperCase()}`)
    .join(', ');
}

function residentMegabytes({ running }) {
  return (/^VmRSS:\s+(\d+)/m.exec(readFileSync(`/proc/${running.child.pid}/status`, 'utf8'))[1] * 1024) / 1e6;
}

for (const entrant of entrants) await prepare(entrant);
const warmUp = await alone(spring, () =>
  warmUpJvm(spring.running.child.pid, spring.loadWith(LIGHT_CONNECTIONS), spring.load),
);
await alone(sessiond, () => warmUpNode(sessiond));

await alternate(entrants, ROUNDS, (entrant) =>
  alone(entrant, async () => {
    // A server that was paused first runs its overdue timers, so the first load is not counted.
    await entrant.load(ROUND_SECONDS);
    return entrant.load(ROUND_SECONDS);
  }),
);
for (const entrant of entrants) {
  entrant.megabytes = residentMegabytes(entrant);
  entrant.commands = await alone(entrant, () => commandsOf(entrant));
  await alone(entrant, () => checkSessions(entrant));
}

printTable(
  ['Server', 'A second', `To ${spring.name}`, 'Resident MB', 'First answer, ms', 'Redis commands a request'],
  entrants.map(({ name, path, results, megabytes, startTimes, commands }) => [
    `${name}, \`GET ${path}\``,
    spreadOf(results, 0),
    name === spring.name ? 1 : spreadOf(pairedRatios(results, spring.results), 2),
    ...[megabytes.toFixed(0), quantile(startTimes, 0.5).toFixed(0), commands],
  ]),
);
const seconds = warmUp.seconds.toFixed(0);
console.log(
  warmUp.isLevel
    ? `The JVM's rate was level after ${seconds} seconds of warm-up.`
    : `The JVM was still warming up after ${seconds} seconds, so the ratio is unfair to Spring. Raise WARM_UP_LIMIT.`,
);
process.exit(warmUp.isLevel ? 0 : 1);
