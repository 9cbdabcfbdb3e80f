// Runs a real nginx, Caddy or Traefik on loopback. It uses the files in deploy/, with only the addresses changed.
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { clientFor } from './http.js';
import { freePort, launch, needs, stoppedAfterEach, tempDir } from './machine.js';
import { startNode } from './nodes.js';
import { until } from './wait.js';

export const PROXIES = ['nginx', 'caddy', 'traefik'];
/** The proxies serve these hosts of one site, as well as 127.0.0.1. */
export const SIBLINGS = ['auth.shop.localhost', 'wiki.shop.localhost', 'mail.shop.localhost'];
const HOSTS = ['127.0.0.1', ...SIBLINGS];
const DEPLOY = new URL('../../deploy/', import.meta.url);

export function startNginx(dir, port, shipped) {
  const site = shipped('nginx.conf')
    .replace('listen 80;', `listen 127.0.0.1:${port};`)
    .replace('app.example.com', HOSTS.join(' '));
  const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((it) => `${it}_temp_path ${join(dir, it)};`);
  const main = `daemon off; master_process off; pid ${join(dir, 'pid')}; error_log stderr; events {}`;
  writeFileSync(join(dir, 'nginx.conf'), `${main} http { access_log off; ${folders.join(' ')}\n${site} }`);
  return launch('nginx', ['-p', dir, '-c', join(dir, 'nginx.conf')]);
}

function startCaddy(dir, port, shipped) {
  const addresses = HOSTS.map((host) => `http://${host}:${port}`).join(', ');
  const site = shipped('Caddyfile').replace('app.example.com {', `${addresses} {\nbind 127.0.0.1`);
  writeFileSync(join(dir, 'Caddyfile'), `{\nadmin off\nauto_https off\n}\n${site}`);
  return launch('caddy', ['run', '--config', join(dir, 'Caddyfile')], { cwd: dir, env: { HOME: dir } });
}

function startTraefik(dir, port, shipped) {
  const hosts = HOSTS.map((host) => `Host(\`${host}\`)`).join(' || ');
  const main = readFileSync(new URL('traefik/traefik.yml', DEPLOY), 'utf8');
  writeFileSync(join(dir, 'traefik.yml'), main.replace(':80', `127.0.0.1:${port}`).replace('/etc/traefik', dir));
  const site = shipped('traefik/sessiond.yml').replace('Host(`app.example.com`)', `(${hosts})`);
  writeFileSync(join(dir, 'sessiond.yml'), site);
  return launch('traefik', [`--configFile=${join(dir, 'traefik.yml')}`], { cwd: dir, env: { HOME: dir } });
}

/**
 * Starts an application that echoes the request, sets two cookies and allows every origin. It responds to /status/N
 * with the status N, and closes the connection without a response for /crash. `requests` lists what has reached it.
 */
async function startApplication() {
  const requests = [];
  const server = createServer({ maxHeaderSize: 2 ** 20 }, async (request, response) => {
    const { url, method, headers } = request;
    requests.push(`${method} ${url}`);
    if (url === '/crash') return void request.socket.destroy();
    const echo = JSON.stringify({ url, method, headers, body: await text(request) });
    const status = Number(/^\/status\/(\d+)/.exec(url)?.[1] ?? 200);
    const cors = { 'access-control-allow-origin': headers.origin, 'access-control-allow-credentials': 'true' };
    const fixed = { 'content-type': 'application/json', 'set-cookie': ['a=1', 'b=2'] };
    response.writeHead(status, { ...fixed, ...(headers.origin && cors) }).end(echo);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return { port: server.address().port, requests, stop: () => server.close().closeAllConnections() };
}

/**
 * Call this in a `describe`. It runs `program` with the files in `folder`, in front of an application. The result
 * starts a node behind the proxy for one test, and returns `{ node, proxy, application }`. `proxy` has the methods of
 * `clientFor`.
 */
export function withProxy(program, folder = DEPLOY) {
  let port, nodePort, application, running, proxy;
  needs(program);
  const own = stoppedAfterEach();
  const startOwnNode = (config) =>
    startNode({ 'server.port': nodePort, 'server.trusted-proxies': ['127.0.0.1'], ...config });

  before(async () => {
    [port, nodePort, application] = [await freePort(), await freePort(), await startApplication()];
    const shipped = (name) =>
      readFileSync(new URL(name, folder), 'utf8').replace(
        /127\.0\.0\.1:(8080|3000)/g,
        (_, written) => `127.0.0.1:${written === '8080' ? nodePort : application.port}`,
      );
    running = { nginx: startNginx, caddy: startCaddy, traefik: startTraefik }[program](tempDir(), port, shipped);
    proxy = clientFor(`http://127.0.0.1:${port}`);
    // Traefik listens before it has loaded its routers, and responds with 404 until then.
    const isReady = async () => (await proxy.get('/sessions/validate')).status !== 404;
    await until(() => running.child.exitCode !== null || isReady(), `${program} to listen`).catch((cause) => {
      throw new Error(`${program} is not ready: ${running.output}`, { cause });
    });
    if (running.child.exitCode !== null) throw new Error(`${program} did not start: ${running.output}`);
  });
  after(() => Promise.all([running?.stop(), application?.stop()]));

  /** `config` may be a function of the proxy's port. */
  return async (config) => {
    application.requests.length = 0;
    const node = await own(startOwnNode(typeof config === 'function' ? config(port) : config));
    return { node, proxy, application };
  };
}
