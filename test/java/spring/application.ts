// Builds and runs examples/spring-boot, and imitates a browser that visits both it and sessiond.
import { cpSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { clientFor, PASSWORD } from '../../support/http.js';
import { freePort, launch, run, tempDir } from '../../support/machine.js';
import { until } from '../../support/wait.js';

export const EXAMPLE = fileURLToPath(new URL('../../../examples/spring-boot', import.meta.url));
export const BOOT_VERSION = '3.5';

let building;

async function build() {
  const project = tempDir();
  cpSync(EXAMPLE, project, { recursive: true, filter: (path) => basename(path) !== 'target' });
  const { code, stdout, stderr } = await run('mvn', ['--batch-mode', '--quiet', 'package'], { cwd: project });
  if (code !== 0) throw new Error(stdout + stderr);
  return join(project, 'target', 'shared-login.jar');
}

/** Starts the example on the Redis at this port. `takeErrors` returns the exceptions logged since its last call. */
export async function startSpring(redisPort, profiles) {
  const [jar, port] = [await (building ??= build()), await freePort()];
  const running = launch('java', [
    ...['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-jar', jar],
    `--server.port=${port}`,
    `--spring.data.redis.port=${redisPort}`,
    `--spring.profiles.active=${profiles}`,
    `--example.password=${PASSWORD}`,
  ]);
  const hasSettled = () => running.child.exitCode !== null || running.stdout.includes('Started Application');
  await until(hasSettled, 'Spring to start', 120_000);
  if (running.child.exitCode !== null) throw new Error(running.output);
  return {
    ...clientFor(`http://127.0.0.1:${port}`),
    takeErrors: () => {
      const { output } = running;
      running.stdout = running.stderr = '';
      return output.match(/^.*( ERROR |Exception\b).*$/gm) ?? [];
    },
    stop: () => running.stop(),
  };
}

/** Keeps one SESSION cookie for both servers, as a browser does for two ports or paths of one host. */
export class Browser {
  cookie;

  constructor(spring, node) {
    Object.assign(this, { spring, node });
  }

  get springId() {
    return atob(this.cookie);
  }

  /** Returns another browser that has this one's current cookie. */
  copy() {
    return Object.assign(new Browser(this.spring, this.node), { cookie: this.cookie });
  }

  async send(server, method, path, options = {}) {
    const headers = { ...(this.cookie && { cookie: `SESSION=${this.cookie}` }), ...options.headers };
    const response = await server.send(method, path, { ...options, headers });
    const sent = response.headers['set-cookie']?.findLast((it) => it.startsWith('SESSION='));
    if (sent) this.cookie = sent.match(/=([^;]*)/)[1];
    if (response.status >= 500) throw new Error(`${method} ${path} gave ${response.status}`);
    return response;
  }

  async #submitToSpring(path, fields) {
    const form = await this.send(this.spring, 'GET', path, { headers: { accept: 'text/html' } });
    const [, _csrf] = form.text.match(/name="_csrf"[^>]* value="([^"]+)"/);
    const body = String(new URLSearchParams({ ...fields, _csrf }));
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    const response = await this.send(this.spring, 'POST', path, { body, headers });
    if (response.status !== 302 || response.headers.location.includes('error')) throw new Error(`${path} was refused`);
  }

  signInAtSpring(username) {
    return this.#submitToSpring('/login', { username, password: PASSWORD });
  }

  signOutAtSpring() {
    return this.#submitToSpring('/logout');
  }

  signInAtSessiond(userId) {
    return this.send(this.node, 'POST', '/sessions/login', { json: { userId, password: PASSWORD } });
  }

  async setNoteAtSpring(name, json) {
    const { headerName, token } = (await this.send(this.spring, 'GET', '/csrf')).body;
    return this.send(this.spring, 'PUT', `/notes/${name}`, { json, headers: { [headerName]: token } });
  }

  /** Returns `{ name, roles }`, or undefined if Spring does not know the user. */
  async userAtSpring() {
    const { body } = await this.send(this.spring, 'GET', '/');
    return body?.name === undefined ? undefined : { name: body.name, roles: body.roles.toSorted() };
  }

  /** Returns `{ name, roles }`, or the code with which sessiond refuses the session. */
  async userAtSessiond() {
    const { body } = await this.send(this.node, 'GET', '/sessions/current');
    return body.code ?? { name: body.userId, roles: body.roles.toSorted() };
  }

  async sessionId() {
    return (await this.send(this.node, 'GET', '/sessions/current')).body.sessionId;
  }
}
