// The server under test runs alone on the first core. The load generator and Redis share the other cores.
import { execFileSync } from 'node:child_process';
import { openSync, readFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { findProgram } from '../../scripts/programs.js';
import { ADMIN_TOKEN, clientFor } from '../../test/support/http.js';
import { launch, tempDir } from '../../test/support/machine.js';
import { CLI } from '../../test/support/nodes.js';
import { until } from '../../test/support/wait.js';

export const USER_AGENT =
  'Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/130.0.0.0 Safari/537.36';

export const inBench = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** Moves this process off the first core. The processes that it starts afterwards inherit that CPU affinity. */
export function leaveFirstCore() {
  const missing = ['wrk', 'taskset', 'redis-server'].filter((name) => !findProgram(name));
  if (missing.length > 0) throw new Error('The benchmark needs Linux and: apt-get install wrk util-linux redis-server');
  if (cpus().length < 2) throw new Error('The benchmark needs two cores');
  execFileSync('taskset', ['-apc', `1-${cpus().length - 1}`, String(process.pid)]);
}

/** Runs work that is not measured on the first core, while no server is using that. */
export async function onFirstCore(work) {
  execFileSync('taskset', ['-apc', '0', String(process.pid)]);
  return work().finally(leaveFirstCore);
}

export async function startServer(args, env) {
  const cwd = tempDir();
  const log = join(cwd, 'log');
  const node = [process.execPath, '--expose-gc', '--import', inBench('support/report-memory.js')];
  const running = launch('taskset', ['-c', 0, ...node, ...args], {
    env,
    cwd,
    stdio: ['ignore', openSync(log, 'w'), 'pipe'],
  });
  const [, url] = await until(() => /"url":"([^"]+)"/.exec(readFileSync(log, 'utf8')), `${args} to listen`, 60_000);
  return {
    ...clientFor(url),
    stop: running.stop,
    /** A server is paused while the others are measured, so that its background work does not slow them down. */
    pause: () => running.child.kill('SIGSTOP'),
    resume: () => running.child.kill('SIGCONT'),
    /** Returns the server's `process.memoryUsage()` after a full garbage collection. */
    memory: async () => {
      running.stderr = '';
      running.child.kill('SIGUSR2');
      return JSON.parse((await until(() => /^memory (.*)\n/m.exec(running.stderr)))[1]);
    },
  };
}

/** Starts the real sessiond server. It has the default settings, except for those in `env`. */
export function startSessiond(env) {
  return startServer([CLI, 'serve', '--port', 0], { SESSIOND_ADMIN_TOKEN: ADMIN_TOKEN, ...env });
}

export const onRedis = (redis, database = 0) => ({
  SESSIOND_REDIS_URL: `redis://${redis.servers[0].address}/${database}`,
});

/** Returns the body that a back end sends to `POST /admin/sessions`. */
export const sessionFor = (userId) => ({ userId, roles: ['ROLE_USER'], ipAddress: '127.0.0.1', userAgent: USER_AGENT });
