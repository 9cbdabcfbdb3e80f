import { expect } from 'chai';
import { chromium } from 'playwright-core';
import sinon from 'sinon';
import { findProgram } from '../../../scripts/programs.js';
import { press, sees, signIn, tabAt, withChromium } from '../../support/browser.js';
import { PASSWORD } from '../../support/http.js';
import { needs } from '../../support/machine.js';
import { PROXIES, SIBLINGS, withProxy } from '../../support/proxies.js';

const DEEP_LINK = '/reports/7%20b?tab=a&q=x%26y+z&next=https://example.test/';

const showsSignIn = (page) => page.getByRole('heading', { name: 'Sign in' }).waitFor();

/** Waits until the page is at `url`, and returns the user that the application saw. */
async function userAt(page, url) {
  await page.waitForURL((it) => it.href === url);
  const echo = JSON.parse(await page.locator('pre').textContent());
  expect(new URL(echo.url, url).href).to.equal(url);
  return echo.headers['remote-user'];
}

async function signOut(page, origin) {
  await page.goto(`${origin}/sessions/sign-out`);
  await press(page, 'Sign out');
  await sees(page, /signed out/i);
}

/** Clicks a link on a page of another site. The test supplies that page, so no request leaves the browser for it. */
async function followFromOtherSite(context, url) {
  const body = `<link rel="icon" href="data:,"><a href="${url.replaceAll('&', '&amp;')}">Open</a>`;
  await context.route('http://localhost/mail', (route) => route.fulfill({ contentType: 'text/html', body }));
  const page = await tabAt(context, 'http://localhost/mail');
  await context.unrouteAll();
  await page.getByRole('link').click();
  return page;
}

describe('signing in behind a proxy, in Chromium', () => {
  const browser = withChromium();
  afterEach(() => sinon.restore());

  async function signedInAt(proxy) {
    const context = await browser.open();
    await context.request.post(`${proxy.url}/sessions/login`, { data: { userId: 'alice', password: PASSWORD } });
    return context;
  }

  for (const program of PROXIES) {
    describe(program, () => {
      const start = withProxy(program);
      // The browser asks for /favicon.ico by itself, and may do so after signing out.
      beforeEach(() => browser.allowStatus(401));

      it('opens a deep link, signs in, arrives at that link, and signs out', async () => {
        const link = (await start()).proxy.url + DEEP_LINK;
        const page = await tabAt(await browser.open(), link);
        await signIn(page, 'alice');
        expect(await userAt(page, link)).to.equal('alice');
        await signOut(page, new URL(link).origin);
        await page.goto(link);
        await showsSignIn(page);
      });

      it('lets a signed-in user follow a link from another site without a password, under SameSite=Strict', async () => {
        const { proxy } = await start();
        const context = await signedInAt(proxy);
        expect((await context.cookies()).find(({ name }) => name === 'SESSION_ID').sameSite).to.equal('Strict');

        const visited = [];
        context.on('request', (request) => visited.push(new URL(request.url()).pathname));
        const page = await followFromOtherSite(context, proxy.url + DEEP_LINK);
        expect(await userAt(page, proxy.url + DEEP_LINK)).to.equal('alice');
        expect(visited, 'the link itself brings no cookie').to.include('/sessions/sign-in');
      });

      it('asks for the password again on a path that needs a recent sign-in', async () => {
        const clock = sinon.useFakeTimers({ now: Date.now(), toFake: ['Date'] });
        const { proxy } = await start();
        const link = `${proxy.url}/billing?year=2`;
        const context = await signedInAt(proxy);
        clock.tick(6 * 60_000);
        const page = await tabAt(context, link);
        await sees(page, 'confirm who you are');
        await signIn(page, 'alice');
        expect(await userAt(page, link)).to.equal('alice');
      });
    });
  }
});

describe('sibling subdomains behind a proxy, in Chromium', () => {
  let browser, context;
  needs('chromium');
  before(async () => {
    const onlyLoopback = '--host-resolver-rules=MAP *.shop.localhost 127.0.0.1, MAP * ~NOTFOUND';
    browser = await chromium.launch({ executablePath: findProgram('chromium'), args: ['--disable-gpu', onlyLoopback] });
  });
  after(() => browser?.close());
  beforeEach(async () => (context = await browser.newContext()));
  afterEach(() => context?.close());

  for (const program of PROXIES) {
    describe(program, () => {
      const start = withProxy(program);

      it("share one sign-in and one sign-out, and an allowed one can call another's application", async () => {
        let auth, wiki, mail;
        await start((port) => {
          [auth, wiki, mail] = SIBLINGS.map((host) => `http://${host}:${port}`);
          return {
            'session.cookie.domain': 'shop.localhost',
            'session.invalid-session-url': `${auth}/sessions/sign-in`,
            'server.allowed-origins': [mail],
          };
        });
        const page = await tabAt(context, wiki + DEEP_LINK);
        expect(new URL(page.url()).origin).to.equal(auth);
        await signIn(page, 'alice');
        expect(await userAt(page, wiki + DEEP_LINK)).to.equal('alice');
        const other = await followFromOtherSite(context, `${mail}/inbox`);
        expect(await userAt(other, `${mail}/inbox`)).to.equal('alice');

        const patch = (from, url) =>
          from.evaluate(
            (it) => fetch(it, { method: 'PATCH', credentials: 'include' }).then(({ status }) => status, String),
            url,
          );
        expect(await patch(other, `${wiki}/api`)).to.equal(200);
        expect(await patch(other, `${wiki}/staff`)).to.equal(403);
        expect(await patch(page, `${mail}/api`)).to.include('Failed to fetch');

        await signOut(page, wiki);
        expect(await patch(other, `${wiki}/api`)).to.equal(401);
        await other.reload();
        await showsSignIn(other);
      });
    });
  }
});
