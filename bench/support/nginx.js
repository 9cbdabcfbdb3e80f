import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, launch, tempDir } from '../../test/support/machine.js';
import { clientFor } from '../../test/support/http.js';
import { until } from '../../test/support/wait.js';
import { inBench } from './machine.js';

/**
 * Starts nginx with deploy/nginx.conf in front of a server, and returns its URL. A second block of that nginx stands in
 * for the application, and answers with a fixed text.
 */
export async function startNginx(server) {
  const [dir, port, applicationPort] = [tempDir(), await freePort(), await freePort()];
  const site = readFileSync(inBench('../deploy/nginx.conf'), 'utf8')
    .replace('listen 80;', `listen 127.0.0.1:${port};`)
    .replace('app.example.com', '127.0.0.1')
    .replace('127.0.0.1:8080', new URL(server.url).host)
    .replace('127.0.0.1:3000', `127.0.0.1:${applicationPort}`);
  const application = `server { listen 127.0.0.1:${applicationPort}; return 200 ok; }`;
  const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((it) => `${it}_temp_path ${join(dir, it)};`);
  const main = `daemon off; master_process off; pid ${join(dir, 'pid')}; error_log stderr; events { worker_connections 1024; }`;
  writeFileSync(
    join(dir, 'nginx.conf'),
    `${main} http { access_log off; ${folders.join(' ')}\n${site}\n${application} }`,
  );
  launch('nginx', ['-p', dir, '-c', join(dir, 'nginx.conf')]);
  const url = `http://127.0.0.1:${port}`;
  await until(() => clientFor(url).get('/'), 'nginx to listen');
  return url;
}
