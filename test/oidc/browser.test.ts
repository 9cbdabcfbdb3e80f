import { once } from 'node:events';
import { Router } from '@koa/router';
import { expect } from 'chai';
import Koa from 'koa';
import { chromium } from 'playwright-core';
import { findProgram } from '../../scripts/programs.js';
import { createSessiond, requireSession } from '../../src/index.js';
import { expectAccessible, press, sees, tabAt } from '../support/browser.js';
import { clientFor } from '../support/http.js';
import { needs, stoppedAfterEach } from '../support/machine.js';
import { recordingLogger, testConfig } from '../support/nodes.js';
import { startRealProvider } from './providers.js';
import { postLogoutToken } from './visitor.js';

/** Starts an application on the port of the redirect URL. Its pages greet their user. */
async function startGuardedApp(settings) {
  const config = testConfig({ ...settings, 'session.invalid-session-url': '/sessions/sign-in' });
  const sessiond = await createSessiond({ config, adapters: { logger: recordingLogger() } });
  const greet = (ctx) => (ctx.body = `${ctx.session.user.username} (${ctx.session.user.roles}) at ${ctx.url}`);
  const router = new Router().get('/reports/:id', requireSession(), greet);
  const app = new Koa().use(sessiond.middleware()).use(sessiond.routes()).use(router.routes());
  const server = app.listen(settings['server.port'], '127.0.0.1');
  await once(server, 'listening');
  const stop = async () => {
    server.close();
    await sessiond.close();
    server.closeAllConnections();
  };
  return { ...clientFor(`http://127.0.0.1:${settings['server.port']}`), stop };
}

describe('single sign-on in Chromium, through oidc-provider on another site', () => {
  let browser;
  needs('chromium');
  before(async () => {
    const onlyLoopback = '--host-resolver-rules=MAP localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1';
    browser = await chromium.launch({ executablePath: findProgram('chromium'), args: ['--disable-gpu', onlyLoopback] });
  });
  after(() => browser?.close());
  const own = stoppedAfterEach();

  async function start(config) {
    const provider = await own(startRealProvider());
    const roles = { 'oidc.name': 'Acme', 'oidc.group-roles': { staff: 'ROLE_STAFF' } };
    const app = await own(startGuardedApp({ ...provider.settings, ...roles, ...config }));
    const context = await own(browser.newContext());
    context.setDefaultTimeout(20_000);
    return { provider, app, context };
  }
  const chooseProvider = (page) => page.getByText('Sign in with Acme').click();
  async function givePassword(page) {
    await page.locator('[name=login]').fill('ada');
    await page.locator('[type=password]').fill('anything');
    await press(page, 'Sign-in');
  }
  const sessionsOf = async (app) => (await app.get('/admin/sessions/user/oidc:ada', { admin: true })).body;

  it('leads from a deep link through the provider and back, and signs out at both', async () => {
    const { provider, app, context } = await start({ 'session.remember-me.enabled': true, 'users.source': 'none' });
    const page = await tabAt(context, `${app.url}/reports/7?tab=a&x=1`);
    await expectAccessible(page);
    await page.getByLabel('Keep me signed in').check();
    await chooseProvider(page);
    await givePassword(page);
    await press(page, 'Continue');
    await sees(page, 'Dr ada (ROLE_STAFF) at /reports/7?tab=a&x=1');
    const [cookie, ...others] = await context.cookies(`${app.url}/sessions/oidc/callback`);
    expect([cookie.sameSite, others]).to.eql(['Strict', []]);
    expect(cookie.expires - Date.now() / 1000).to.be.above(29 * 86_400);

    // The provider asks for the password again, although it has a session.
    await page.goto(`${app.url}/sessions/sign-in?reason=REAUTHENTICATION_REQUIRED&return_to=/reports/8`);
    await chooseProvider(page);
    await givePassword(page);
    await sees(page, 'at /reports/8');

    await page.goto(`${app.url}/sessions/sign-out`);
    await press(page, 'Sign out');
    await press(page, 'Yes, sign me out');
    await page.waitForURL(`${app.url}/sessions/sign-in?reason=LOGOUT`);
    await chooseProvider(page);
    await page.locator('[name=login]').waitFor();
    expect(provider.logoutTokens).to.have.length(1);
  });

  it("finishes two tabs under a limit of one session, which the provider's logout token then ends", async () => {
    const limit = {
      'session.concurrency.maximum-sessions': 1,
      'session.concurrency.max-sessions-prevents-login': true,
    };
    const { provider, app, context } = await start(limit);
    const tabs = [await tabAt(context, `${app.url}/reports/1`), await tabAt(context, `${app.url}/reports/2`)];
    const callbacks = [];
    context.on('request', (request) => request.url().includes('/callback?') && callbacks.push(request.url()));
    for (const tab of tabs) await chooseProvider(tab).then(() => tab.locator('[name=login]').waitFor());
    await givePassword(tabs[1]);
    await press(tabs[1], 'Continue');
    await sees(tabs[1], 'at /reports/2');
    await givePassword(tabs[0]);
    await sees(tabs[0], 'at /reports/1');
    expect(JSON.stringify(await sessionsOf(app)).match(/"sessionId"/g)).to.have.length(1);

    await tabs[1].goto(callbacks[0]);
    await sees(tabs[1], 'was used already');
    await expectAccessible(tabs[1]);

    await tabs[1].goto(`${provider.issuer}/session/end`);
    await press(tabs[1], 'Yes, sign me out');
    await sees(tabs[1], 'Sign-out Success');
    expect((await postLogoutToken(app, provider.logoutTokens[0])).status).to.equal(200);
    await tabs[0].reload();
    expect(tabs[0].url()).to.include('/sessions/sign-in?reason=LOGOUT');
  });
});
