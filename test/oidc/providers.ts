// Two OpenID providers: the real oidc-provider, and a small one that signs whatever a test asks for.
import { generateKeyPairSync, hash, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { SignJWT } from 'jose';
import { freePort } from '../support/machine.js';

export const CLIENT = { 'oidc.client-id': 'app', 'oidc.client-secret': 'a-client_secret.of-more-than-32-characters' };
export const LOGOUT_EVENT = { 'http://schemas.openid.net/event/backchannel-logout': {} };

const keys = generateKeyPairSync('rsa', { modulusLength: 2048 });
const jwkOf = (key) => ({ ...key.export({ format: 'jwk' }), kid: 'one' });

async function listen(handler, port = 0) {
  const server = createServer(handler).listen(port, '127.0.0.1');
  await once(server, 'listening');
  const stop = () => {
    server.close();
    server.closeAllConnections();
  };
  return { port: server.address().port, stop };
}

/** Returns the settings of a node that listens on a known port, and signs in at `issuer`. */
export async function settingsFor(issuer) {
  const port = await freePort();
  const redirectUrl = `http://127.0.0.1:${port}/sessions/oidc/callback`;
  return { ...CLIENT, 'server.port': port, 'oidc.issuer': issuer, 'oidc.redirect-url': redirectUrl };
}

/**
 * Starts oidc-provider on `localhost`, which is another site than 127.0.0.1. Its form takes any name and password.
 * `settings` are those of its client. It will not connect to loopback, so its back-channel requests go to `logoutTokens`.
 */
export async function startRealProvider() {
  const { Provider } = await import('oidc-provider');
  const server = await listen((request, response) => void handle(request, response));
  const issuer = `http://localhost:${server.port}`;
  const settings = await settingsFor(issuer);
  const routeUrl = (name) => new URL(name, settings['oidc.redirect-url']).href;
  const logoutTokens = [];
  const provider = new Provider(issuer, {
    clients: [
      {
        client_id: CLIENT['oidc.client-id'],
        client_secret: CLIENT['oidc.client-secret'],
        token_endpoint_auth_method: 'client_secret_post',
        redirect_uris: [routeUrl('callback')],
        post_logout_redirect_uris: [routeUrl('signed-out')],
        backchannel_logout_uri: routeUrl('backchannel-logout'),
        backchannel_logout_session_required: true,
      },
    ],
    jwks: { keys: [jwkOf(keys.privateKey)] },
    cookies: { keys: ['a key for tests'] },
    pkce: { required: () => true },
    claims: { profile: ['name', 'groups'], email: ['email', 'email_verified'] },
    features: { backchannelLogout: { enabled: true } },
    ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
    findAccount: (_, sub) => ({
      accountId: sub,
      claims: () => ({ sub, name: `Dr ${sub}`, groups: ['staff', 'chess'], email: `${sub}@example.com` }),
    }),
    fetch: (_, { body }) => {
      logoutTokens.push(new URLSearchParams(body).get('logout_token'));
      return Promise.resolve(new Response());
    },
  });
  const handle = provider.callback();
  const postLogout = { 'oidc.post-logout-redirect-url': routeUrl('signed-out') };
  return { issuer, logoutTokens, settings: { ...settings, ...postLogout }, stop: server.stop };
}

/**
 * Starts a provider that signs in anybody at once, and accepts a code any number of times. A test may change `claims`,
 * `userInfo`, `metadata`, `signingKey`, and `before`, which runs ahead of each request.
 */
export async function startFakeProvider(port = 0) {
  const server = await listen(async (request, response) => {
    const { pathname } = new URL(request.url, issuer);
    const form = new URLSearchParams(await text(request));
    provider.requests.push({ pathname, form, headers: request.headers });
    await provider.before?.(pathname, response);
    if (response.writableEnded) return;
    const body = await answers[pathname](form);
    response.writeHead(body.error ? 400 : 200, { 'content-type': 'application/json' }).end(JSON.stringify(body));
  }, port);
  const issuer = `http://127.0.0.1:${server.port}`;
  const grants = new Map();
  const now = () => Math.floor(Date.now() / 1000);
  const sign = (claims, key = provider.signingKey, alg = 'RS256') =>
    new SignJWT({ iss: issuer, aud: 'app', iat: now(), ...claims }).setProtectedHeader({ alg, kid: 'one' }).sign(key);
  const answers = {
    '/.well-known/openid-configuration': () => ({
      issuer,
      authorization_endpoint: `${issuer}/authorize`,
      token_endpoint: `${issuer}/token`,
      userinfo_endpoint: `${issuer}/userinfo`,
      end_session_endpoint: `${issuer}/end`,
      jwks_uri: `${issuer}/keys`,
      ...provider.metadata,
    }),
    '/keys': () => ({ keys: [jwkOf(keys.publicKey)] }),
    '/userinfo': () => ({ sub: provider.claims.sub, ...provider.userInfo }),
    '/token': async (form) => {
      const grant = grants.get(form.get('code'));
      const challenge = hash('sha256', form.get('code_verifier'), 'base64url');
      if (grant?.get('code_challenge') !== challenge) return { error: 'invalid_grant' };
      const claims = { exp: now() + 60, auth_time: now(), nonce: grant.get('nonce'), ...provider.claims };
      provider.idToken = await sign(claims);
      return { access_token: 'an-access-token', token_type: 'Bearer', id_token: provider.idToken };
    },
  };
  const provider = {
    issuer,
    now,
    requests: [],
    claims: { sub: 'ada', sid: 'sid-1', name: 'Ada' },
    signingKey: keys.privateKey,
    /** Returns the path and query of the callback for an authorization URL. */
    authorize(url) {
      const [{ searchParams }, code] = [new URL(url), randomUUID()];
      grants.set(code, searchParams);
      return `/sessions/oidc/callback?code=${code}&state=${searchParams.get('state')}`;
    },
    logoutToken: (claims, key, alg) => sign({ jti: randomUUID(), events: LOGOUT_EVENT, ...claims }, key, alg),
    stop: server.stop,
  };
  return provider;
}
