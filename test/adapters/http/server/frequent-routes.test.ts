import { once } from 'node:events';
import { expect } from 'chai';
import Koa from 'koa';
import { createSessiond } from '../../../../src/index.js';
import { clientFor } from '../../../support/http.js';
import { stoppedAfterEach } from '../../../support/machine.js';
import { recordingLogger, startNode, testConfig } from '../../../support/nodes.js';
import { withRedis } from '../../../support/redis.js';
import { atOnce } from '../../../support/wait.js';

function comparablePartsOf({ status, headers, text }) {
  const setCookie = headers['set-cookie']?.map((line) => line.replace(/=[^;]+/, '=token'));
  const varying = { date: undefined, 'x-session-id': headers['x-session-id']?.length };
  const fixedText = text.replace(/(Id|Time)":("[^"]+"|\d+)/g, '$1"');
  return { status, text: fixedText, headers: { ...headers, ...varying, 'set-cookie': setCookie } };
}

for (const path of ['/sessions/validate', '/sessions/current', '/sessions/auth']) {
  describe(`${path}, which the server answers without Koa's middleware`, () => {
    // A slash at the end makes the request go through Koa.
    const [DIRECT, ROUTED] = [path, `${path}/`];
    const own = stoppedAfterEach();

    /** Each path gets its own session, because a validation can end the session. */
    async function expectAlike(node, status, optionsFor, query = '') {
      const ask = async (to) => comparablePartsOf(await node.get(to + query, await optionsFor()));
      const direct = await ask(DIRECT);
      expect(direct).to.eql(await ask(ROUTED));
      expect(direct.status).to.equal(status);
      return direct;
    }

    it('gets the same response as through Koa for live, ended, wrong-address, bare and missing tokens', async () => {
      const node = await own(startNode());
      const ended = async () => {
        const { token } = await node.create('alice');
        await node.post('/sessions/logout', { token });
        return { token };
      };
      await expectAlike(node, 200, async () => ({ cookie: (await node.create('alice')).token }));
      await expectAlike(node, 200, async () => ({ token: (await node.create('alice')).token }));
      await expectAlike(node, 401, ended);
      await expectAlike(node, 401, async () => ({
        token: (await node.create('alice', { ipAddress: '192.0.2.1' })).token,
      }));
      await expectAlike(node, 401, async () => ({ token: (await node.create('alice')).sessionId }));
      await expectAlike(node, 401, () => ({}));
    });

    it('sends the cookie again as Koa does', async () => {
      const node = await own(startNode({ 'session.refresh.policy': 'every-request' }));
      const afterAMoment = async () => {
        const { token } = await node.create('alice');
        await new Promise((resolve) => setTimeout(resolve, 5));
        return { cookie: token };
      };
      expect((await expectAlike(node, 200, afterAMoment)).headers['set-cookie']).to.have.length(1);
    });

    it('gets the same CORS headers, redirect and refusal of a query', async () => {
      const origin = 'https://app.example.com';
      const node = await own(
        startNode({ 'server.allowed-origins': [origin], 'session.invalid-session-url': '/login' }),
      );
      const signedIn = async () => ({ token: (await node.create('alice')).token, headers: { origin } });
      expect((await expectAlike(node, 200, signedIn)).headers['access-control-allow-origin']).to.equal(origin);
      await expectAlike(node, 400, signedIn, '?touch=maybe&max-age=never');
      const navigation = () => ({ headers: { accept: 'text/html', 'x-forwarded-uri': '/a' } });
      await expectAlike(node, path === '/sessions/auth' ? 302 : 401, navigation, '?redirect=true');
    });

    it("is counted in the route's metrics", async () => {
      const node = await own(startNode());
      for (const to of [DIRECT, ROUTED]) await node.get(to);
      const { text } = await node.get('/metrics', { admin: true });
      expect(text).to.include(` ${path}",status="401"} 2\n`);
    });

    describe('while Redis is unavailable', () => {
      const redis = withRedis();

      it('responds with 503, as Koa does', async () => {
        const node = await own(startNode({ redis: redis.settings({ timeout: '1s' }) }));
        const { token } = await node.create('alice');
        await redis.stop();
        expect((await expectAlike(node, 503, () => ({ token }))).headers['retry-after']).to.equal('1');
      });
    });
  });
}

describe('a query that is sent again and again', () => {
  const own = stoppedAfterEach();

  it("does not override what an application's middleware has put in ctx.query", async () => {
    const sessiond = await own(createSessiond({ config: testConfig(), adapters: { logger: recordingLogger() } }));
    const askForRole = (ctx, next) => ((ctx.query.role = ctx.get('X-Role')), next());
    const server = new Koa().use(askForRole).use(sessiond.routes()).listen(0, '127.0.0.1');
    await own(once(server, 'listening').then(() => ({ stop: () => server.close().closeAllConnections() })));
    const app = clientFor(`http://127.0.0.1:${server.address().port}`);
    const { token } = await app.create('alice', { roles: ['A'] });
    const ask = async (role) =>
      (await app.get('/sessions/auth?sign-in=true', { token, headers: { 'x-role': role } })).status;
    expect([await ask('A'), await ask('B')]).to.eql([200, 403]);
  });

  it('never stands in for another, however many there are', async () => {
    const node = await own(startNode());
    const { token } = await node.create('alice', { roles: ['R0'] });
    const statuses = await atOnce(
      600,
      async (index) => (await node.get(`/sessions/auth?role=R${index % 300}`, { token })).status,
    );
    expect(statuses).to.eql(statuses.map((_, index) => (index % 300 === 0 ? 200 : 403)));
  });
});
