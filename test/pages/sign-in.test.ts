import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect } from 'chai';
import { expectAccessible, MARKUP, press, sees, signIn, tabAt, withChromium } from '../support/browser.js';
import { PASSWORD } from '../support/http.js';
import { stoppedAfterEach } from '../support/machine.js';
import { startNode } from '../support/nodes.js';

const DESTINATION = '/sessions/current?touch=false&from=a%20link';
const RETURN = `return_to=${encodeURIComponent(DESTINATION)}`;

// Chromium logs a violation of the Content-Security-Policy as an error, which fails any of these tests.
describe('the sign-in and sign-out pages, without JavaScript', () => {
  const browsers = withChromium();
  const own = stoppedAfterEach();

  const tokenOf = async (page) => (await page.context().cookies()).find(({ name }) => name === 'SESSION_ID')?.value;
  const focusedName = (page) => page.locator(':focus').getAttribute('name');

  async function open(url) {
    const context = await browsers.open({ javaScriptEnabled: false });
    // The destination is JSON, for which Chromium asks for an icon.
    await context.route('**/favicon.ico', (route) => route.fulfill({ status: 204 }));
    return tabAt(context, url);
  }

  async function signedIn(node) {
    const page = await open(`${node.url}/sessions/sign-in?${RETURN}`);
    await signIn(page, 'alice');
    await page.waitForURL(node.url + DESTINATION);
    return page;
  }

  it('keeps the user ID and the way back after a wrong password', async () => {
    const node = await own(startNode());
    const page = await open(`${node.url}/sessions/sign-in?${RETURN}`);
    browsers.allowStatus(401);
    await signIn(page, 'alice', 'wrong');
    await sees(page.getByRole('alert'), 'The user ID or password is wrong.');
    expect(await page.getByLabel('User ID').inputValue()).to.equal('alice');
    expect(await page.getByLabel('Password').inputValue()).to.equal('');
    expect(await focusedName(page)).to.equal('password');
    expect(await page.getByRole('checkbox').count()).to.equal(0);

    await signIn(page, 'alice');
    await page.waitForURL(node.url + DESTINATION);
    expect(await node.verdict(await tokenOf(page))).to.equal('valid');
  });

  it('remembers a user who signs in with the keyboard alone', async () => {
    const node = await own(startNode({ 'session.remember-me.enabled': true }));
    const page = await open(`${node.url}/sessions/sign-in?${RETURN}`);
    expect(await focusedName(page)).to.equal('userId');
    for (const typed of ['alice', PASSWORD, ' ']) {
      await page.keyboard.type(typed);
      await page.keyboard.press('Tab');
    }
    await page.keyboard.press('Enter');
    await page.waitForURL(node.url + DESTINATION);
    const [{ value, expires }] = await page.context().cookies();
    expect((await node.get(DESTINATION, { cookie: value })).body.remainingTime).to.be.above(29 * 86_400);
    expect(expires - Date.now() / 1000).to.be.above(29 * 86_400);
  });

  it('says why the last session ended', async () => {
    const node = await own(startNode());
    const page = await signedIn(node);
    await node.delete('/admin/sessions/user/alice', { admin: true });
    await page.goto(`${node.url}/sessions/sign-in`);
    await sees(page.getByRole('alert'), 'ended by an administrator');

    await page.context().clearCookies();
    await page.goto(`${node.url}/sessions/sign-in?reason=IDLE_TIMEOUT`);
    await sees(page.getByRole('alert'), 'idle for too long');
  });

  it('lets a signed-in user pass, unless a recent login is demanded', async () => {
    const node = await own(startNode());
    const page = await signedIn(node);
    const first = await tokenOf(page);
    await page.goto(`${node.url}/sessions/sign-in?${RETURN}`);
    expect(page.url()).to.equal(node.url + DESTINATION);

    await page.goto(`${node.url}/sessions/sign-in?reason=REAUTHENTICATION_REQUIRED&${RETURN}`);
    await sees(page.getByRole('alert'), 'confirm who you are');
    expect(await node.verdict(first)).to.equal('valid');
    expect(await focusedName(page)).to.equal('password');
    await page.keyboard.type(`${PASSWORD}\n`);
    await page.waitForURL(node.url + DESTINATION);
    expect([await node.verdict(first), await node.verdict(await tokenOf(page))]).to.eql(['REPLACED', 'valid']);
  });

  it('only asks on a GET of the sign-out page, and signs out with its button', async () => {
    const node = await own(startNode());
    const page = await signedIn(node);
    const token = await tokenOf(page);
    await page.goto(`${node.url}/sessions/sign-out`);
    await sees(page, 'You are signed in as Alice.');
    expect(await node.verdict(token)).to.equal('valid');

    await page.getByRole('button', { name: 'Sign out' }).press('Enter');
    await sees(page.getByRole('status'), 'You have signed out.');
    expect([await node.verdict(token), await tokenOf(page)]).to.eql(['LOGOUT', undefined]);
  });

  it("takes an application's own form, and returns to that application after signing in and out", async () => {
    const application = await own(createServer((_, res) => res.setHeader('Content-Type', 'text/html').end(form)));
    await once(application.listen(0, '127.0.0.1'), 'listening');
    const origin = `http://127.0.0.1:${application.address().port}`;
    const node = await own(startNode({ 'server.allowed-origins': [origin] }));
    const form = `<form method="post" action="${node.url}/sessions/sign-in">
      <label>User ID<input name="userId"></label><label>Password<input name="password"></label>
      <input type="hidden" name="return_to" value="${origin}/welcome"><button>Go</button></form>`;

    const page = await open(origin);
    await signIn(page, 'alice');
    await page.waitForURL(`${origin}/welcome`);
    const token = await tokenOf(page);
    await page.goto(`${node.url}/sessions/sign-out?return_to=${origin}/goodbye`);
    await press(page, 'Sign out');
    await page.waitForURL(`${origin}/goodbye`);
    expect(await node.verdict(token)).to.equal('LOGOUT');
  });

  it('shows markup as text, and is accessible', async () => {
    const node = await own(startNode({ 'pages.title': MARKUP, 'session.remember-me.enabled': true }));
    // axe needs timers, which do not run while JavaScript is off. The pages themselves still have no script.
    const page = await tabAt(await browsers.open(), `${node.url}/sessions/sign-in`);
    const showsText = async () => {
      await sees(page.getByRole('banner'), MARKUP);
      expect(await page.locator('img, b, script').count()).to.equal(0);
      await expectAccessible(page);
    };
    browsers.allowStatus(401);
    await signIn(page, `">${MARKUP}`, 'wrong');
    await page.getByRole('alert').waitFor();
    expect(await page.title()).to.equal(`Sign in · ${MARKUP}`);
    await showsText();

    const { token } = await node.create('mallory', { username: MARKUP });
    await page.context().addCookies([{ name: 'SESSION_ID', value: token, url: node.url }]);
    await page.goto(`${node.url}/sessions/sign-out`);
    await sees(page.getByRole('main'), MARKUP);
    await showsText();
  });
});
