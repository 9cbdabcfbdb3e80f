import { expect } from 'chai';
import sinon from 'sinon';
import { PASSWORD } from '../../support/http.js';
import { needs, run, stoppedAfterEach } from '../../support/machine.js';
import { PROXIES, withProxy } from '../../support/proxies.js';
import { RedisServer } from '../../support/redis.js';
import { stompClient } from '../../support/sockets.js';

const MINUTE = 60_000;
const PAGE = { accept: 'text/html' };
const SHOP = 'https://shop.test';
const OURS = ['x-session-id', 'x-user-id', 'x-user-name', 'x-user-roles'];
const IDENTITY = [...OURS, 'remote-user', 'remote-name', 'remote-groups', 'remote-email'];
const FORGED = Object.fromEntries(IDENTITY.flatMap(spellingsOf).map((name) => [name, 'forged']));

/** Returns the names that CGI or PHP reads as this header. */
function spellingsOf(name) {
  const [, first, rest] = /^([^-]*)-?(.*)$/.exec(name);
  return rest ? spellingsOf(rest).flatMap((it) => [...'-_.'].map((separator) => first + separator + it)) : [first];
}

/** Returns the status of a request whose path is sent as it is written. Node's client would resolve its dots. */
async function rawStatus(proxy, path, cookie) {
  const options = ['-si', '--path-as-is', '--noproxy', '*', '-b', `SESSION_ID=${cookie}`];
  return Number((await run('curl', [...options, proxy.url + path])).stdout.split(' ')[1]);
}

/** Returns a function that sends requests as a browser does: it keeps each cookie until its Max-Age has passed. */
function browserFor(client) {
  const jar = new Map();
  return async (method, path, options) => {
    const cookie = [...jar.values()].flatMap(({ pair, until }) => (until > Date.now() ? pair : [])).join('; ');
    const response = await client.send(method, path, { ...options, headers: { cookie } });
    for (const line of response.headers['set-cookie'] ?? []) {
      const until = Date.now() + 1000 * Number(/Max-Age=(\d+)/.exec(line)?.[1] ?? Infinity);
      jar.set(line.split('=')[0], { pair: line.split(';')[0], until });
    }
    return response;
  };
}

