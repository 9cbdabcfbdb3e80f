import { expect } from 'chai';
import { stoppedAfterEach, tempDir } from '../../support/machine.js';
import { auditRows, metricOf, spawnNode, startNode } from '../../support/nodes.js';
import { atOnce, until } from '../../support/wait.js';

const SKEWED_CLOCK = new URL('../../support/skewed-clock.js', import.meta.url).href;
const countByValue = (values) =>
  values.reduce((counts, value) => ({ ...counts, [value]: (counts[value] ?? 0) + 1 }), {});

const listedSessions = async (node) => (await node.get('/admin/sessions', { admin: true })).body.content;

/**
 * - `crowd` is the number of logins that race.
 * - `leftBehind(node)` returns what the store still holds of its sessions.
 * - `watchTtl(sessionId)` returns a function that asserts that the store will drop that session by itself.
 */
export function sharesSessions(store, { crowd = 60, leftBehind = listedSessions, watchTtl } = {}) {
  const own = stoppedAfterEach();
  let configs;
  beforeEach(async () => (configs = await store.twoConfigs()));
  const startTwoNodes = (start, more) => Promise.all(configs.map((config) => own(start({ ...config, ...more }))));

  it('share sessions, and lose none when one is restarted', async () => {
    const [a, b] = await startTwoNodes(spawnNode);
    const logins = await atOnce(20, (index) => [a, b][index % 2].login('alice'));
    const verdictsAt = (node) => Promise.all(logins.map(({ cookie }) => node.verdict(cookie)));
    await a.stop('SIGKILL');
    expect(countByValue(await verdictsAt(b))).to.deep.equal({ valid: 20 });
    expect(countByValue(await verdictsAt(await own(spawnNode(configs[0]))))).to.deep.equal({ valid: 20 });
  });

  it('both see a login or a logout as soon as its response is sent', async () => {
    const [a, b] = await startTwoNodes(startNode);
    for (let round = 0; round < 25; round++) {
      const { cookie } = await a.login('alice');
      expect(await b.verdict(cookie)).to.equal('valid');
      await a.post('/sessions/logout', { cookie });
      expect(await b.verdict(cookie)).to.equal('LOGOUT');
    }
  });

  it(`accept ${crowd} concurrent logins of one user, keep exactly the maximum, and audit each event once`, async () => {
    const config = { 'session.concurrency.maximum-sessions': 3, 'audit.url': `sqlite:${tempDir()}/audit.db` };
    const nodes = await startTwoNodes(spawnNode, config);
    const logins = await atOnce(crowd, (index) => nodes[index % 2].login('alice'));
    expect(countByValue(logins.map(({ status }) => status))).to.deep.equal({ 200: crowd });
    const verdicts = await atOnce(crowd, (index) => nodes[0].verdict(logins[index].cookie));
    expect(countByValue(verdicts)).to.deep.equal({ valid: 3, SESSION_LIMIT: crowd - 3 });

    const ids = logins.map(({ body }) => body.sessionId);
    const kept = ids.filter((_, index) => verdicts[index] === 'valid');
    const listed = (await nodes[1].get('/admin/sessions/user/alice', { admin: true })).body;
    expect(listed.map(({ sessionId }) => sessionId)).to.have.members(kept);
    const expected = ids.flatMap((id) => [`${id} LOGIN`, ...(kept.includes(id) ? [] : [`${id} EVICTED`])]);
    await until(async () => (await auditRows(nodes[0])).length >= expected.length);
    await until(async () => (await metricOf(nodes[0], 'sessiond_audit_backlog')) === 0);
    expect((await auditRows(nodes[1])).map((row) => `${row.sessionId} ${row.eventType}`)).to.have.members(expected);
  });

  it(`accept exactly the maximum of ${crowd} concurrent logins when the limit refuses new logins`, async () => {
    const concurrency = { maximumSessions: 3, maxSessionsPreventsLogin: true };
    const nodes = await startTwoNodes(spawnNode, { session: { concurrency } });
    const logins = await atOnce(crowd, (index) => nodes[index % 2].login('alice'));
    expect(countByValue(logins.map(({ status }) => status))).to.deep.equal({ 200: 3, 409: crowd - 3 });
    expect((await nodes[1].get('/admin/sessions/user/alice', { admin: true })).body).to.have.length(3);
  });

  it("show each other's sessions in the admin views", async () => {
    const [a, b] = await startTwoNodes(startNode);
    const [leaving, ...staying] = [await a.create('alice'), await b.create('alice'), await a.create('bob')];
    await b.post('/sessions/logout', leaving);
    for (const node of [a, b]) {
      await until(async () => (await node.get('/admin/sessions/stats', { admin: true })).body.totalSessions === 2);
      const { content } = (await node.get('/admin/sessions', { admin: true })).body;
      expect(content.map(({ sessionId }) => sessionId)).to.have.members(staying.map(({ sessionId }) => sessionId));
      expect(await metricOf(node, 'sessiond_sessions_active')).to.equal(2);
    }
  });

  it('share one count of failed logins', async () => {
    const nodes = await startTwoNodes(startNode, { 'users.throttle.max-failures': 5 });
    const json = { userId: 'alice', password: 'a guess' };
    const guesses = await atOnce(30, (index) => nodes[index % 2].login('alice', { json }));
    expect(countByValue(guesses.map(({ status }) => status))).to.deep.equal({ 401: 5, 429: 25 });
  });

  it('do not let a concurrent refresh undo a logout or leave anything behind', async () => {
    const [a, b] = await startTwoNodes(startNode);
    for (let round = 0; round < 10; round++) {
      const { cookie } = await a.login('alice');
      await atOnce(20, (index) =>
        index === round ? b.post('/sessions/logout', { cookie }) : a.post('/sessions/refresh', { cookie }),
      );
      expect([await a.verdict(cookie), await b.verdict(cookie)]).to.deep.equal(['LOGOUT', 'LOGOUT']);
    }
    expect(await leftBehind(b)).to.deep.equal([]);
  });

  it("end all of a user's sessions while they are refreshing", async () => {
    const [a, b] = await startTwoNodes(startNode);
    const sessions = await atOnce(60, () => a.create('alice'));
    const refreshing = sessions.map(({ token }) =>
      until(async () => (await a.post('/sessions/refresh', { token })).body.code),
    );
    expect((await b.delete('/admin/sessions/user/alice', { admin: true })).body.terminatedCount).to.equal(60);
    expect(countByValue(await Promise.all(refreshing))).to.deep.equal({ FORCE_LOGOUT: 60 });
    expect(await leftBehind(b)).to.deep.equal([]);
  });

  it('answer refreshes with 200 before the absolute deadline and 401 after it', async () => {
    const nodes = await startTwoNodes(startNode, { 'session.absolute-timeout': '2s' });
    const { cookie, body } = await nodes[0].login('alice');
    const expectTtl = await watchTtl?.(body.sessionId);
    const histories = await atOnce(4, async (index) => {
      let history = '';
      while (!history.endsWith('401 401 401 ')) {
        history += `${(await nodes[index % 2].post('/sessions/refresh', { cookie })).status} `;
        await expectTtl?.();
      }
      return history;
    });
    for (const history of histories) expect(history).to.match(/^(200 )+(401 )+$/);
    expect(await nodes[1].verdict(cookie)).to.equal('ABSOLUTE_TIMEOUT');
  });

  it('end each session exactly once if it expired while no node was running', async () => {
    const audit = { url: `sqlite:${tempDir()}/audit.db` };
    const first = await own(spawnNode({ ...configs[0], audit }));
    const sessions = await atOnce(40, (index) => first.create(`user${index}`, { timeout: '3s' }));
    await first.stop('SIGKILL');
    const lastLogin = Math.max(...sessions.map(({ loginTime }) => Date.parse(loginTime)));
    await until(() => Date.now() > lastLogin + 3000);

    const nodes = [first, ...(await startTwoNodes(startNode, { audit }))];
    const ended = () => nodes.flatMap((node) => node.logs()).filter(({ msg }) => msg === 'Session ended');
    await until(async () => ended().length >= 40 && (await leftBehind(nodes[1])).length === 0);
    expect(ended().map(({ sessionId }) => sessionId)).to.have.members(sessions.map(({ sessionId }) => sessionId));

    await until(async () => (await auditRows(nodes[1])).length >= 80);
    expect((await auditRows(nodes[2])).map((row) => `${row.sessionId} ${row.eventType}`)).to.have.members(
      sessions.flatMap(({ sessionId }) => [`${sessionId} LOGIN`, `${sessionId} EXPIRED`]),
    );
  });

  for (const minutes of store.hasClock ? [10, -10] : []) {
    it(`give the same validation results when the clock of one node is ${minutes} minutes off`, async () => {
      const skewed = { nodeArgs: ['--import', SKEWED_CLOCK], env: { SKEW_MS: minutes * 60_000 } };
      const [a, b] = [await own(startNode(configs[0])), await own(spawnNode(configs[0], skewed))];
      const { headers } = await b.get('/health/live');
      expect(Math.round((Date.parse(b.logs()[0].time) - Date.parse(headers.date)) / 60_000)).to.equal(minutes);

      for (const [creator, other] of [
        [a, b],
        [b, a],
      ]) {
        const { token } = await creator.create('alice', { timeout: '5m' });
        expect((await other.get('/sessions/validate', { token })).body.remainingTime).to.be.within(240, 301);
        const brief = await creator.create('alice', { timeout: '50ms' });
        await until(async () => (await other.verdict(brief.token)) === 'IDLE_TIMEOUT');
        expect(await creator.verdict(brief.token)).to.equal('IDLE_TIMEOUT');
      }
    });
  }
}
