// The server under test gets the first core to itself. The load and Redis share the rest.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { findProgram } from '../../scripts/programs.js';
import { launch, run, tempDir } from '../../test/support/machine.js';
import { until } from '../../test/support/wait.js';

export const USER_AGENT = 'Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/130.0.0.0';
const COOKIES_SCRIPT = fileURLToPath(new URL('cookies.lua', import.meta.url));

/** Whatever this process starts afterwards inherits its cores. */
export function leaveFirstCore() {
  const missing = ['wrk', 'taskset', 'redis-server'].filter((name) => !findProgram(name));
  if (missing.length > 0) throw new Error('The benchmark needs Linux and: apt-get install wrk util-linux redis-server');
  if (cpus().length < 2) throw new Error('The benchmark needs two cores');
  execFileSync('taskset', ['-apc', `1-${cpus().length - 1}`, String(process.pid)]);
}

export async function startServer(args, env) {
  const running = launch('taskset', ['-c', 0, process.execPath, ...args], { env, cwd: tempDir() });
  const [, url] = await until(() => /"url":"([^"]+)"/.exec(running.stdout), `${args} to listen`, 60_000);
  return {
    url,
    stop: running.stop,
    /** A server that waits for its turn is paused, so that its background work costs the others nothing. */
    pause: () => running.child.kill('SIGSTOP'),
    resume: () => running.child.kill('SIGCONT'),
  };
}

/** Gives a function that loads the URL for so many seconds, and resolves with the requests a second. */
export function loadFor(url, cookies, connections) {
  const file = join(tempDir(), 'cookies');
  writeFileSync(file, cookies.join('\n') + '\n');
  return async (seconds) => {
    const args = [
      '-t1',
      '--timeout=10s',
      `-c${connections}`,
      `-d${seconds}s`,
      '-s',
      COOKIES_SCRIPT,
      url,
      '--',
      file,
      USER_AGENT,
    ];
    const { stdout, stderr } = await run('wrk', args);
    const { perSecond, failed } = JSON.parse(/^\{.*\}$/m.exec(stdout)?.[0] ?? '{}');
    if (failed !== 0) throw new Error(`Not every request to ${url} succeeded:\n${stdout}${stderr}`);
    return perSecond;
  };
}
