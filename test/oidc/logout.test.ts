import { generateKeyPairSync } from 'node:crypto';
import { expect } from 'chai';
import { UnsecuredJWT } from 'jose';
import { expectError, verdicts } from '../adapters/http/fixture.js';
import { redisStore } from '../e2e/stores/stores.js';
import { startApp } from '../support/apps.js';
import { tempDir } from '../support/machine.js';
import { auditRows, startNode } from '../support/nodes.js';
import { withRedis } from '../support/redis.js';
import { stompClient } from '../support/sockets.js';
import { until } from '../support/wait.js';
import { CLIENT, LOGOUT_EVENT } from './providers.js';
import { expectRefusal, newVisitor, nextOf, postLogoutToken, withFakeProvider } from './visitor.js';

const queryOf = (url) => Object.fromEntries(new URL(url).searchParams);

describe('a sign-out with an OpenID provider', () => {
  const { start } = withFakeProvider();

  it('goes on to the provider with the ID token, and comes back to return_to', async () => {
    const back = 'https://app.test/sessions/oidc/signed-out';
    const { provider, node, signIn } = await start({ 'oidc.post-logout-redirect-url': back });
    const { visitor, token } = await signIn();
    const { headers } = await visitor.post(`${node.url}/sessions/sign-out?return_to=/bye`);
    const wanted = { id_token_hint: provider.idToken, post_logout_redirect_uri: back, state: '/bye', client_id: 'app' };
    expect(queryOf(headers.location)).to.eql(wanted);
    expect([await node.verdict(token), visitor.token()]).to.eql(['LOGOUT', undefined]);
    const arrivalOf = async (state) => (await node.get(`/sessions/oidc/signed-out?state=${state}`)).headers.location;
    expect(await arrivalOf('/bye')).to.equal('/bye');
    expect(await arrivalOf('https://elsewhere.test')).to.equal('../sign-in?reason=LOGOUT');
  });

  it('goes on to the provider although the session has already ended', async () => {
    const { provider, node, signIn } = await start();
    const { visitor } = await signIn();
    await node.delete('/admin/sessions/user/oidc:ada', { admin: true });
    const { headers } = await visitor.post(`${node.url}/sessions/sign-out`);
    expect(headers.location).to.equal(`${provider.issuer}/end?client_id=app`);
  });

  it('puts a long ID token in a page, and sends only the client ID for a longer one', async () => {
    const { provider, node, signIn } = await start();
    const signOut = async (padding) => {
      provider.claims.padding = 'x'.repeat(padding);
      return (await signIn()).visitor.post(`${node.url}/sessions/sign-out`);
    };
    expect(queryOf(nextOf(await signOut(3000))).id_token_hint).to.equal(provider.idToken);
    expect(queryOf((await signOut(6000)).headers.location)).to.eql({ client_id: 'app' });
  });

  it('stays here for a password session, with oidc.logout off, and without an endpoint', async () => {
    const [plain, off, without] = [await start(), await start({ 'oidc.logout': false }), await start()];
    without.provider.metadata = { end_session_endpoint: undefined };
    for (const [{ node }, cookie] of [
      [plain, (await plain.node.login('alice')).cookie],
      [off, (await off.signIn()).token],
      [without, (await without.signIn()).token],
    ]) {
      expect((await node.post('/sessions/sign-out', { cookie })).headers.location).to.equal('sign-in?reason=LOGOUT');
      expect(await node.verdict(cookie)).to.equal('LOGOUT');
    }
  });
});

