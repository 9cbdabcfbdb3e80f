import { expect } from 'chai';
import { FORM } from '../adapters/http/fixture.js';
import { clientFor } from '../support/http.js';
import { stoppedAfterEach } from '../support/machine.js';
import { startNode } from '../support/nodes.js';
import { settingsFor, startFakeProvider } from './providers.js';

const unescape = (html) => html?.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));

/** Returns where a page goes on to by itself. */
export const nextOf = ({ text }) => unescape(/http-equiv="refresh" content="0;url=([^"]*)"/.exec(text)?.[1]);
export const retryOf = ({ text }) => unescape(/href="([^"]*)">Start again/.exec(text)?.[1]);

export const postLogoutToken = (node, token) =>
  node.post('/sessions/oidc/backchannel-logout', { headers: FORM, body: `logout_token=${token}` });

/** An HTTP client with one jar of cookies for all hosts. `withhold` names a cookie to leave out of a request. */
export function newVisitor(jar = new Map()) {
  const send = async (method, url, { withhold, headers, body } = {}) => {
    const { origin, pathname, search } = new URL(url);
    const cookie = [...jar].flatMap(([name, value]) => (name === withhold ? [] : `${name}=${value}`)).join('; ');
    const answer = await clientFor(origin).send(method, pathname + search, { body, headers: { cookie, ...headers } });
    for (const line of answer.headers['set-cookie'] ?? []) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
      if (value === '') jar.delete(name);
      else jar.set(name, value);
    }
    return answer;
  };
  return {
    jar,
    get: (url, options) => send('GET', url, options),
    post: (url, body) => send('POST', url, { body, headers: FORM }),
    token: () => jar.get('SESSION_ID'),
    copy: () => newVisitor(new Map(jar)),
  };
}

/** Call this in a `describe`. `start` gives a node, its fake provider, and the steps of a sign-in. */
export function withFakeProvider() {
  const own = stoppedAfterEach();
  const start = async (config = {}, launch = startNode) => {
    const provider = await own(startFakeProvider());
    const settings = { ...(await settingsFor(provider.issuer)), ...config };
    const node = await own(launch(settings));
    /** Returns the URL of the callback. */
    const begin = async (visitor, query = '', options = {}) => {
      let answer = await visitor.get(`${node.url}/sessions/oidc/login?${query}`, options);
      // An application listens on a port of its own choice, and not on that of the redirect URL.
      if (!answer.headers.location?.startsWith(provider.issuer))
        answer = await visitor.get(`${node.url}/sessions/oidc/login?${query}&from=${node.url}`, options);
      return node.url + provider.authorize(answer.headers.location);
    };
    /** Returns the callback's response, with the `visitor` and their `token`. */
    const signIn = async (query, visitor = newVisitor()) => {
      const answer = await visitor.get(await begin(visitor, query));
      return { ...answer, visitor, token: visitor.token() };
    };
    return { provider, node, settings, begin, signIn };
  };
  return { start, own };
}

export function expectRefusal(answer, status, message) {
  expect(answer.status).to.equal(status);
  expect(answer.text).to.include(message).and.include('Start again');
  expect(nextOf(answer)).to.equal(undefined);
  expect(String(answer.headers['set-cookie'])).not.to.include('SESSION_ID');
}
