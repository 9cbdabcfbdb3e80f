// A node that makes three sessions expire soon, prints their IDs, and waits to be killed.
import { once } from 'node:events';
import Koa from 'koa';
import { createSessiond } from '../../../dist/index.js';

const [config, shortened] = [JSON.parse(process.argv[2]), process.argv[3]];
const sessiond = await createSessiond({ config: { ...config, 'log.level': 'error' } });
const app = new Koa().use(sessiond.middleware()).use((ctx) => {
  ctx.session.setTimeout('2s');
  ctx.session.set('cart', ['tea']);
  ctx.status = 204;
});
const server = app.listen(0, '127.0.0.1');
await once(server, 'listening');

const response = await fetch(`http://127.0.0.1:${server.address().port}/`);
const [, anonymous] = /=([^.]+)/.exec(response.headers.get('set-cookie'));
const { sessionId } = await sessiond.sessions.create({ userId: 'carol', timeout: '2s' });
await sessiond.sessions.setTimeout(shortened, '2s');
console.log(JSON.stringify([anonymous, sessionId, shortened]));
