// Prepares and measures the servers of a throughput comparison.
import { until } from '../../test/support/wait.js';
import { inBench, startServer, USER_AGENT } from './machine.js';
import { gradually } from './visitor.js';
import { loadFor } from './wrk.js';

export const CONNECTIONS = 64;
const SESSIONS = 2000;
const [WARM_UP_SECONDS, ROUND_SECONDS] = [8, 1];
const DEFAULT_HEADERS = { 'User-Agent': USER_AGENT };

export const ROUNDS = Number(process.env.ROUNDS ?? 15);

/** Returns whether ONLY, a list of words with commas between them, selects this name. */
export const isSelected = (name) => (process.env.ONLY?.split(',') ?? ['']).some((word) => name.includes(word));

/** Describes one of the applications in bench/servers. */
export const application = (name, env) => ({
  start: () => startServer([inBench(`servers/${name}.js`)], env),
  signIn: async (server, userId, headers = DEFAULT_HEADERS) => {
    const response = await server.post(`/login/${userId}`, { headers });
    return response.headers['set-cookie'].map((cookie) => cookie.split(';')[0]).join('; ');
  },
});

/** Starts a server, signs in its users and warms it up. Returns one entrant for each path. */
export async function prepare(name, { start, signIn, headers }, paths = ['/sessions/validate']) {
  console.error(`Starting ${name}`);
  const server = await start();
  const cookies = await gradually(SESSIONS, (index) => signIn(server, `user-${index}`, headers));
  const loads = paths.map((path) => loadFor(server.url + path, cookies, CONNECTIONS, headers));
  for (const load of loads) await load(Math.ceil(WARM_UP_SECONDS / loads.length));
  server.pause();
  return loads.map((load, index) => ({ name, path: paths[index], server, load, headers, cookie: cookies[0] }));
}

export async function measure({ server, load, cookie, headers = DEFAULT_HEADERS }) {
  server.resume();
  await until(async () => (await server.get('/sessions/validate', { headers: { ...headers, cookie } })).status === 200);
  // A server that was paused first runs its overdue timers. That is not its normal load, so this round is discarded.
  await load(ROUND_SECONDS);
  return load(ROUND_SECONDS).finally(server.pause);
}
