import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import Libsql from 'libsql';
import { findProgram } from '../../../scripts/programs.js';
import { run, stoppedAfterEach, tempDir } from '../../support/machine.js';
import { auditRows, metricOf, QUICK_HASH, spawnNode, startNode } from '../../support/nodes.js';
import { startSqlProxy } from '../../support/sql-proxy.js';
import { execute, withDatabase } from '../../support/sql.js';
import { atOnce, until } from '../../support/wait.js';

const errorsOf = (node) => node.logs().filter(({ level }) => level === 'error');
const recoveriesOf = (node) => node.logs().filter(({ msg }) => msg === 'The audit relay works again');

/** Returns how many events the audit relay has failed to write and postponed. */
async function postponedBy(node) {
  const { text } = await node.get('/metrics', { admin: true });
  return Number(text.match(/"postponed"\} (\d+)/)?.[1] ?? 0);
}

for (const kind of ['mariadb', 'postgres']) {
  describe(`a failover of ${kind} behind one address`, () => {
    const servers = [withDatabase(kind, { accounts: true }), withDatabase(kind, { accounts: true })];
    const own = stoppedAfterEach();
    let proxy, node, urls;
    const usersIn = async (url) => {
      const result = await execute(url, 'SELECT user_id FROM t_session_audit');
      return (result.rows ?? result[0]).map((row) => row.user_id);
    };

    beforeEach(async () => {
      urls = await Promise.all(servers.map((server) => server.create()));
      // Create an ordinary account, because MariaDB's root can write even to a read-only server.
      const grant = 'GRANT SELECT, INSERT, UPDATE, DELETE, CREATE ON *.* TO app@localhost IDENTIFIED BY "secret"';
      if (kind === 'mariadb') for (const url of urls) await execute(url, grant);
      proxy = await own(startSqlProxy(servers[0].port));
      const url = urls[0].replace(`:${servers[0].port}`, `:${proxy.port}`).replace('root@', 'app:secret@');
      node = await own(startNode({ 'audit.url': url }));
      await node.login('alice');
      await until(async () => (await auditRows(node)).length === 1);
    });

    it("keeps the query and the user's ID out of the log when the users query fails", async () => {
      const query =
        kind === 'mariadb'
          ? 'SELECT secret_column FROM FROM accounts WHERE login = :userId'
          : "SELECT 1 AS secret_column WHERE CAST(CAST(:userId AS text) AS date) > '2000-01-01'";
      const users = await own(
        startNode({ 'audit.enabled': false, users: { source: 'sql', sql: { url: urls[1], query } } }),
      );
      expect((await users.login('carol@example.com')).status).to.equal(503);
      expect(errorsOf(users)[0].reason)
        .to.include('syntax')
        .and.not.match(/carol|secret_column/);
    });

    it('drops the connection to a server that hangs, and writes to the new one', async () => {
      proxy.targetPort = servers[1].port;
      proxy.freeze();
      await node.login('bob');
      await until(async () => (await usersIn(urls[1])).includes('bob'));
      // The pool may hold further frozen connections, and finds out only when it uses them.
      const useWholePool = () => atOnce(5, () => node.get('/admin/audit', { admin: true }));
      await until(async () => proxy.frozenCount() === 0 || void (await useWholePool()));
    });

    // This test leaves the first server read-only, so it must run last.
    it('drops the connection to a server that is now read-only, and writes to the new one', async () => {
      if (kind === 'mariadb') await execute(urls[0], 'SET GLOBAL read_only = 1');
      else {
        await execute(urls[0], 'ALTER SYSTEM SET default_transaction_read_only = on', 'SELECT pg_reload_conf()');
        await until(
          async () => (await execute(urls[0], 'SHOW transaction_read_only')).rows[0].transaction_read_only === 'on',
        );
      }
      // Switch only now. A connection that the pool was still opening must not reach the new server first.
      proxy.targetPort = servers[1].port;
      await node.login('bob');
      await until(async () => (await usersIn(urls[1])).includes('bob'));
      await until(() => recoveriesOf(node).length === 1);
      expect(errorsOf(node)).to.have.length(1);
      expect(errorsOf(node)[0].reason)
        .to.match(/read.only/)
        .and.not.match(/t_session_audit|bob/);
    });
  });
}

describe('SQLite', () => {
  const own = stoppedAfterEach();
  let path, url;
  beforeEach(() => (url = `sqlite:${(path = join(tempDir(), 'audit.db'))}`));

  it('logs one short line while the audit disk is full, and one when the disk has space again', async function () {
    // The limit applies to every file, so the sessions must not be in one.
    const node = await own(spawnNode({ 'audit.url': url, 'session.store': 'memory' }));
    const limit = async (bytes) => (await run('prlimit', ['--pid', node.process.child.pid, `--fsize=${bytes}:`])).code;
    if (!findProgram('prlimit')) this.skip();
    await node.create('first');
    await until(async () => (await auditRows(node)).length === 1);
    expect(await limit(1)).to.equal(0);
    for (let n = 0; n < 50; n++) await node.create(`customer-${n}`);
    await until(async () => (await postponedBy(node)) >= 250);
    expect(errorsOf(node)).to.have.length(1);
    expect(JSON.stringify(errorsOf(node)))
      .to.have.length.below(400)
      .and.not.match(/insert|customer/i);
    expect(recoveriesOf(node)).to.eql([]);

    await limit('unlimited');
    await until(async () => (await metricOf(node, 'sessiond_audit_backlog')) === 0);
    await until(() => recoveriesOf(node).length === 1);
    expect(await auditRows(node)).to.have.length(51);
  });

  for (const [what, send] of [
    ['a login', (node) => node.login('alice')],
    ['an audit search', (node) => node.get('/admin/audit?userId=alice&eventType=LOGIN', { admin: true })],
    ['a CSV export', (node) => node.get('/admin/audit?format=csv', { admin: true })],
    ['the activity chart', (node) => node.get('/admin/audit/activity', { admin: true })],
  ]) {
    it(`answers other requests while ${what} waits for the database`, async () => {
      const database = await own(new Libsql(path));
      database.exec(readFileSync(new URL('../../fixtures/stored/v1/audit-sqlite.sql', import.meta.url), 'utf8'));
      database.exec(`CREATE TABLE accounts AS SELECT 'alice' AS userId, '${QUICK_HASH}' AS passwordHash`);
      const sql = { url, query: 'SELECT * FROM accounts WHERE userId = :userId' };
      const node = await own(startNode({ 'audit.url': url, users: { source: 'sql', sql } }));
      // This file has no write-ahead log, so the lock blocks readers too. Only this thread can release the lock, so the
      // test would fail if the waiting query blocked the event loop.
      database.exec('PRAGMA busy_timeout = 5000; BEGIN EXCLUSIVE');
      const waiting = send(node);
      for (let n = 0; n < 10; n++) expect((await node.get('/health/live')).status).to.equal(200);
      database.exec('COMMIT');
      expect((await waiting).status).to.equal(200);
    });
  }
});
