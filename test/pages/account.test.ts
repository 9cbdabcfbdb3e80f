import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect } from 'chai';
import sinon from 'sinon';
import {
  card,
  expectAccessible,
  MARKUP,
  press,
  pretendProvider,
  sees,
  signIn,
  tabAt,
  withChromium,
} from '../support/browser.js';
import { PASSWORD } from '../support/http.js';
import { needs, stoppedAfterEach } from '../support/machine.js';
import { startNode } from '../support/nodes.js';
import { startRedis } from '../support/redis.js';
import { until } from '../support/wait.js';

const CHROME_ON_MAC =
  'Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36';

describe('the account page', () => {
  const browsers = withChromium();
  const own = stoppedAfterEach();

  const waitForChat = (page) => page.getByText('Connected', { exact: true }).waitFor();
  const socketsOf = async (node, userId) => (await node.get(`/admin/connections/user/${userId}`, { admin: true })).body;

  async function signedIn(node, userId, options) {
    const page = await tabAt(await browsers.open(options), node.url);
    await signIn(page, userId);
    await waitForChat(page);
    return page;
  }

  async function say(page, text) {
    await page.getByRole('textbox', { name: 'Message' }).fill(text);
    await page.keyboard.press('Enter');
  }

  it('refuses a wrong password, signs in by keyboard, and signs out', async () => {
    const node = await own(startNode());
    const page = await tabAt(await browsers.open(), node.url);
    browsers.allowStatus(401);
    await signIn(page, 'alice', 'wrong');
    await page.getByRole('alert').waitFor();
    await expectAccessible(page);

    await signIn(page, 'alice');
    await sees(page, 'Hello, Alice');
    expect(await page.getByRole('timer').textContent()).to.match(/^(30:00|29:\d\d)$/);
    await press(page, 'Sign out');
    await sees(page, 'You have signed out.');
    expect((await node.get('/admin/sessions', { admin: true })).body.totalElements).to.equal(0);
  });

  it('shows a message when the browser does not keep the cookie', async () => {
    const node = await own(startNode({ 'session.cookie.domain': 'example.test' }));
    const page = await tabAt(await browsers.open(), node.url);
    await signIn(page, 'alice');
    await sees(page, 'the browser did not send the session cookie back');
  });

  it('treats an empty alias as the default account, as the server does', async () => {
    const node = await own(startNode({ 'session.accounts.enabled': true }));
    const page = await tabAt(await browsers.open(), `${node.url}/?_s=`);
    await signIn(page, 'alice');
    await sees(page, 'This tab');
  });

  it('delivers chat messages between two browsers, and shows markup as text', async () => {
    const node = await own(startNode());
    const alice = await signedIn(node, 'alice');
    const { token } = await node.create(MARKUP, { username: `${MARKUP}!` });
    await node.create(MARKUP, { userAgent: MARKUP });
    const context = await browsers.open();
    await context.addCookies([{ name: 'SESSION_ID', value: token, url: node.url }]);
    const other = await tabAt(context, node.url);
    await waitForChat(other);

    await say(other, `${MARKUP}?`);
    await say(alice, 'hello 🙂');
    await sees(alice.getByRole('log'), `${MARKUP}${MARKUP}?`);
    await sees(other.getByRole('log'), 'hello 🙂');
    await sees(other, `Hello, ${MARKUP}!`);
    await sees(card(other, 'Your devices'), MARKUP);
    for (const page of [alice, other]) expect(await page.locator('main img, main b').count()).to.equal(0);
    await expectAccessible(other);
  });

  it('reports a message that exceeded the rate limit, and keeps its text', async () => {
    const page = await signedIn(await own(startNode({ 'websocket.rate-limit.max-messages-per-minute': 1 })), 'alice');
    await say(page, 'first');
    await say(page, 'second');
    await sees(page, 'one message too many');
    expect(await page.getByRole('textbox', { name: 'Message' }).inputValue()).to.equal('second');
    await waitForChat(page);
  });

  it('names the devices, and signs out one or all the others', async () => {
    const node = await own(startNode());
    const mac = await signedIn(node, 'alice', { userAgent: CHROME_ON_MAC });
    const { token } = await node.create('alice', { userAgent: 'curl/8.5.0' });
    const page = await signedIn(node, 'alice');
    browsers.allowStatus(401);

    await press(page, 'Sign out Chrome on macOS');
    await sees(mac, 'from another of your devices');
    await page.getByText('Chrome on macOS').waitFor({ state: 'detached' });
    expect(await node.verdict(token)).to.equal('valid');
    await press(page, 'Sign out all others');
    await page.getByText('curl').waitFor({ state: 'detached' });
    expect(await node.verdict(token)).to.equal('FORCE_LOGOUT');
    await sees(page, 'This device');
  });

  it('does not refresh the session when the page is only viewed', async () => {
    const node = await own(startNode({ 'session.refresh.policy': 'every-request' }));
    const page = await signedIn(node, 'alice');
    const refreshes = () => node.logs().filter(({ msg }) => msg === 'Session refreshed').length;
    await page.reload();
    await waitForChat(page);
    await sees(page, 'This device');
    expect(refreshes()).to.equal(0);
    await press(page, 'Stay signed in');
    await until(() => refreshes() === 1);
  });

  it('closes the socket of the first of four tabs, and that tab does not reconnect by itself', async () => {
    const node = await own(startNode());
    const first = await signedIn(node, 'alice');
    await first.clock.install();
    for (let tab = 2; tab <= 4; tab++) await waitForChat(await tabAt(first.context(), node.url));
    await sees(first, 'the oldest, was closed');

    let attempts = 0;
    first.on('websocket', () => attempts++);
    const before = await socketsOf(node, 'alice');
    await first.clock.runFor(16_000);
    await sees(first, 'Hello, Alice');
    expect(await socketsOf(node, 'alice'))
      .to.eql(before)
      .and.have.length(3);
    await press(first, 'Reconnect');
    await waitForChat(first);
    expect(attempts).to.equal(1);
  });

  it('keeps two accounts in two tabs', async () => {
    const node = await own(startNode({ 'session.accounts.enabled': true }));
    const alice = await signedIn(node, 'alice');
    const link = await alice.getByRole('link', { name: 'Add an account' }).getAttribute('href');
    const bob = await tabAt(alice.context(), link);
    await signIn(bob, 'bob');
    await waitForChat(bob);
    await say(bob, 'from the second tab');
    await sees(alice.getByRole('log'), 'bobfrom the second tab');
    await alice.reload();
    await sees(alice, 'Hello, Alice');

    browsers.allowStatus(401);
    await press(bob, 'Sign out');
    await sees(bob, 'You have signed out.');
    await bob.getByRole('link', { name: 'Switch to Alice' }).click();
    await sees(bob, 'Hello, Alice');
  });

  it("is still signed in after only chatting for longer than the cookie's Max-Age", async () => {
    const node = await own(startNode({ 'session.cookie.max-age': '5s', 'websocket.rate-limit.enabled': false }));
    const page = await signedIn(node, 'alice');
    const cookieRunsOutAt = Date.now() + 5000;
    // Block the page's HTTP requests, so that no response renews the cookie in the meantime.
    await page.route('**/sessions**', () => undefined);
    for (let count = 0; Date.now() < cookieRunsOutAt + 500; count++) {
      await say(page, `message ${count}.`);
      await sees(page, `message ${count}.`);
      await page.waitForTimeout(500);
    }
    await sees(await tabAt(page.context(), node.url), 'Hello, Alice');
  });

  it('is not signed out by a form on another origin', async () => {
    const node = await own(startNode());
    const page = await signedIn(node, 'alice');
    // Another port on the same host counts as the same site, so SameSite does not stop the cookie from being sent.
    const form = `<form method="post" action="${node.url}/sessions/logout"><button>Win</button></form>`;
    const elsewhere = await own(createServer((_, res) => res.setHeader('Content-Type', 'text/html').end(form)));
    await once(elsewhere.listen(0, '127.0.0.1'), 'listening');

    browsers.allowStatus('40[34]');
    const otherOriginTab = await tabAt(page.context(), `http://127.0.0.1:${elsewhere.address().port}`);
    await press(otherOriginTab, 'Win');
    await sees(otherOriginTab, 'CROSS_SITE');
    await page.reload();
    await sees(page, 'Hello, Alice');
  });

  it('works without a cookie or a socket, and says why the session ended', async () => {
    const config = { 'session.transport': 'header', 'websocket.enabled': false };
    const node = await own(startNode({ ...config, 'session.concurrency.maximum-sessions': 1 }));
    const page = await tabAt(await browsers.open(), node.url);
    await signIn(page, 'alice');
    await sees(page, 'This device');
    browsers.allowStatus(401);
    await node.create('alice');
    await sees(page, 'signed in on too many devices');
  });

  it('does not treat an outage as a sign-out, and recovers', async () => {
    const page = await signedIn(await own(startNode()), 'alice');
    browsers.allowStatus(503);
    const json = { code: 'STORE_UNAVAILABLE', message: 'The session store is unavailable' };
    await page.route('**/sessions/current*', (route) => route.fulfill({ status: 503, json }));
    await page.reload();
    await sees(page, json.message);
    await page.unrouteAll();
    await press(page, 'Try again');
    await sees(page, 'Hello, Alice');
  });

  it('has the configured title and no chat, and still hears from its socket that the session has ended', async () => {
    const title = `</title>'"&amp;${MARKUP}`;
    const node = await own(startNode({ 'pages.title': title, 'pages.chat': false }));
    const page = await tabAt(await browsers.open(), node.url);
    await signIn(page, 'alice');
    await until(async () => (await socketsOf(node, 'alice')).length === 1);
    expect(await page.title()).to.equal(`Your account · ${title}`);
    await sees(page.getByRole('banner'), title);
    expect(await page.getByText(/chat/i).or(page.getByRole('textbox')).count()).to.equal(0);
    await expectAccessible(page);

    // Without responses, polling cannot be what tells the page.
    await page.route('**/sessions**', () => undefined);
    browsers.allowStatus(401);
    await node.delete('/admin/sessions/user/alice', { admin: true });
    await sees(page, 'ended by an administrator');
  });

  it('closes the room but stays signed in when the role for the room is taken away', async () => {
    const rules = [{ action: 'subscribe', destination: '/sub/**', roles: ['ROLE_USER'] }];
    const node = await own(startNode({ 'websocket.rules': rules }));
    const page = await signedIn(node, 'alice');
    const setRoles = (roles) => node.put('/admin/sessions/user/alice/roles', { admin: true, json: { roles } });
    await setRoles([]);
    await sees(card(page, 'Chat'), 'Your roles do not allow you to read this room.');
    await sees(page, 'Hello, Alice');
    await Promise.all([page.waitForEvent('websocket'), press(page, 'Reconnect')]);
    await sees(card(page, 'Chat'), 'Your roles do not allow you to read this room.');
    await setRoles(['ROLE_USER']);
    await press(page, 'Reconnect');
    await waitForChat(page);
  });

  describe('when ending other sessions needs a recent login', () => {
    afterEach(() => sinon.restore());

    /** Signs in with `signInAt`, and then moves the node's clock past the maximum age. */
    async function withOldLogin(config, signInAt) {
      const node = await own(startNode({ 'session.security.end-others-max-age': '1m', ...config }));
      const page = await signInAt(node);
      await waitForChat(page);
      const other = await node.create('alice', { userAgent: 'curl/8.5.0' });
      const { now } = Date;
      sinon.replace(Date, 'now', () => now() + 62_000);
      await page.reload();
      await waitForChat(page);
      browsers.allowStatus(401);
      return { node, page, other };
    }

    for (const transport of ['cookie', 'header'])
      it(`asks for the password and goes on, still remembered, with the token in a ${transport}`, async () => {
        const config = { 'session.transport': transport, 'session.remember-me.enabled': true };
        const { node, page, other } = await withOldLogin(config, async ({ url }) => {
          const tab = await tabAt(await browsers.open(), url);
          await tab.getByLabel('Keep me signed in').check();
          await signIn(tab, 'alice');
          return tab;
        });
        const isOtherLive = async () =>
          (await node.get('/sessions/validate', { [transport === 'header' ? 'token' : 'cookie']: other.token }))
            .status === 200;
        await say(page, 'before the password');
        await press(page, 'Sign out curl');
        const password = page.getByRole('dialog').getByLabel('Password');
        await password.fill('wrong');
        await password.press('Enter');
        await sees(page.getByRole('dialog'), 'The user ID or password is wrong.');
        expect(await isOtherLive()).to.equal(true);
        if (transport === 'cookie') await expectAccessible(page);

        const [{ sessionId }] = await socketsOf(node, 'alice');
        await password.fill(PASSWORD);
        await password.press('Enter');
        await page.getByText('curl').waitFor({ state: 'detached' });
        expect(await isOtherLive()).to.equal(false);
        await until(async () => (await socketsOf(node, 'alice')).some((socket) => socket.sessionId !== sessionId));
        await waitForChat(page);
        // The messages would be gone if the page had shown the user as signed out in between.
        await sees(page.getByRole('log'), 'before the password');
        expect(await page.getByRole('timer').textContent()).to.match(/^(30 days|29 days 23 hours)$/);
      });

    it('goes through the sign-in and sign-out pages if there is a provider', async () => {
      const follow = (page, name) => page.getByRole('link', { name, exact: true }).click();
      const { node, page, other } = await withOldLogin({}, async ({ url }) => {
        const context = await browsers.open();
        await pretendProvider(context);
        const tab = await tabAt(context, `${url}/?from=mail`);
        await follow(tab, 'Sign in');
        await signIn(tab, 'alice');
        return tab;
      });
      await press(page, 'Sign out all others');
      await follow(page, 'Sign in again');
      await sees(page, 'confirm who you are by signing in again');
      await signIn(page, 'alice');
      await press(page, 'Sign out all others');
      await until(async () => (await node.verdict(other.token)) === 'FORCE_LOGOUT');
      expect(page.url()).to.equal(`${node.url}/?from=mail`);

      await follow(page, 'Sign out');
      await press(page, 'Sign out');
      await sees(page, 'You have signed out.');
    });
  });

  it('says that the session was replaced, if the browser does not get the new one', async () => {
    const node = await own(startNode());
    const page = await signedIn(node, 'alice');
    const [{ value: cookie }] = await page.context().cookies();
    browsers.allowStatus(401);
    await node.login('alice', { cookie });
    await sees(page, 'replaced by a new sign-in');
  });

  describe('on Redis', () => {
    needs('redis-server');

    it('reports the store outage, and not the rate limit, when a message fails during an outage', async () => {
      const redis = await own(startRedis());
      const page = await signedIn(await own(startNode({ redis: redis.settings({ timeout: '1s' }) })), 'alice');
      browsers.allowStatus(503);
      await redis.stop();
      await say(page, 'anyone there?');
      await sees(card(page, 'Chat'), 'The session store is unavailable.');
      expect(await page.getByText('one message too many').count()).to.equal(0);
      expect(await page.getByRole('textbox', { name: 'Message' }).inputValue()).to.equal('anyone there?');
    });
  });
});
