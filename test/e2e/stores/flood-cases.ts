import { expect } from 'chai';
import { MAX_INCIDENT_ROWS_PER_MINUTE } from '../../../src/domain/audit/incident.js';
import { SHARD_COUNT } from '../../../src/domain/session/shard.js';
import { stoppedAfterEach, tempDir } from '../../support/machine.js';
import { auditRows, metricOf, startNode } from '../../support/nodes.js';
import { atOnce, until } from '../../support/wait.js';

const totalOf = (rows) => rows.reduce((total, { additionalInfo }) => total + additionalInfo.count, 0);
const minutesIn = (rows) => new Set(rows.map(({ eventId }) => eventId.split(':')[0])).size;

export function auditsFloods(store) {
  const own = stoppedAfterEach();

  async function startTwoNodes(more) {
    const shared = { 'audit.url': `sqlite:${tempDir()}/audit.db`, ...more };
    const [one, other] = await store.twoConfigs();
    return [await own(startNode({ ...one, ...shared })), await own(startNode({ ...other, ...shared }))];
  }
  const waitForTotal = (node, eventType, total) =>
    until(async () => {
      const rows = await auditRows(node, `eventType=${eventType}`);
      return totalOf(rows) === total && rows;
    }, `${total} of ${eventType}`);

  it("has one row per minute for each reason that a user's logins fail", async () => {
    const nodes = await startTwoNodes({ 'users.throttle.max-failures': 5 });
    await atOnce(100, (index) => nodes[index % 2].login('alice', { json: { userId: 'alice', password: 'a guess' } }));
    const rows = await waitForTotal(nodes[0], 'LOGIN_FAILED', 100);
    for (const [reason, total] of Object.entries({ BAD_CREDENTIALS: 5, TOO_MANY_ATTEMPTS: 95 })) {
      const matching = rows.filter((row) => row.additionalInfo.reason === reason);
      expect([matching.length, totalOf(matching)], reason).to.eql([minutesIn(matching), total]);
      expect(matching[0]).to.include({ userId: 'alice', ipAddress: '127.0.0.1' });
    }
  });

  it("has one row per minute for a session's IP address mismatches", async () => {
    const nodes = await startTwoNodes({ 'session.security.validate-ip': 'reject' });
    const { token, sessionId } = await nodes[0].create('alice', { ipAddress: '192.0.2.1' });
    await atOnce(100, (index) => nodes[index % 2].verdict(token));
    const rows = await waitForTotal(nodes[1], 'SECURITY_VIOLATION', 100);
    expect(rows).to.have.length(minutesIn(rows));
    expect(rows[0]).to.include({ sessionId, userId: 'alice' });
  });

  it('limits the rows for failed logins under many user IDs, and loses no session event because of them', async () => {
    const nodes = await startTwoNodes({ 'audit.max-backlog': 2 * SHARD_COUNT });
    const { cookie } = await nodes[0].login('alice');
    for (let round = 0; round < 10; round++) await atOnce(50, (index) => nodes[index % 2].login(`${round}-${index}`));
    await nodes[1].post('/sessions/logout', { cookie });
    const rows = await waitForTotal(nodes[0], 'LOGIN_FAILED', 500);
    expect(rows).to.have.length.at.most(minutesIn(rows) * (MAX_INCIDENT_ROWS_PER_MINUTE + 1));
    await until(async () => (await auditRows(nodes[0], 'userId=alice')).length === 2);
    expect(await metricOf(nodes[1], 'sessiond_audit_dropped_total')).to.equal(0);
  });
}
