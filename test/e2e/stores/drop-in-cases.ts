import { expect } from 'chai';
import { Browser, callBack, pauseRequest, startDropIn } from '../../drop-in/apps.js';
import { stoppedAfterEach } from '../../support/machine.js';
import { atOnce, until } from '../../support/wait.js';

export function sharesDropInSessions(store, framework) {
  const own = stoppedAfterEach();
  const start = async (more) =>
    Promise.all(
      (await store.twoConfigs()).map((config) =>
        own(startDropIn(framework, { config: { ...config, 'audit.enabled': false, ...more } })),
      ),
    );

  it('keep the 50 keys of 50 parallel writers', async () => {
    const [nodes, browser] = [await start(), new Browser()];
    await nodes[0].signIn(browser, 'alice');
    const writers = await atOnce(50, (index) =>
      pauseRequest(nodes[index % 2], browser, ({ session }) => void (session[`key${index}`] = index)),
    );
    await Promise.all(writers.map((resume) => resume()));
    const { value } = await nodes[1].visit(browser, ({ session }) => Object.keys(session));
    expect(value.filter((key) => key.startsWith('key'))).to.have.length(50);
  });

  it('do not let a slow write undo a logout', async () => {
    const [[one, other], browser] = [await start(), new Browser()];
    await one.signIn(browser, 'alice');
    const kept = browser.copy();
    const resume = await pauseRequest(one, browser, ({ session }) => void (session.views = 1));
    const resumeSave = await pauseRequest(one, browser, ({ session }) => {
      session.views = 2;
      return callBack((done) => session.save(done)).catch((error) => error.code);
    });
    await other.visit(browser, framework.destroy);
    expect(await resume()).to.deep.include({ status: 200, setCookies: [] });
    expect(await resumeSave()).to.deep.include({ value: 'LOGOUT', setCookies: [] });
    expect([await one.userOf(kept), await other.read(kept, 'views')]).to.eql([undefined, undefined]);
  });

  for (const maxSessionsPreventsLogin of [false, true]) {
    it(`keep the limit exact when it ${maxSessionsPreventsLogin ? 'refuses' : 'evicts'}`, async () => {
      const nodes = await start({ 'session.concurrency': { maximumSessions: 3, maxSessionsPreventsLogin } });
      const browsers = Array.from({ length: 20 }, () => new Browser());
      const logins = await atOnce(20, (index) => nodes[index % 2].signIn(browsers[index], 'alice'));
      expect(logins.filter(({ status }) => status === 200)).to.have.length(maxSessionsPreventsLogin ? 3 : 20);
      expect((await atOnce(20, (index) => nodes[0].userOf(browsers[index]))).filter(Boolean)).to.have.length(3);
    });
  }

  it('respond with 503 during an outage, and sign nobody out', async () => {
    const [[app], browser] = [await start({ 'session.store-timeout': '1s' }), new Browser()];
    await until(async () => (await app.signIn(browser, 'alice')).status === 200);
    const cookies = browser.header;
    const resume = await pauseRequest(app, browser, ({ session }) => void (session.a = 1));
    const endOutage = await store.stall();
    const responses = await Promise.all([
      resume(),
      ...(store.readsWhileStalled ? [] : [app.visit(browser, () => 'let in')]),
      app.signIn(new Browser(), 'bob'),
    ]).finally(endOutage);
    for (const { status, headers } of responses) expect([status, headers['retry-after']]).to.eql([503, '1']);
    expect(browser.header).to.equal(cookies);
    await until(async () => (await app.userOf(browser)) === 'alice');
  });
}
