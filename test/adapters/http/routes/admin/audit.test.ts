import { join } from 'node:path';
import { expect } from 'chai';
import { SqlAuditStore } from '../../../../../src/adapters/sql/audit/sql-audit-store.js';
import { openDatabase } from '../../../../../src/adapters/sql/database.js';
import { auditEvent, auditEvents } from '../../../../../src/testing/contracts/audit-store-contract.js';
import { streamsEvents } from '../../../../e2e/stores/event-stream-cases.js';
import { redisStore } from '../../../../e2e/stores/stores.js';
import { stoppedAfterEach, tempDir } from '../../../../support/machine.js';
import { recordingLogger, startNode } from '../../../../support/nodes.js';
import { withRedis } from '../../../../support/redis.js';
import { until } from '../../../../support/wait.js';

describe('GET /admin/audit/activity', () => {
  const own = stoppedAfterEach();
  const activity = (node, query = '') => node.get(`/admin/audit/activity${query}`, { admin: true });

  it('returns every minute with its counts of logins and ended sessions', async () => {
    const node = await own(startNode());
    await node.create('alice');
    await node.post('/sessions/logout', await node.create('bob'));
    const sum = (minutes, kind) => minutes.reduce((total, minute) => total + minute[kind], 0);
    await until(async () => sum((await activity(node)).body, 'endings') === 1);
    const { body } = await activity(node, '?minutes=3');
    expect(body.map(({ time }) => Date.parse(time) - Date.parse(body[0].time))).to.eql([0, 60_000, 120_000]);
    expect([sum(body, 'logins'), sum(body, 'endings')]).to.eql([2, 1]);
  });

  it('refuses an anonymous caller and more than an hour, and responds with 404 when the audit log is off', async () => {
    const node = await own(startNode({ 'audit.enabled': false }));
    const responses = [node.get('/admin/audit/activity'), activity(node, '?minutes=61'), activity(node)];
    expect((await Promise.all(responses)).map(({ status }) => status)).to.eql([401, 400, 404]);
  });
});

describe('GET /admin/audit', () => {
  const own = stoppedAfterEach();
  const odd = { userId: '=1+1', eventType: 'LOGOUT', eventTime: Date.parse('2040-01-16T23:59:59.999Z') };
  let node;
  const search = (query) => node.get(`/admin/audit?${query}`, { admin: true });
  const ids = async (query) => (await search(query)).body.content.map(({ eventId }) => eventId);
  before(async () => {
    const url = `sqlite:${join(tempDir(), 'audit.db')}`;
    const database = await openDatabase(url, recordingLogger());
    await new SqlAuditStore(database, true).append([...auditEvents(2000), auditEvent('odd', odd)]);
    await database.knex.destroy();
    node = await startNode({ 'audit.url': url });
  });
  after(() => node.stop());

  it('returns pages, newest first', async () => {
    expect((await search('page=1&pageSize=2')).body).to.include({ totalElements: 2001, totalPages: 1001, number: 1 });
    expect(await ids('page=1&pageSize=2')).to.eql(['e1998', 'e1997']);
    expect(await ids('page=1000000000')).to.eql([]);
  });

  it('filters by each field, treats a date as a whole day, and ignores empty fields', async () => {
    const period = ['from=2040-01-16&to=2040-01-16', 'from=2040-01-17T01:59:59.999+02:00'];
    for (const query of ['userId=%3D1%2B1', 'sessionId=odd&userId=&to=', 'eventType=LOGOUT', ...period]) {
      const eventTime = '2040-01-16T23:59:59.999Z';
      expect((await search(query)).body.content, query).to.eql([auditEvent('odd', { ...odd, eventTime })]);
    }
  });

  it('refuses bad input', async () => {
    const times = ['from=yesterday', 'to=2040-02-30', 'from=0000-01-01', 'to=2040-01-01T10:00:00'];
    for (const query of [...times, 'eventType=x', 'page=-1', 'pageSize=1001', 'format=xml', 'userId=%00']) {
      const { status, body } = await search(query);
      expect([status, body.code], query).to.eql([400, 'INVALID_REQUEST']);
    }
  });

  it('streams every match as CSV, whatever the page size', async () => {
    const { headers, text } = await search('format=csv&pageSize=1');
    const [head, first, ...rest] = text.trimEnd().split('\r\n');
    expect(headers).to.include({ 'content-type': 'text/csv; charset=utf-8', 'transfer-encoding': 'chunked' });
    expect(first).to.equal("odd,LOGOUT,odd,'=1+1,192.0.2.1,Firefox,2040-01-16T23:59:59.999Z,{}");
    expect(rest.map((line) => line.split(',')[0]).reverse()).to.eql(auditEvents(2000).map(({ eventId }) => eventId));
    expect((await search('format=csv&userId=alice')).text).to.equal([head, ...rest, ''].join('\r\n'));
    expect((await search('format=csv&userId=nobody')).text).to.equal(`${head}\r\n`);
  });

  it('responds with 404 when the audit log is off', async () => {
    const off = await own(startNode({ 'audit.enabled': false }));
    for (const format of ['json', 'csv'])
      expect((await off.get(`/admin/audit?format=${format}`, { admin: true })).status).to.equal(404);
  });
});

describe('GET /admin/events', () => streamsEvents(redisStore(withRedis())));