describe('back-channel logout', () => {
  const { start } = withFakeProvider();

  for (const template of ['oidc:{sub}', 'sso/{name}']) {
    it(`ends sessions by sid, or else by sub, under the user ID ${template}`, async () => {
      const { provider, node, signIn } = await start({ 'oidc.user-id': template });
      const tokens = [];
      for (const [sub, sid] of ['a1', 'a1', 'a2', 'a3', 'b4']) {
        provider.claims = { sub, sid, name: sub };
        tokens.push((await signIn()).token);
      }
      tokens.push((await node.create(template.replace(/\{.*/, 'a'))).token);
      const endedAfter = async (claims) => {
        expect((await postLogoutToken(node, await provider.logoutToken(claims))).status).to.equal(200);
        return (await verdicts(node, tokens)).flatMap((verdict, index) => (verdict === 'LOGOUT' ? index : []));
      };
      expect(await endedAfter({ sid: 'unknown' })).to.eql([]);
      expect(await endedAfter({ sid: '1' })).to.eql([0, 1]);
      expect(await endedAfter({ sub: 'b', sid: '2' })).to.eql([0, 1]);
      expect(await endedAfter({ sub: 'a', sid: '2' })).to.eql([0, 1, 2]);
      expect(await endedAfter({ sub: 'a' })).to.eql([0, 1, 2, 3]);
      await until(async () => JSON.stringify(await auditRows(node)).includes('oidc-provider'));
    });
  }

  it('ends the sessions of every user ID that one sid has had', async () => {
    const { provider, node, signIn } = await start({ 'oidc.user-id': 'sso/{name}' });
    const tokens = [];
    for (const name of ['old', 'new', 'new']) {
      provider.claims.name = name;
      tokens.push((await signIn()).token);
    }
    await postLogoutToken(node, await provider.logoutToken({ sid: 'sid-1' }));
    expect(await verdicts(node, tokens)).to.eql(['LOGOUT', 'LOGOUT', 'LOGOUT']);
  });

  for (const claims of [{ sid: 'sid-1' }, { sub: 'ada' }]) {
    it(`ends a session that is still being created, by ${Object.keys(claims)}, and not the next one`, async () => {
      let hook = async () => postLogoutToken(node, await provider.logoutToken(claims));
      const launch = (config) => startApp(config, undefined, { loginHooks: [() => hook?.()] });
      const { provider, node, signIn } = await start({}, launch);
      const { status, token } = await signIn();
      expect([status, await node.verdict(token)]).to.eql([403, 'LOGOUT']);
      hook = undefined;
      expect(await node.verdict((await signIn()).token)).to.equal('valid');
    });
  }

  it('refuses every kind of forged token', async () => {
    const { provider, node, signIn } = await start();
    const { token } = await signIn();
    const [sub, now] = ['ada', provider.now()];
    const otherKey = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey;
    const forged = {
      'another key': provider.logoutToken({ sub }, otherKey),
      'the client secret': provider.logoutToken({ sub }, Buffer.from(CLIENT['oidc.client-secret']), 'HS256'),
      'no signature': new UnsecuredJWT({
        sub,
        iss: provider.issuer,
        aud: 'app',
        iat: now,
        events: LOGOUT_EVENT,
      }).encode(),
      'another issuer': provider.logoutToken({ sub, iss: 'https://other.test' }),
      'another audience': provider.logoutToken({ sub, aud: 'other' }),
      'no iat': provider.logoutToken({ sub, iat: undefined }),
      'an old iat': provider.logoutToken({ sub, iat: now - 700 }),
      'a future iat': provider.logoutToken({ sub, iat: now + 700 }),
      'a past exp': provider.logoutToken({ sub, exp: now - 60 }),
      'no events': provider.logoutToken({ sub, events: undefined }),
      'another event': provider.logoutToken({ sub, events: { other: {} } }),
      'a nonce': provider.logoutToken({ sub, nonce: 'n' }),
      'no sub or sid': provider.logoutToken({}),
      'an ID token': provider.idToken,
      'no JWT': 'a.b.c',
    };
    for (const [kind, logoutToken] of Object.entries(forged))
      expect((await postLogoutToken(node, await logoutToken)).status, kind).to.equal(400);
    expect(await node.verdict(token)).to.equal('valid');
    expect(node.logs().filter(({ msg }) => msg === 'A logout token was refused')).to.have.length(15);
    expect(JSON.stringify(node.logs())).not.to.include('eyJ');
  });

  it('does not end a later session with a token that is replayed or late', async () => {
    const { provider, node, signIn } = await start();
    const replayed = await provider.logoutToken({ sub: 'ada' });
    await postLogoutToken(node, replayed);
    provider.claims.auth_time = undefined;
    const unknownAge = await signIn();
    expect((await postLogoutToken(node, replayed)).status).to.equal(200);
    expect(await node.verdict(unknownAge.token)).to.equal('valid');
    provider.claims.auth_time = provider.now();
    const later = await signIn();
    await postLogoutToken(node, await provider.logoutToken({ sub: 'ada', iat: provider.now() - 60 }));
    expect(await node.verdict(later.token)).to.equal('valid');
  });

  it('gives 503 while the keys cannot be fetched, and does not ask for them each time', async () => {
    const { provider, node } = await start();
    let fetches = 0;
    provider.before = (path, response) => path === '/keys' && ++fetches && response.writeHead(404).end();
    const token = await provider.logoutToken({ sub: 'ada' });
    for (let i = 0; i < 30; i++) expectError(await postLogoutToken(node, token), 503, 'USERS_UNAVAILABLE');
    expect(fetches).to.be.within(1, 29);
  });
});

describe('single sign-on with two nodes', () => {
  const redis = withRedis();
  const store = redisStore(redis);
  const { start, own } = withFakeProvider();
  const startTwo = async (config) => {
    const first = await start(config);
    return { ...first, other: await own(startNode({ ...first.settings, 'server.port': 0 })) };
  };

  for (const [name, configOf] of Object.entries({
    Redis: () => store.twoConfigs()[0],
    "Redis in Spring's layout": () => ({
      redis: { ...redis.settings(), layout: 'spring' },
      'session.cookie.name': 'SESSION_ID',
    }),
    SQLite: () => ({ 'sql.url': `sqlite:${tempDir()}/sessions.db`, 'session.store-timeout': '20s' }),
  })) {
    it(`takes the callback once on either node, and closes a socket on the other, with ${name}`, async () => {
      const { provider, node, other, begin } = await startTwo(configOf());
      const visitor = newVisitor();
      const callback = await begin(visitor);
      const copy = visitor.copy();
      expect((await visitor.get(callback.replace(node.url, other.url))).status).to.equal(200);
      expectRefusal(await copy.get(callback), 400, 'was used already');

      const socket = await own(stompClient(other, { cookie: visitor.token() }));
      expect(socket.connected).not.to.equal(undefined);
      await postLogoutToken(node, await provider.logoutToken({ sid: 'sid-1' }));
      await socket.closed();
      expect(await other.verdict(visitor.token())).to.equal('LOGOUT');
    });
  }

  it('signs out on a node that cannot reach the provider', async () => {
    const { provider, other, signIn } = await startTwo(store.twoConfigs()[0]);
    const { token: cookie } = await signIn();
    provider.stop();
    expect((await other.post('/sessions/sign-out', { cookie })).headers.location).to.equal('sign-in?reason=LOGOUT');
    expect(await other.verdict(cookie)).to.equal('LOGOUT');
  });

  it('gives the provider 503 in an outage of the store, and then takes the same token', async () => {
    const { provider, node, signIn } = await start({ ...store.twoConfigs()[0], 'session.store-timeout': '2s' });
    const { token } = await signIn();
    const logoutToken = await provider.logoutToken({ sid: 'sid-1' });
    const resume = store.stall();
    expectError(await postLogoutToken(node, logoutToken).finally(resume), 503, 'STORE_UNAVAILABLE');
    await until(async () => (await postLogoutToken(node, logoutToken)).status === 200);
    expect(await node.verdict(token)).to.equal('LOGOUT');
  });
});