for (const program of PROXIES) {
  describe(`${program} with the shipped configuration`, () => {
    needs('redis-server', 'curl');
    const start = withProxy(program);
    const own = stoppedAfterEach();
    afterEach(() => sinon.restore());

    it("forwards a signed-in user's request unchanged, until the user signs out", async () => {
      const { proxy } = await start();
      const { cookie, body: login } = await proxy.login('root');
      const { body, headers } = await proxy.post('/cart?role=x', { cookie, body: 'a book' });
      expect(body).to.include({ method: 'POST', url: '/cart?role=x', body: 'a book' });
      expect(body.headers).to.include({
        'x-session-id': login.sessionId,
        'x-user-id': 'root',
        'x-user-name': 'Root',
        'x-user-roles': 'ROLE_ADMIN,ROLE_USER',
      });
      expect(headers['set-cookie']).to.include.members(['a=1', 'b=2']);
      await proxy.post('/sessions/logout', { cookie });
      expect((await proxy.get('/cart', { cookie })).status).to.equal(401);
    });

    it('refuses a request without a valid session, and redirects a page navigation to the sign-in page', async () => {
      const { proxy, application } = await start();
      expect((await proxy.get('/', { headers: FORGED })).status).to.equal(401);
      expect((await proxy.post('/', { cookie: 'made-up', body: 'x' })).status).to.equal(401);
      const { status, headers } = await proxy.get('/a%20b?c=1&d', { headers: PAGE });
      expect(status).to.equal(302);
      expect(new URL(headers.location, proxy.url).href).to.equal(
        `${proxy.url}/sessions/sign-in?reason=NOT_FOUND&return_to=%2Fa%2520b%3Fc%3D1%26d`,
      );
      expect(application.requests).to.eql([]);
    });

    it("prefers the settings' login page to sessiond's own", async () => {
      const { proxy } = await start({ 'session.invalid-session-url': '/login' });
      const { location } = (await proxy.get('/a', { headers: PAGE })).headers;
      expect(new URL(location, proxy.url).href).to.equal(`${proxy.url}/login?reason=NOT_FOUND&return_to=%2Fa`);
    });

    it("passes the identity unescaped where that is safe, under the application's names too", async () => {
      const { node, proxy } = await start();
      const user = { username: 'Zoë {env.HOME} $host', roles: ['a,b', 'Domain Users'] };
      const { token } = await node.create('alice+x@example.com', user);
      const { headers } = (await proxy.get('/?identity-encoding=full&user-name-header=X-Name', { token })).body;
      const expected = ['alice+x@example.com', 'Zo%C3%AB %7Benv.HOME%7D $host', 'a%2Cb,Domain Users'];
      expect([headers['x-user-id'], headers['x-user-name'], headers['x-user-roles']]).to.eql(expected);
      expect([headers['remote-user'], headers['remote-name'], headers['remote-groups']]).to.eql(expected);
    });

    it('removes every identity header that the visitor sends, in any spelling and on any path', async () => {
      const { node, proxy } = await start();
      const { token } = await node.create('no-roles');
      const { cookie } = await proxy.login('root');
      for (const headers of [FORGED, { ...FORGED, connection: IDENTITY.join() }]) {
        const admitted = await proxy.get('/', { token, headers });
        expect(admitted.body.headers).to.include({ 'x-user-id': 'no-roles', 'remote-user': 'no-roles' });
        expect(admitted.body.headers['x-user-roles'] ?? '').to.equal('');
        expect(admitted.text).not.to.include('forged');
        for (const path of ['/staff', '/billing', '/robots.txt']) {
          const { status, text } = await proxy.get(path, { cookie, headers });
          expect(status, path).to.equal(200);
          expect(text, path).not.to.include('forged');
        }
      }
      expect((await proxy.get('/robots.txt')).body.headers).not.to.have.any.keys(IDENTITY);
    });

    it('passes on the longest list of roles that a session can have', async () => {
      const { node, proxy } = await start();
      const longest = (index) => String.fromCodePoint(0x1f600 + index).repeat(255);
      const roles = Array.from({ length: 100 }, (_, index) => longest(index));
      const { token } = await node.create(longest(0), { roles });
      const { status, body } = await proxy.get('/', { token });
      expect(status).to.equal(200);
      for (const name of ['x-user-roles', 'remote-groups'])
        expect(body.headers[name].split(',').map(decodeURIComponent)).to.eql(roles);
    });

    it('requires a role on a path, however the path is written', async () => {
      const { proxy, application } = await start();
      const { cookie } = await proxy.login('alice');
      const spellings = ['/staff', '/staff/a?role=', '/STAFF/a', '/%73taff/a', '//staff/a', '/%2Fstaff', '/staff;a'];
      for (const path of spellings) expect(await rawStatus(proxy, path, cookie), path).to.equal(403);
      const detours = ['/a/../staff', '/a/%2e%2E/staff', '/a/..%2Fstaff', '/a/..;/staff', '/a/..%5Cstaff'];
      const separators = ['/;x/staff', '/;/staff', '/%5cstaff', '/\\staff'];
      for (const path of [...detours, ...separators, '/a/..\\staff', '/staff/..%2Fa', '/staff/..%2Frobots.txt'])
        expect(await rawStatus(proxy, path, cookie), path).to.be.oneOf([400, 403, 404]);
      expect(await rawStatus(proxy, '/a/..%2Frobots.txt', 'none')).to.be.oneOf([400, 404]);
      expect(application.requests).to.eql([]);
      expect(await rawStatus(proxy, '/;jsessionid=1?a=;/', cookie)).to.equal(200);
      expect(await rawStatus(proxy, '/.well-known/a..b/...?next=/../a', cookie)).to.equal(200);
      expect((await proxy.get('/staff/a', { cookie: (await proxy.login('root')).cookie })).status).to.equal(200);
    });

    it('requires a recent sign-in on a path, and keeps the session for the others', async () => {
      const clock = sinon.useFakeTimers({ now: Date.now(), toFake: ['Date'] });
      const { proxy } = await start();
      const { cookie } = await proxy.login('alice');
      expect((await proxy.get('/billing', { cookie })).status).to.equal(200);
      clock.tick(6 * MINUTE);
      expect((await proxy.get('/billing?max-age=9999', { cookie })).status).to.equal(401);
      expect((await proxy.get('/billing', { cookie, headers: PAGE })).headers.location).to.include(
        '/sessions/sign-in?reason=REAUTHENTICATION_REQUIRED&return_to=%2Fbilling',
      );
      expect((await proxy.get('/', { cookie })).status).to.equal(200);
    });

    it('answers a preflight in front of the application, and allows only the allowed origins', async () => {
      const { proxy, application } = await start({ 'server.allowed-origins': [SHOP] });
      const ask = (path, origin) =>
        proxy.send('OPTIONS', path, {
          headers: { origin, 'access-control-request-method': 'PROPFIND', 'access-control-request-headers': 'depth' },
        });
      for (const path of ['/api?a=1', '/staff', '/robots.txt', '/sessions/login']) {
        const { status, headers } = await ask(path, SHOP);
        expect(status, path).to.equal(204);
        expect(headers, path).to.include({
          'access-control-allow-origin': SHOP,
          'access-control-allow-credentials': 'true',
          'access-control-allow-methods': 'PROPFIND',
          'access-control-allow-headers': 'depth',
        });
        expect((await ask(path, 'https://other.test')).headers).not.to.have.property('access-control-allow-origin');
      }
      expect((await proxy.send('OPTIONS', '/api', { headers: { origin: SHOP } })).status).to.equal(401);
      expect(application.requests).to.eql([]);
      const { cookie } = await proxy.login('alice');
      expect((await proxy.send('OPTIONS', '/api', { cookie })).body.method).to.equal('OPTIONS');
    });

    it("lets an allowed origin read a refusal, and does not repeat the application's CORS headers", async () => {
      const { proxy } = await start({ 'server.allowed-origins': [SHOP] });
      const { cookie } = await proxy.login('alice');
      const outcome = async (path, origin, options) => {
        const { status, headers } = await proxy.send('PATCH', path, { ...options, headers: { origin } });
        return [status, headers['access-control-allow-origin'], headers['access-control-allow-credentials']];
      };
      expect(await outcome('/', SHOP)).to.eql([401, SHOP, 'true']);
      expect(await outcome('/staff', SHOP, { cookie })).to.eql([403, SHOP, 'true']);
      expect(await outcome('/', SHOP, { cookie })).to.eql([200, SHOP, 'true']);
      expect(await outcome('/', 'https://other.test', { cookie })).to.eql([403, undefined, undefined]);
    });

    for (const [path, status] of Object.entries({ '/': 200, '/status/401': 401, '/status/500': 500, '/crash': 502 })) {
      it(`keeps an active user signed in past the idle timeout while the application answers ${status}`, async () => {
        const clock = sinon.useFakeTimers({ now: Date.now(), toFake: ['Date'] });
        const visit = browserFor((await start()).proxy);
        await visit('POST', '/sessions/login', { json: { userId: 'alice', password: PASSWORD } });
        for (let step = 0; step < 5; step++) {
          clock.tick(20 * MINUTE);
          const response = await visit('GET', path);
          expect(response.status).to.equal(status);
          expect(response.headers['cache-control']).to.include('no-store');
          if (path !== '/crash') expect(response.headers['set-cookie']).to.have.length(3);
        }
        expect((await visit('GET', '/')).status).to.equal(200);
        clock.tick(31 * MINUTE);
        expect((await visit('GET', '/')).status).to.equal(401);
      });
    }

    it('forwards the method and host, so that only cross-site writes are refused', async () => {
      const { proxy } = await start();
      const { cookie } = await proxy.login('alice');
      const headers = { origin: 'https://other.example', 'x-forwarded-method': 'GET' };
      expect((await proxy.post('/', { cookie, headers })).status).to.equal(403);
      expect((await proxy.get('/', { cookie, headers })).status).to.equal(200);
      expect((await proxy.post('/', { cookie, headers: { origin: proxy.url } })).status).to.equal(200);
    });

    it('forwards the URI, so that its query selects the account', async () => {
      const { node, proxy } = await start({ 'session.accounts.enabled': true });
      const second = `?${node.settings.session.accounts.parameter}=1`;
      const first = await proxy.login('alice');
      const json = { userId: 'bob', password: PASSWORD };
      const { cookie } = await proxy.post(`/sessions/login${second}`, { cookie: first.cookie, json });
      expect((await proxy.get('/', { cookie })).body.headers['x-user-id']).to.equal('alice');
      expect((await proxy.get(`/${second}`, { cookie })).body.headers['x-user-id']).to.equal('bob');
    });

    it("forwards the visitor's real address", async () => {
      const { node, proxy } = await start();
      const visitor = { from: '127.0.0.2', headers: { 'x-forwarded-for': '192.0.2.1' } };
      const { cookie, body } = await proxy.login('alice', visitor);
      const row = await node.get(`/admin/sessions/${body.sessionId}`, { admin: true });
      expect(row.body.ipAddress).to.equal('127.0.0.2');
      expect((await proxy.get('/', { cookie, ...visitor })).status).to.equal(200);
      // All loopback addresses count as one network, so a mismatch needs a session from an address outside it.
      const { token } = await node.create('bob', { ipAddress: '192.0.2.1' });
      expect((await proxy.get('/', { token, ...visitor, from: '127.0.0.3' })).status).to.equal(401);
      expect(JSON.stringify(node.logs())).to.include('127.0.0.3');
    });

    it('passes a rotated cookie on, and keeps it out of caches', async () => {
      const clock = sinon.useFakeTimers({ now: Date.now(), toFake: ['Date'] });
      const { proxy } = await start({ 'session.rotation.interval': '1m' });
      let { cookie } = await proxy.login('root');
      for (const path of ['/', '/staff', '/billing']) {
        clock.tick(1.5 * MINUTE);
        const { headers } = await proxy.get(path, { cookie });
        const [, next] = /SESSION_ID=([^;]+)/.exec(headers['set-cookie'].join());
        expect(next, path).not.to.equal(cookie);
        expect(headers['cache-control'], path).to.equal('no-store');
        expect((await proxy.get('/', { cookie: (cookie = next) })).status).to.equal(200);
      }
    });

    it('keeps a client that sends its token in a header signed in when the token is due to rotate', async () => {
      const clock = sinon.useFakeTimers({ now: Date.now(), toFake: ['Date'] });
      const { node, proxy } = await start({ 'session.rotation.interval': '1m' });
      const { token } = await node.create('alice');
      const { headers } = await proxy.get('/', { token });
      expect(headers['set-cookie']).to.eql(['a=1', 'b=2']);
      expect(headers).not.to.have.property('x-auth-token');
      expect(headers['cache-control']).to.equal(program === 'traefik' ? 'no-store' : undefined);
      clock.tick(2 * MINUTE);
      let rotated = await proxy.get('/', { token });
      if (program === 'traefik') {
        // Traefik passes on only cookies. The old token holds until the client has fetched and used the new one.
        clock.tick(10 * MINUTE);
        expect((await proxy.get('/', { token })).status).to.equal(200);
        rotated = await proxy.get('/sessions/validate', { token });
      }
      const next = rotated.headers['x-auth-token'];
      expect(rotated.headers['cache-control']).to.equal('no-store');
      expect(next).to.be.a('string').and.not.equal(token);
      expect((await proxy.get('/', { token: next })).status).to.equal(200);
    });

    it('answers 503 while the store is down', async () => {
      const redis = await own(RedisServer.start());
      const { proxy } = await start({
        'redis.port': redis.port,
        'redis.timeout': '2s',
        'server.allowed-origins': [SHOP],
      });
      const { cookie } = await proxy.login('alice');
      await redis.stop();
      const { status, headers } = await proxy.get('/', { cookie, headers: { origin: SHOP } });
      expect(status).to.equal(503);
      expect(headers['access-control-allow-origin']).to.equal(SHOP);
      expect(headers['access-control-expose-headers']).to.include('Retry-After');
      expect(headers).to.have.property('retry-after');
      expect(headers).not.to.have.property('set-cookie');
    });

    it('keeps the admin routes private', async () => {
      const { proxy } = await start();
      const { cookie } = await proxy.login('root');
      expect((await proxy.get('/admin/sessions', { admin: true })).status).to.equal(401);
      expect((await proxy.get('/admin/sessions', { cookie })).body.url).to.equal('/admin/sessions');
      expect(await rawStatus(proxy, '/admin/sessions/user/..%2F..%2F..%2Fsessions', cookie)).to.be.oneOf([400, 404]);
    });

    it("accepts the cookies of several sign-ins at a provider next to the session's", async () => {
      const { proxy } = await start();
      const headers = { cookie: `flows=${'a'.repeat(5000)}; SESSION_ID=${(await proxy.login('alice')).cookie}` };
      expect((await proxy.get('/sessions/validate', { headers })).status).to.equal(200);
    });

    it('carries a WebSocket and SockJS', async () => {
      const { node, proxy } = await start();
      const { cookie } = await proxy.login('alice');
      const { token } = await node.create('bob');
      expect(await own(stompClient(proxy, { cookie, headers: { origin: proxy.url } }))).to.have.property('connected');
      expect(await own(stompClient(proxy, { token, sockJs: 'xhr-streaming' }))).to.have.property('connected');
    });
  });

  describe(`${program} with the configuration of release 0.1`, () => {
    const start = withProxy(program, new URL('../../fixtures/proxies-0.1/', import.meta.url));

    it('still gets percent-encoded identity headers, and no redirect unless the settings name a page', async () => {
      const { node, proxy } = await start();
      const { token } = await node.create('alice@example.com');
      expect((await proxy.get('/', { token })).body.headers['x-user-id']).to.equal('alice%40example.com');
      expect((await proxy.get('/', { headers: PAGE })).status).to.equal(401);
    });

    it("redirects to the login page at the visitor's address", async () => {
      const { proxy } = await start({ 'session.invalid-session-url': '/login' });
      const { location } = (await proxy.get('/a', { headers: PAGE })).headers;
      expect(location).to.equal(`${program === 'traefik' ? proxy.url : ''}/login?reason=NOT_FOUND&return_to=%2Fa`);
    });
  });
}
