import { expect } from 'chai';
import { startApp } from '../../../../support/apps.js';
import { stoppedAfterEach } from '../../../../support/machine.js';
import { startNode } from '../../../../support/nodes.js';

const PAGE = { headers: { accept: 'text/html' } };

describe('/sessions/auth', () => {
  const own = stoppedAfterEach();
  let node;
  beforeEach(async () => (node = await own(startNode({ 'session.invalid-session-url': '/login' }))));

  it('names the user in percent-encoded headers, for any method and any path below it', async () => {
    const { token, sessionId } = await node.create('zoë', { username: '김 A', roles: ['a,b', 'c'] });
    for (const method of ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'PROPFIND']) {
      const { status, headers } = await node.send(method, '/sessions/auth/a/%E9?x=1&x=2', { token });
      expect(status, method).to.equal(200);
      expect(headers).to.include({
        'x-session-id': sessionId,
        'x-user-id': 'zo%C3%AB',
        'x-user-name': '%EA%B9%80%20A',
        'x-user-roles': 'a%2Cb,c',
        'cache-control': 'no-store',
      });
    }
  });

  it('escapes less when asked to, and copies the identity to headers of other names', async () => {
    const { token } = await node.create('a@b.test', { username: 'Zoë A', roles: ['a,b', 'c:d'] });
    const copies = 'user-id-header=Remote-User&user-name-header=X-WEBAUTH-NAME&user-roles-header=remote-groups';
    expect((await node.get(`/sessions/auth?identity-encoding=minimal&${copies}`, { token })).headers).to.include({
      'x-user-id': 'a@b.test',
      'remote-user': 'a@b.test',
      'x-user-name': 'Zo%C3%AB A',
      'x-webauth-name': 'Zo%C3%AB A',
      'x-user-roles': 'a%2Cb,c:d',
      'remote-groups': 'a%2Cb,c:d',
    });
  });

  it('refuses a parameter that it cannot honor, and a copy that would replace another header', async () => {
    const { token } = await node.create('alice');
    const names = ['', 'Set-Cookie', 'X-A%0D%0AB', 'Remote_User', 'x-user-roles', 'X-Auth-Token', 'X-Accel-Redirect'];
    for (const rest of [
      ...names.map((name) => `?user-name-header=${name}`),
      '?user-id-header=X-A&user-name-header=x-a',
      '?user-id-header=X-A&user-id-header=X-B',
      '/?user-name-header=Remote-Groups',
      '?identity-encoding=none',
      '?max-age=soon',
    ]) {
      const { status, body } = await node.get(`/sessions/auth${rest}`, { token });
      expect([status, body.code], rest).to.eql([400, 'INVALID_REQUEST']);
    }
  });

  it("makes a redirect absolute only for a trusted proxy that does not keep the visitor's host", async () => {
    const trusting = await own(startNode({ 'server.trusted-proxies': ['127.0.0.1'] }));
    const forwarded = { ...PAGE.headers, 'x-forwarded-proto': 'https', 'x-forwarded-host': 'app.test' };
    const locationOf = async (server, query, more) =>
      (await server.get(`/sessions/auth?sign-in=true${query}`, { headers: { ...forwarded, ...more } })).headers
        .location;
    const page = '/sessions/sign-in?reason=NOT_FOUND';
    expect(await locationOf(trusting, '&redirect=true')).to.equal(`https://app.test${page}`);
    expect(await locationOf(trusting, '&redirect=true', { host: 'App.test' })).to.equal(page);
    expect(await locationOf(trusting, '')).to.equal(page);
    expect(await locationOf(node, '&redirect=true')).to.equal('/login?reason=NOT_FOUND');
  });

  it('requires every role in the query', async () => {
    const { cookie } = await node.login('alice');
    expect((await node.get('/sessions/auth?role=ROLE_USER', { cookie })).status).to.equal(200);
    const { status, headers } = await node.get('/sessions/auth?role=ROLE_USER&role=ROLE_ADMIN', { cookie });
    expect(status).to.equal(403);
    expect(headers).not.to.have.property('x-user-id');
  });

  it("sends the login page's URL only for a page navigation, and redirects only when asked to", async () => {
    const outcome = async (query, options) => {
      const { status, headers } = await node.get(`/sessions/auth${query}`, options);
      return [status, headers.location];
    };
    expect(await outcome('', PAGE)).to.eql([401, '/login?reason=NOT_FOUND']);
    expect(await outcome('?redirect=true', PAGE)).to.eql([302, '/login?reason=NOT_FOUND']);
    expect(await outcome('?redirect=true')).to.eql([401, undefined]);
  });

  it('responds without waiting for a body that is announced and never sent', async () => {
    const { token } = await node.create('alice');
    const headers = { 'content-type': 'application/json', 'content-length': '100' };
    const response = await node.post('/sessions/auth', { token, headers });
    expect([response.status, response.headers.connection]).to.eql([200, 'close']);
  });

  it('still responds with 401 when a handler shows a page', async () => {
    const handlers = {
      invalidSession: (ctx) => Object.assign(ctx, { status: 200, type: 'html', body: 'Please sign in' }),
    };
    const app = await own(startApp({}, undefined, { handlers }));
    expect(await app.get('/sessions/auth')).to.include({ status: 401, text: 'Please sign in' });
  });
});
