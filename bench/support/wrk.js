import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ADMIN_TOKEN } from '../../test/support/http.js';
import { run, tempDir } from '../../test/support/machine.js';
import { inBench, USER_AGENT } from './machine.js';

async function wrk(url, connections, seconds, script, args) {
  const load = ['-t1', '--timeout=10s', `-c${connections}`, `-d${seconds}s`];
  const { stdout, stderr } = await run('wrk', [...load, '-s', inBench(`support/${script}`), url, '--', ...args]);
  const { perSecond, failed } = JSON.parse(/^\{.*\}$/m.exec(stdout)?.[0] ?? '{}');
  if (failed !== 0) throw new Error(`Not every request to ${url} succeeded:\n${stdout}${stderr}`);
  return perSecond;
}

/**
 * Returns a function that runs wrk against the URL for the given seconds, and resolves with the requests per second.
 */
export function loadFor(url, cookies, connections, headers = { 'User-Agent': USER_AGENT }) {
  const file = join(tempDir(), 'cookies');
  writeFileSync(file, cookies.join('\n') + '\n');
  return (seconds) => wrk(url, connections, seconds, 'cookies.lua', [file, ...Object.entries(headers).flat()]);
}

/** Like `loadFor`, but each request signs in a new user, whose ID replaces `NAME` in the path and the body. */
export function loginsFor(url, { path, body }, connections) {
  const args = () => [randomUUID().slice(0, 9), path, body, `Bearer ${ADMIN_TOKEN}`, USER_AGENT];
  return (seconds) => wrk(url, connections, seconds, 'logins.lua', args());
}
