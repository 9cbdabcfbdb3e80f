import { readFileSync } from 'node:fs';
import { expect } from 'chai';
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
import { ADMIN_TOKEN } from '../support/http.js';
import { stoppedAfterEach } from '../support/machine.js';
import { auditRows, startNode } from '../support/nodes.js';
import { withRedis } from '../support/redis.js';
import { stompClient } from '../support/sockets.js';
import { until } from '../support/wait.js';

describe('the console', () => {
  const browsers = withChromium();
  const own = stoppedAfterEach();
  const redis = withRedis();

  const goTo = (page, name) => page.getByRole('navigation').getByRole('link', { name }).click();
  const rowsOf = (scope) => scope.locator('tbody tr');
  const hasRows = (scope, count) => until(async () => (await rowsOf(scope).count()) === count, `${count} rows`);

  const setRoles = (node, userId, roles) =>
    node.put(`/admin/sessions/user/${userId}/roles`, { admin: true, json: { roles } });

  async function useToken(page, token) {
    await page.getByLabel('Or use the admin token').fill(token);
    await page.keyboard.press('Enter');
  }

  async function openConsole(node) {
    const page = await tabAt(await browsers.open(), `${node.url}/console`);
    await useToken(page, ADMIN_TOKEN);
    await page.getByRole('heading', { name: 'Overview' }).waitFor();
    return page;
  }

  async function lookUp(page, userId) {
    await page.getByLabel('User ID to look up').fill(userId);
    await page.keyboard.press('Enter');
  }

  it("ends a compromised user's sessions after a confirmation, and that user is told why", async () => {
    const node = await own(startNode());
    const alice = await tabAt(await browsers.open(), node.url);
    await signIn(alice, 'alice');
    await alice.getByText('Connected', { exact: true }).waitFor();
    const [stolen, bystander] = [await node.create('alice'), await node.create('bob')];
    const page = await tabAt(await browsers.open(), `${node.url}/console`);
    await signIn(page, 'root');
    await lookUp(page, 'alice');
    await hasRows(card(page, 'Sessions'), 2);
    await hasRows(card(page, 'Sockets'), 1);

    await press(page, 'Sign out everywhere');
    await expectAccessible(page);
    await page.keyboard.press('Escape');
    expect(await node.verdict(stolen.token)).to.equal('valid');

    browsers.allowStatus(401);
    await press(page, 'Sign out everywhere');
    await press(page, 'End all sessions');
    await sees(alice, 'ended by an administrator');
    await sees(page, 'Ended 2 sessions.');
    await sees(card(page, 'History'), 'by root');
    expect([await node.verdict(stolen.token), await node.verdict(bystander.token)]).to.eql(['FORCE_LOGOUT', 'valid']);
  });

  it('shows and ends the sessions of the user whose ID is a dot', async () => {
    const node = await own(startNode());
    const { token } = await node.create('.');
    const page = await openConsole(node);
    await lookUp(page, '.');
    await hasRows(card(page, 'Sessions'), 1);
    await press(page, 'Sign out everywhere');
    await press(page, 'End all sessions');
    await sees(page, 'Ended 1 session.');
    expect(await node.verdict(token)).to.equal('FORCE_LOGOUT');
  });

  it('admits neither an ordinary user nor a wrong token, and does not store the right token', async () => {
    const page = await tabAt(await browsers.open(), `${(await own(startNode())).url}/console`);
    await signIn(page, 'bob');
    await sees(page, 'Bob is not an administrator.');
    browsers.allowStatus(401);
    await useToken(page, 'a guess');
    await sees(page, 'The admin token is wrong.');
    await expectAccessible(page);

    await useToken(page, ADMIN_TOKEN);
    await sees(card(page, 'Top users'), 'bob');
    await page.reload();
    await sees(page, 'Sign in as an administrator');
  });

  it('pages through the sessions, and ends one or all', async () => {
    const node = await own(startNode());
    const oldest = await node.create('oldest');
    for (let index = 0; index < 21; index++) await node.create(`user-${index}`);
    const page = await openConsole(node);
    await goTo(page, 'Sessions');
    await hasRows(page, 20);
    await press(page, 'Older');
    await hasRows(page, 2);
    await page.getByRole('button', { name: /of oldest$/ }).click();
    await press(page, 'End session');
    await sees(page, '21 sessions');
    expect(await node.verdict(oldest.token)).to.equal('FORCE_LOGOUT');

    await press(page, 'Sign everyone out');
    await press(page, 'End all sessions');
    await sees(page, 'Ended 21 sessions.');
    await sees(page, 'Nobody is signed in.');
  });

  it('pages through who is online, and follows a socket that closes', async () => {
    const node = await own(startNode());
    const connect = async (userId) => own(stompClient(node, { token: (await node.create(userId)).token }));
    const oldest = await connect('oldest');
    for (let index = 0; index < 21; index++) await connect(`user-${index}`);
    const page = await openConsole(node);
    await goTo(page, 'Online');
    await hasRows(page, 20);
    await press(page, 'Older');
    await sees(page, 'oldest');
    await oldest.stop();
    await sees(page, '21 sockets');
    await hasRows(page, 1);
  });

  it('filters the audit log, and exports what the filter matches', async () => {
    const node = await own(startNode());
    for (const userId of ['alice', 'bob']) await node.post('/sessions/logout', await node.create(userId));
    await until(async () => (await auditRows(node)).length === 4);
    const page = await openConsole(node);
    await sees(page, '2 logins and 2 endings in the last hour.');
    await goTo(page, 'Audit log');
    await hasRows(page, 4);
    await page.getByLabel('User ID', { exact: true }).fill('bob');
    await page.getByLabel('Event').selectOption('LOGOUT');
    await press(page, 'Search');
    await hasRows(page, 1);

    const [download] = await Promise.all([page.waitForEvent('download'), press(page, 'Export CSV')]);
    const lines = readFileSync(await download.path(), 'utf8')
      .trim()
      .split('\n');
    expect(lines).to.have.length(2);
    expect(lines[1]).to.include('LOGOUT').and.include('bob');
  });

  it('keeps the focus in the filter and page number fields, and updates their values from the URL', async () => {
    const node = await own(startNode());
    for (let index = 0; index < 21; index++) await node.create(`user-${index}`);
    await until(async () => (await auditRows(node)).length === 21);
    const page = await openConsole(node);
    await goTo(page, 'Audit log');
    for (const [label, typed, before] of [
      ['Page', '2', '1'],
      ['User ID', 'user-7', ''],
    ]) {
      const field = page.getByLabel(label, { exact: true });
      await hasRows(page, 20);
      await field.fill(typed);
      await page.keyboard.press('Enter');
      await hasRows(page, 1);
      expect(await field.and(page.locator(':focus')).count(), label).to.equal(1);
      await page.goBack();
      await hasRows(page, 20);
      expect(await field.inputValue()).to.equal(before);
    }
  });

  it('shows markup as text in every view, and every view is accessible', async () => {
    const node = await own(startNode());
    const page = await openConsole(node);
    const showsText = async () => {
      await sees(page.getByRole('main'), MARKUP);
      expect(await page.locator('main img, main b').count()).to.equal(0);
      await expectAccessible(page);
    };
    await goTo(page, 'Live');
    await sees(page, 'Listening');
    const { token } = await node.create(MARKUP, { username: `${MARKUP}!`, userAgent: MARKUP });
    await own(stompClient(node, { token }));
    await showsText();
    await until(async () => (await auditRows(node)).length === 1);
    for (const name of ['Overview', 'Sessions', 'Online', 'Audit log']) {
      await goTo(page, name);
      await page.getByRole('heading', { name, level: 1 }).waitFor();
      await showsText();
    }
    await lookUp(page, MARKUP);
    await hasRows(card(page, 'History'), 1);
    await showsText();
  });

  it("shows each session's roles and how it signed in, and folds a hundred long roles", async () => {
    const node = await own(startNode({ 'pages.title': MARKUP }));
    const many = Array.from({ length: 98 }, (_, index) => `${'LONG'.repeat(30)}_${index}`);
    await node.create('carol', { roles: [...many, MARKUP, 'ROLE_ADMIN'] });
    await node.login('alice');
    const page = await openConsole(node);
    expect(await page.title()).to.equal(`Console · ${MARKUP}`);
    await goTo(page, 'Sessions');
    const [alice, carol] = ['alice', 'carol'].map((hasText) => rowsOf(page).filter({ hasText }));
    for (const text of ['ROLE_USER', 'With a password']) await sees(alice, text);
    for (const text of ['ROLE_ADMIN', 'By a back end']) await sees(carol, text);
    expect(await carol.getByText(many[0]).isVisible()).to.equal(false);

    await carol.getByText('99 more roles').click();
    await sees(carol, MARKUP);
    expect((await carol.boundingBox()).height).to.be.below(400);
    await expectAccessible(page);
  });

  it('shows a change of roles live and in the audit log', async () => {
    const node = await own(startNode());
    await node.create('alice', { roles: ['KEPT', 'OLD'] });
    const page = await openConsole(node);
    const showsChange = async () => {
      await hasRows(page, 1);
      for (const text of ['Roles changed', 'by admin-token']) await sees(rowsOf(page), text);
      const rolesIn = (name) => page.getByRole('group', { name }).getByRole('listitem').allTextContents();
      expect([await rolesIn('Added'), await rolesIn('Removed')]).to.eql([[MARKUP], ['OLD']]);
    };
    await goTo(page, 'Live');
    await sees(page, 'Listening');
    await setRoles(node, 'alice', ['KEPT', MARKUP]);
    await showsChange();

    await until(async () => (await auditRows(node)).length === 2);
    await goTo(page, 'Audit log');
    await hasRows(page, 2);
    await page.getByLabel('Event').selectOption({ label: 'Roles changed' });
    await press(page, 'Search');
    await showsChange();
  });

  it('tells a demoted administrator so, and removes the data', async () => {
    const node = await own(startNode());
    const page = await tabAt(await browsers.open(), `${node.url}/console#live`);
    await signIn(page, 'root');
    await sees(page, 'Listening');
    browsers.allowStatus(403);
    await setRoles(node, 'root', ['ROLE_USER']);
    await sees(page, 'you are no longer an administrator');
    expect(
      await page
        .getByRole('navigation')
        .or(page.getByRole('heading', { name: 'Live' }))
        .count(),
    ).to.equal(0);
  });

  it('sends an ordinary user through the sign-in page and back to the view, if there is a provider', async () => {
    const node = await own(startNode());
    const context = await browsers.open();
    await pretendProvider(context);
    await context.addCookies([{ name: 'SESSION_ID', value: (await node.create('bob')).token, url: node.url }]);
    const page = await tabAt(context, `${node.url}/console#user?id=alice`);
    await page.getByRole('link', { name: 'Sign in again' }).click();
    await signIn(page, 'root');
    await page.getByRole('heading', { name: 'alice' }).waitFor();
    const signOut = page.getByRole('link', { name: 'Sign out' });
    expect(await signOut.getAttribute('href')).to.equal(`${node.url}/sessions/sign-out`);
  });

  it('says that the audit log is off, and sends no audit requests', async () => {
    const node = await own(startNode({ 'audit.enabled': false }));
    const { sessionId } = await node.create('alice');
    const page = await openConsole(node);
    await sees(page, 'The chart needs the audit log');
    await goTo(page, 'Sessions');
    await sees(page, sessionId.slice(0, 8));
    expect(await rowsOf(page).getByRole('link').allTextContents()).to.eql(['alice']);
    await goTo(page, 'Audit log');
    await sees(page, 'The audit log is switched off in the settings.');
  });

  it('shows that the store is not responding, and still accepts the admin token from a browser with a cookie', async () => {
    const node = await own(startNode({ redis: redis.settings({ timeout: '1s' }) }));
    const page = await openConsole(node);
    await page.context().addCookies([{ name: 'SESSION_ID', value: (await node.create('bob')).token, url: node.url }]);
    await card(page, 'Health').getByText('Answering', { exact: true }).waitFor();
    browsers.allowStatus(503);
    await redis.stop();
    await sees(card(page, 'Health'), 'Not answering');
    await sees(page, 'What you see may be out of date.');

    await page.reload();
    await sees(page, 'The session store is unavailable.');
    await useToken(page, ADMIN_TOKEN);
    await sees(card(page, 'Health'), 'Not answering');
  });
});
