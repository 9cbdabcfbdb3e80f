import { expect } from 'chai';
import { PASSWORD } from '../../../../support/http.js';
import { CLEARED, FORM, nodesOnFakeClock, TOKEN } from '../../fixture.js';

const DEEP_LINK = '/reports/7?tab=a&x=1';
const SIGN_IN = `/sessions/sign-in?return_to=${encodeURIComponent(DEEP_LINK)}`;
const form = (fields, headers) => ({ body: String(new URLSearchParams(fields)), headers: { ...FORM, ...headers } });
const ALICE = { userId: 'alice', password: PASSWORD };
const refreshIn = ({ text }) =>
  text.match(/http-equiv="refresh" content="0;url=([^"]*)"/)?.[1].replaceAll('&#38;', '&');

describe('the sign-in page', () => {
  const { start } = nodesOnFakeClock();

  it('signs in from a form, and redirects to return_to in the query or the form', async () => {
    const node = await start();
    for (const response of [
      await node.post(SIGN_IN, form(ALICE)),
      await node.post('/sessions/sign-in', form({ ...ALICE, return_to: DEEP_LINK })),
    ]) {
      expect([response.status, response.headers.location]).to.eql([303, DEEP_LINK]);
      expect(response.cookie).to.match(TOKEN);
    }
  });

  it('redirects to / in place of a foreign address, and logs the settings that would allow it', async () => {
    const node = await start();
    const response = await node.post('/sessions/sign-in?return_to=https://evil.test/', form(ALICE));
    expect(response.headers.location).to.equal('/');
    expect(JSON.stringify(node.logs())).to.include('server.allowed-origins');
  });

  it("shows a refusal on the page, with the user's text escaped and the way back kept", async () => {
    const node = await start({ 'pages.title': '<b>Shop</b>' });
    for (const password of ['wrong', '']) {
      const { status, text, setCookie } = await node.post(SIGN_IN, form({ userId: '"><script>', password }));
      expect([status, setCookie]).to.eql([401, undefined]);
      expect(text).to.include('The user ID or password is wrong.').and.include('return_to=%2Freports%2F7');
      expect(text).not.to.match(/<script|<b>/);
    }
  });

  it('refuses a form from another site', async () => {
    const node = await start();
    expect((await node.post(SIGN_IN, form(ALICE, { 'sec-fetch-site': 'cross-site' }))).status).to.equal(403);
  });

  it('says why the last session ended, from the cookie or else from a known reason in the URL', async () => {
    const node = await start();
    const { cookie } = await node.login('alice');
    await node.delete('/admin/sessions/user/alice', { admin: true });
    expect((await node.get('/sessions/sign-in', { cookie })).text).to.include('ended by an administrator');
    expect((await node.get('/sessions/sign-in?reason=IDLE_TIMEOUT')).text).to.include('idle for too long');
    for (const reason of ['NOT_FOUND', 'constructor', 'Call+us'])
      expect((await node.get(`/sessions/sign-in?reason=${reason}`)).text).not.to.include('role="alert"');
  });

  it('sends a signed-in visitor on, unless a newer login is needed', async () => {
    const node = await start();
    const { cookie } = await node.login('alice');
    expect((await node.get(SIGN_IN, { cookie })).headers.location).to.equal(DEEP_LINK);
    const { status, text } = await node.get(`${SIGN_IN}&reason=REAUTHENTICATION_REQUIRED`, { cookie });
    expect([status, text.includes('value="alice"'), text.includes('type="password"')]).to.eql([200, true, true]);
  });

  it('does not redirect back to a host that has refused the visitor and gets no cookie', async () => {
    const path = '/sessions/sign-in?reason=NOT_FOUND&return_to=https://wiki.shop.test/a';
    const apart = await start({ 'server.allowed-origins': ['https://wiki.shop.test'] });
    const page = await apart.get(path, { cookie: (await apart.login('alice')).cookie });
    expect([page.status, refreshIn(page)]).to.eql([200, undefined]);
    expect(page.text).to.include('href="https://wiki.shop.test/a"');
    expect(JSON.stringify(apart.logs())).to.include('session.cookie.domain');
    const shared = await start({ 'session.cookie.domain': 'shop.test' });
    expect((await shared.get(path, { cookie: (await shared.login('alice')).cookie })).status).to.equal(303);
  });

  it('reloads itself once after a link from another site, and only if the cookie is Strict', async () => {
    const [strict, lax] = [await start(), await start({ 'session.cookie.same-site': 'Lax' })];
    const from = (site) => ({ headers: { 'sec-fetch-site': site } });
    const next = refreshIn(await strict.get(SIGN_IN, from('cross-site')));
    expect(`/sessions/${next}`).to.equal(`${SIGN_IN}&checked=1`);
    const others = [
      await strict.get(`/sessions/${next}`),
      await strict.get(SIGN_IN, from('same-origin')),
      await lax.get(SIGN_IN, from('cross-site')),
    ];
    expect(others.map(refreshIn)).to.eql([undefined, undefined, undefined]);
  });

  it('keeps the account alias, and works with a trailing slash', async () => {
    const node = await start({ 'session.accounts.enabled': true });
    expect((await node.get('/sessions/sign-in/?_s=1')).text).to.include('action="../sign-in?_s=1"');
  });

  it('is not served if it is turned off or tokens travel only in a header', async () => {
    for (const config of [{ 'pages.sign-in': false }, { 'session.transport': 'header' }])
      expect((await (await start(config)).get('/sessions/sign-in')).status).to.be.oneOf([404, 405]);
  });
});

describe('the sign-out page', () => {
  const { start } = nodesOnFakeClock();

  it('only asks on a GET, and signs out on a POST', async () => {
    const node = await start();
    const { cookie } = await node.login('alice');
    expect((await node.get('/sessions/sign-out', { cookie })).text).to.include('<bdi>Alice</bdi>');
    expect(await node.verdict(cookie)).to.equal('valid');
    const { status, headers, setCookie } = await node.post('/sessions/sign-out', { cookie });
    expect([status, headers.location, setCookie]).to.eql([303, 'sign-in?reason=LOGOUT', CLEARED]);
    expect(await node.verdict(cookie)).to.equal('LOGOUT');
    expect((await node.post('/sessions/sign-out?return_to=/bye')).headers.location).to.equal('/bye');
  });
});
