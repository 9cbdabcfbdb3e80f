import { generateKeyPairSync } from 'node:crypto';
import { setTimeout as pause } from 'node:timers/promises';
import { expect } from 'chai';
import sinon from 'sinon';
import { startApp } from '../support/apps.js';
import { freePort } from '../support/machine.js';
import { auditRows, startNode } from '../support/nodes.js';
import { until } from '../support/wait.js';
import { CLIENT, settingsFor, startFakeProvider } from './providers.js';
import { expectRefusal, newVisitor, nextOf, retryOf, withFakeProvider } from './visitor.js';

const UNVERIFIED = 'could not be verified';
const STALE = 'has expired, was used already';
const CROSS_SITE = { withhold: 'SESSION_ID', headers: { 'sec-fetch-site': 'cross-site' } };

describe('a sign-in at an OpenID provider', () => {
  const { start, own } = withFakeProvider();
  afterEach(() => sinon.restore());
  const sessionOf = async (node, cookie) => (await node.get('/sessions/current', { cookie })).body;
  const lastReason = (node) => node.logs().findLast(({ msg }) => msg.includes('callback was refused')).reason;

  it('gives a prefixed user ID and only the mapped roles, and goes on to return_to with a page', async () => {
    const roles = { 'oidc.group-roles': { staff: 'ROLE_STAFF' }, 'oidc.default-roles': ['ROLE_USER'] };
    const { provider, node, signIn } = await start(roles);
    provider.claims.sub = 'root';
    provider.userInfo = { groups: ['staff', 'ROLE_ADMIN'] };
    const answer = await signIn(`return_to=${encodeURIComponent('/reports/7?tab=a&x=1')}`);
    expect([answer.status, nextOf(answer)]).to.eql([200, '/reports/7?tab=a&x=1']);
    expect([...answer.visitor.jar.keys()]).to.eql(['SESSION_ID']);
    const user = { userId: 'oidc:root', username: 'Ada', roles: ['ROLE_USER', 'ROLE_STAFF'] };
    expect(await sessionOf(node, answer.token)).to.deep.include(user);
    await until(async () => (await auditRows(node)).some(({ userId }) => userId === 'oidc:root'));
    expect(nextOf(await signIn('return_to=https://elsewhere.test/'))).to.equal('/');
  });

  it('sends the secret in the body, or in a header if the settings say so', async () => {
    for (const auth of ['post', 'basic']) {
      const { provider, signIn } = await start({ 'oidc.client-auth': auth });
      await signIn();
      const { form, headers } = provider.requests.find(({ pathname }) => pathname === '/token');
      expect([form.has('client_secret'), 'authorization' in headers]).to.eql([auth === 'post', auth === 'basic']);
    }
  });

  it('refuses a replayed callback, even with its cookie and a provider that takes the code again', async () => {
    const { begin } = await start();
    const visitor = newVisitor();
    const callback = await begin(visitor);
    const copy = visitor.copy();
    expect((await visitor.get(callback)).status).to.equal(200);
    expectRefusal(await visitor.get(callback), 400, STALE);
    expectRefusal(await copy.get(callback), 400, STALE);
  });

  it("refuses a wrong state, another browser's callback, and a flow cookie that is altered or old", async () => {
    const { provider, node, begin } = await start();
    const visitor = newVisitor();
    const callback = await begin(visitor);
    const [[name, value]] = visitor.jar;
    const wrongState = callback.replace(/state=.*/, 'state=other');
    expectRefusal(await visitor.get(wrongState), 400, STALE);
    expectRefusal(await visitor.get(callback.replace(/&state=.*/, '')), 400, STALE);
    expectRefusal(await newVisitor().get(callback), 400, STALE);
    expectRefusal(await newVisitor(new Map([['oidc-flow.other', value]])).get(wrongState), 400, STALE);
    expectRefusal(await newVisitor(new Map([[name, `AAAA${value.slice(4)}`]])).get(callback), 400, STALE);
    const clock = sinon.useFakeTimers({ toFake: ['Date'], now: Date.now() + 601_000 });
    expectRefusal(await visitor.get(callback), 400, STALE);
    clock.restore();
    expect(provider.requests.map(({ pathname }) => pathname)).not.to.include('/token');
    await until(async () => (await auditRows(node)).some((row) => JSON.stringify(row).includes('LOGIN_FAILED')));
  });

  it("refuses another flow's code, and a callback that names another issuer", async () => {
    const { node, begin } = await start();
    const visitor = newVisitor();
    const stolen = /code=[^&]*/.exec(await begin(newVisitor()))[0];
    expectRefusal(await visitor.get((await begin(visitor)).replace(/code=[^&]*/, stolen)), 401, UNVERIFIED);
    expect(lastReason(node)).to.include('invalid_grant');
    expectRefusal(await visitor.get(`${await begin(visitor)}&iss=https://other.test`), 401, UNVERIFIED);
    expect(lastReason(node)).to.include('"iss"');
  });

  it('refuses an ID token with a wrong nonce, issuer, audience, time or signature, and logs no secret', async () => {
    const { provider, node, signIn } = await start({ 'log.level': 'debug' });
    const good = provider.claims;
    for (const wrong of [
      { nonce: 'other' },
      { nonce: undefined },
      { iss: 'https://other.test' },
      { aud: 'other' },
      { exp: provider.now() - 60 },
      { sub: '' },
      { sid: 'x'.repeat(256) },
    ]) {
      provider.claims = { ...good, ...wrong };
      expectRefusal(await signIn(), 401, UNVERIFIED);
      expect(lastReason(node)).to.include(`"${Object.keys(wrong)[0]}"`);
    }
    provider.claims = good;
    provider.signingKey = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey;
    expectRefusal(await signIn(), 401, UNVERIFIED);
    expect(lastReason(node)).to.include('signature');
    const code = provider.requests.findLast(({ form }) => form.has('code')).form.get('code');
    for (const secret of ['eyJ', 'an-access-token', code, CLIENT['oidc.client-secret']])
      expect(JSON.stringify(node.logs())).not.to.include(secret);
  });

  it('refuses userinfo about another user, and an e-mail address that is not verified', async () => {
    const { provider, node, signIn } = await start({ 'oidc.user-id': '{email}' });
    provider.userInfo = { sub: 'eve', email: 'eve@example.com', email_verified: true };
    expectRefusal(await signIn(), 401, UNVERIFIED);
    provider.userInfo = { email: 'ada@example.com' };
    expectRefusal(await signIn(), 403, 'no verified e-mail address');
    provider.userInfo.email_verified = true;
    expect((await sessionOf(node, (await signIn()).token)).userId).to.equal('ada@example.com');
  });

  it('logs that the provider left out the groups', async () => {
    const { provider, node, signIn } = await start({ 'oidc.group-roles': { staff: 'ROLE_STAFF' } });
    provider.claims._claim_names = { groups: 'src1' };
    expect((await sessionOf(node, (await signIn()).token)).roles).to.eql([]);
    expect(node.logs().find(({ msg }) => msg.includes('left out')).userId).to.equal('oidc:ada');
  });

  it("shows the provider's error code but not its text, and offers the same sign-in again", async () => {
    const { begin } = await start();
    const visitor = newVisitor();
    const callback = await begin(visitor, 'return_to=/a&max_age=0');
    const answer = await visitor.get(callback.replace(/code=[^&]*/, 'error=access_denied&error_description=Call+us'));
    expectRefusal(answer, 403, '(access_denied)');
    expect(answer.text).not.to.include('Call us');
    expect(retryOf(answer)).to.equal('../oidc/login?return_to=%2Fa&max_age=0');
  });

  it('applies login hooks and the session limit, and audits both refusals', async () => {
    const loginHooks = [({ user }) => user.userId !== 'oidc:eve'];
    const limit = {
      'session.concurrency.maximum-sessions': 1,
      'session.concurrency.max-sessions-prevents-login': true,
    };
    const { provider, node, signIn } = await start(limit, (config) => startApp(config, undefined, { loginHooks }));
    expect((await signIn()).status).to.equal(200);
    expectRefusal(await signIn(), 409, 'maximum number of sessions');
    provider.claims.sub = 'eve';
    expectRefusal(await signIn(), 403, 'The login was refused');
    await until(async () =>
      /LOGIN_REFUSED.*SESSION_LIMIT|SESSION_LIMIT.*LOGIN_REFUSED/.test(JSON.stringify(await auditRows(node))),
    );
  });

  it('asks for a click after a link on another site', async () => {
    const { provider, node } = await start();
    const url = `${node.url}/sessions/oidc/login?remember=true&return_to=/a`;
    const page = await newVisitor().get(url, { headers: { 'sec-fetch-site': 'cross-site' } });
    expect([page.status, nextOf(page), page.headers['set-cookie']]).to.eql([200, undefined, undefined]);
    const link = new URL(/href="([^"]*)">Sign in/.exec(page.text)[1].replaceAll('&#38;', '&'), url);
    expect(link.search).to.include('return_to=%2Fa&remember=true');
    const { headers } = await newVisitor().get(link, { headers: { 'sec-fetch-site': 'same-origin' } });
    expect(headers.location).to.include(provider.issuer);
  });

  it('stops passing bad codes from one network on to the provider', async () => {
    const { begin } = await start();
    const visitor = newVisitor();
    const callback = (await begin(visitor)).replace(/code=[^&]*/, 'code=bad');
    for (let i = 0; i < 100; i++) expect((await visitor.copy().get(callback)).status).to.equal(401);
    expectRefusal(await visitor.get(callback), 429, 'Too many failed logins');
  });

  describe('the session that it replaces', () => {
    it('is found by repeating a cross-site callback once', async () => {
      const { node, begin, signIn } = await start();
      const { visitor, token } = await signIn();
      const callback = await begin(visitor, '', { headers: { 'sec-fetch-site': 'same-origin' } });
      const repeated = new URL(nextOf(await visitor.get(callback, CROSS_SITE)), callback);
      expect(await node.verdict(token)).to.equal('valid');
      expect(nextOf(await visitor.get(repeated))).to.equal('/');
      expect([await node.verdict(token), await node.verdict(visitor.token())]).to.eql(['REPLACED', 'valid']);
    });

    it('is noted in the flow for a browser without Sec-Fetch-Site', async () => {
      const { node, begin, signIn } = await start();
      const { visitor, token } = await signIn();
      await visitor.get(await begin(visitor), { withhold: 'SESSION_ID' });
      expect([await node.verdict(token), await node.verdict(visitor.token())]).to.eql(['REPLACED', 'valid']);
    });

    it('is only that of the chosen account', async () => {
      const { node, settings, begin } = await start({ 'session.accounts.enabled': true });
      const alias = `${node.settings.session.accounts.parameter}=1`;
      const visitor = newVisitor(new Map([['SESSION_ID', (await node.login('alice')).cookie]]));
      const first = await visitor.get(await begin(visitor, alias), { withhold: 'SESSION_ID' });
      expect(nextOf(await visitor.get(new URL(nextOf(first), settings['oidc.redirect-url'])))).to.equal(`/?${alias}`);
      const { headers } = await visitor.get(`${node.url}/sessions/oidc/login?${alias}`);
      expect(headers.location).to.include('prompt=login');
      const userAt = async (query) => (await visitor.get(`${node.url}/sessions/current?${query}`)).body.userId;
      expect([await userAt(''), await userAt(alias)]).to.eql(['alice', 'oidc:ada']);
    });
  });

  describe('step-up and remember-me', () => {
    it("counts a login's age from auth_time, and as old without one", async () => {
      const { provider, node, signIn } = await start();
      for (const [authTime, status] of [
        [provider.now() - 3600, 401],
        [undefined, 401],
        [0, 401],
        [provider.now(), 200],
      ]) {
        provider.claims.auth_time = authTime;
        const { token: cookie } = await signIn();
        expect((await node.get('/sessions/auth?max-age=300', { cookie })).status).to.equal(status);
        expect(await node.verdict(cookie)).to.equal('valid');
      }
    });

    it('asks for a new login, and shows an error and keeps the session if the provider gives none', async () => {
      const { provider, node, signIn } = await start();
      const { headers } = await node.get('/sessions/oidc/login?max_age=0');
      expect(headers.location).to.include('max_age=1&prompt=login');
      const { visitor, token } = await signIn();
      for (const authTime of [provider.now() - 60, undefined]) {
        provider.claims.auth_time = authTime;
        expectRefusal(await signIn('max_age=0', visitor), 401, 'did not confirm a recent sign-in');
      }
      expect(await node.verdict(token)).to.equal('valid');
      provider.claims.auth_time = provider.now() - 60;
      expect((await signIn('max_age=120')).status).to.equal(200);
      expectRefusal(await node.get('/sessions/oidc/login?max_age=-1'), 400, 'max_age must be');
    });

    it('gives a remembered session the long timeout', async () => {
      const { signIn } = await start({ 'session.remember-me.enabled': true });
      expect((await signIn('remember=true')).setCookie).to.include('Max-Age=2592000');
      expect((await signIn()).setCookie).not.to.include('Max-Age=2592000');
    });
  });

  describe('its flow cookies', () => {
    it('let tabs finish in any order, and are limited in number and size', async () => {
      const { begin } = await start();
      const [visitor, callbacks] = [newVisitor(), []];
      const clock = sinon.useFakeTimers({ toFake: ['Date'], now: Date.now() });
      for (let tab = 0; tab < 10; tab++, clock.tick(1)) callbacks.push(await begin(visitor, `return_to=/${tab}`));
      expect(visitor.jar.size).to.equal(8);
      for (const tab of [5, 9, 2]) expect(nextOf(await visitor.get(callbacks[tab]))).to.equal(`/${tab}`);
      expectRefusal(await visitor.get(callbacks[1]), 400, STALE);

      const longest = `/?${'\\'.repeat(1998)}`;
      await begin(visitor, `return_to=${longest}`);
      const callback = await begin(visitor, `return_to=${longest}`);
      expect([...visitor.jar].flat().join('').length).to.be.below(4096);
      expect(nextOf(await visitor.get(callback))).to.equal(longest);
    });

    it('are not given to scripts or frames', async () => {
      const { node } = await start();
      for (const headers of [
        { 'sec-fetch-dest': 'empty' },
        { 'sec-fetch-dest': 'iframe' },
        { accept: 'application/json' },
      ]) {
        const { status, setCookie } = await node.get('/sessions/oidc/login', { headers });
        expect([status, setCookie]).to.eql([400, undefined]);
      }
    });

    it('are Lax, and have the __Host- prefix if the session cookie has it', async () => {
      const plain = await start();
      const { setCookie } = await plain.node.get('/sessions/oidc/login');
      expect(setCookie).to.match(/^oidc-flow\.\S+ Max-Age=600; Path=\/sessions\/oidc\/; HttpOnly; SameSite=Lax$/);
      const { node } = await start({
        'oidc.redirect-url': 'https://app.test/sessions/oidc/callback',
        'session.cookie.name': '__Host-id',
      });
      const hosted = await node.get('/sessions/oidc/login?from=https://app.test');
      expect(hosted.setCookie).to.match(/^__Host-oidc-flow\..* Path=\/; HttpOnly; SameSite=Lax; Secure$/);
    });

    it('are set on the host of the callback, and the visitor still returns to the first host', async () => {
      const { provider, node } = await start({ 'server.allowed-origins': ['http://wiki.test'] });
      for (const [host, arrival] of [
        ['wiki.test', 'http://wiki.test/page'],
        ['other.test', '/page'],
      ]) {
        const moved = await node.get('/sessions/oidc/login?return_to=/page', { headers: { host } });
        expect([moved.setCookie, new URL(moved.headers.location).origin]).to.eql([undefined, node.url]);
        const visitor = newVisitor();
        const { headers } = await visitor.get(moved.headers.location);
        expect(nextOf(await visitor.get(node.url + provider.authorize(headers.location)))).to.equal(arrival);
      }
    });
  });

  describe('a provider that is unwell', () => {
    it('stops neither the start nor password logins, and is tried again', async () => {
      const port = await freePort();
      const node = await own(startNode(await settingsFor(`http://127.0.0.1:${port}`)));
      expect((await node.login('alice')).status).to.equal(200);
      expect((await node.get('/health/ready')).status).to.equal(200);
      expectRefusal(await node.get('/sessions/oidc/login'), 503, 'provider is unavailable');
      expect(node.logs().find(({ level }) => level === 'error').reason).to.include('ECONNREFUSED');
      await own(startFakeProvider(port));
      await until(async () => (await node.get('/sessions/oidc/login')).status === 303);
    });

    it('gives 503 for a server error, an oversized answer or no answer, and leaves sessions alone', async () => {
      const { provider, node, signIn } = await start();
      const { token } = await signIn();
      for (const before of [
        (_, response) => response.writeHead(502).end(),
        (_, response) => response.end('x'.repeat(1_100_000)),
        () => new Promise(() => undefined),
      ]) {
        provider.before = before;
        expectRefusal(await signIn(), 503, 'provider is unavailable');
      }
      expect(await node.verdict(token)).to.equal('valid');
    });

    it('is not used if it names another issuer, or an endpoint without TLS', async () => {
      for (const metadata of [{ issuer: 'https://other.test' }, { end_session_endpoint: 'http://other.test/end' }]) {
        const { provider, node } = await start();
        provider.metadata = metadata;
        expectRefusal(await node.get('/sessions/oidc/login'), 503, 'provider is unavailable');
        expect(node.logs().find(({ level }) => level === 'error').reason).to.include(Object.keys(metadata)[0]);
      }
    });

    it("does not use up the store's time by being slow", async () => {
      const { provider, signIn } = await start({ 'session.store': 'sql', 'session.store-timeout': '2s' });
      provider.before = (path) => path === '/token' && pause(2100);
      expect((await signIn()).status).to.equal(200);
    });
  });
});
