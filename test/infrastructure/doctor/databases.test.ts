import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import sinon from 'sinon';
import { AUDIT_SCHEMA } from '../../../src/adapters/sql/audit/audit-schema.js';
import { migrate } from '../../../src/adapters/sql/schema.js';
import { openDatabase } from '../../../src/adapters/sql/database.js';
import { connectionFindings } from '../../../src/adapters/sql/doctor/connection-findings.js';
import { readUrl } from '../../../src/adapters/sql/url/read-url.js';
import { diagnoseDatabases } from '../../../src/infrastructure/doctor/databases.js';
import { freePort, stoppedAfterEach, tempDir } from '../../support/machine.js';
import { recordingLogger, settingsOf } from '../../support/nodes.js';
import { sqlCertificates } from '../../support/sql-certificates.js';
import { startFakeServer } from '../../support/sql-proxy.js';
import { execute, withDatabase } from '../../support/sql.js';
import { until } from '../../support/wait.js';

const QUERY = 'SELECT login AS user_id, hash AS password_hash FROM accounts WHERE login = :userId';
const ACCOUNTS = 'CREATE TABLE accounts (login VARCHAR(50), hash TEXT)';
const usersAt = (url, query = QUERY) => ({ 'audit.enabled': false, users: { source: 'sql', sql: { url, query } } });

/** Returns the findings that are not ok, each as its level, check and message. */
async function problemsOf(config) {
  const findings = await diagnoseDatabases(settingsOf(config));
  expect(JSON.stringify(findings)).not.to.include('hunter');
  const problems = findings.filter(({ level }) => level !== 'ok');
  for (const { remedy } of problems) expect(remedy).to.have.length.above(10);
  return problems.map(({ level, check, message }) => `${level} ${check}: ${message}`).join('\n');
}

async function migrated(url) {
  const database = await openDatabase(url, recordingLogger());
  await migrate(database, AUDIT_SCHEMA).finally(() => database.close());
}

for (const kind of ['mariadb', 'postgres']) {
  describe(`the doctor on ${kind}`, () => {
    const server = withDatabase(kind, { tls: () => sqlCertificates().named, accounts: true });
    const own = stoppedAfterEach();
    const isPostgres = kind === 'postgres';
    const user = isPostgres ? 'app' : 'app@localhost';
    let url, appUrl;
    before(() =>
      execute(server.adminUrl, `CREATE USER ${user} ${isPostgres ? 'PASSWORD' : 'IDENTIFIED BY'} 'hunter2'`),
    );
    beforeEach(async () => {
      url = await server.create();
      appUrl = url.replace(/\w+@/, 'app:hunter2@');
      await execute(url, ACCOUNTS, `GRANT SELECT ON accounts TO ${user}`);
    });
    afterEach(() => sinon.restore());

    it('finds nothing wrong with a correct setup, and creates no table', async () => {
      const findings = await diagnoseDatabases(
        settingsOf({ ...usersAt(url), 'audit.enabled': true, 'audit.url': url }),
      );
      expect(findings.map(({ level, check }) => `${level} ${check}`)).to.eql([
        ...['connection', 'tls', 'read-only', 'clock', 'schema', 'rights'].map((check) => `ok audit.${check}`),
        ...['connection', 'tls', 'query'].map((check) => `ok users.sql.${check}`),
      ]);
      expect(await problemsOf({ audit: { url, migrate: false } })).to.match(
        /^problem audit.schema: .*does not exist yet/,
      );
    });

    it('distinguishes an unreachable server from the wrong kind of server, and leaves no connection open', async () => {
      const at = (port) => problemsOf({ 'audit.url': appUrl.replace(`:${server.port}`, `:${port}`) });
      const silent = await own(startFakeServer((socket) => socket.resume()));
      const web = await own(startFakeServer((socket) => socket.resume().end('HTTP/1.1 400 Bad Request\r\n\r\n')));
      const [none, ...wrong] = await Promise.all([await freePort(), silent.port, web.port].map(at));
      expect(none).to.match(/^problem audit.connection: .*ECONNREFUSED/);
      for (const problem of wrong) expect(problem).to.match(/^problem audit.endpoint: /);
      await until(() => silent.sockets.size === 0);
    });

    it('names a certificate that cannot be verified, a wrong password and a missing database', async () => {
      expect(await problemsOf({ 'audit.url': `${appUrl}?sslmode=verify-full` })).to.match(/^problem audit.tls: /);
      expect(await problemsOf({ audit: { url: appUrl, password: 'hunter3' } })).to.match(
        /^problem audit.credentials: /,
      );
      expect(await problemsOf({ audit: { url, passwordFile: join(tempDir(), 'none') } })).to.match(
        /^problem audit.settings: /,
      );
      expect(await problemsOf(usersAt(`${url}_none`))).to.match(/^problem users.sql.database: /);
    });

    it('names the rights that are missing', async () => {
      expect(await problemsOf({ 'audit.url': appUrl })).to.match(/^problem audit.rights: .*lacks (CREATE|SELECT on)/);
      await migrated(url);
      expect(await problemsOf({ 'audit.url': appUrl })).to.include('lacks SELECT on t_session_audit_version');
      const grant = (rights, table) => execute(url, `GRANT ${rights} ON ${table} TO ${user}`);
      await grant('SELECT', 't_session_audit_version');
      await grant('SELECT, INSERT', 't_session_audit');
      expect(await problemsOf({ 'audit.url': appUrl })).to.include('lacks UPDATE, DELETE.');
      await grant('UPDATE, DELETE', 't_session_audit');
      expect(await problemsOf({ audit: { url: appUrl, migrate: false } })).to.equal('');
      const rows = await execute(url, 'SELECT * FROM t_session_audit');
      expect(rows.rows ?? rows[0]).to.eql([]);
    });

    it('finds that the user may read but not create the schema', async () => {
      if (!isPostgres) await execute(url, `GRANT SELECT ON * TO ${user}`);
      expect(await problemsOf({ 'audit.url': appUrl })).to.match(/^problem audit.rights: .*lacks CREATE/);
    });

    it('finds a read-only server', async () => {
      await migrated(url);
      const query = isPostgres ? 'options=-c default_transaction_read_only=on' : 'sessionVariables=tx_read_only=1';
      expect(await problemsOf({ 'audit.url': `${url}?${query}` })).to.match(/^problem audit.read-only: [^\n]*$/);
    });

    it('finds a schema from a later release', async () => {
      await migrated(url);
      await execute(url, 'INSERT INTO t_session_audit_version VALUES (99)');
      expect(await problemsOf({ 'audit.url': url })).to.match(/^problem audit.schema: .*version 99/);
    });

    it('warns of clock skew', async () => {
      sinon.useFakeTimers({ now: Date.now() - 3_600_000, toFake: ['Date'] });
      expect(await problemsOf({ 'audit.url': url })).to.match(/^warning audit.clock: .* 36\d\d s ahead/);
    });

    it('finds a users query that fails or lacks a column, although no user matches', async () => {
      expect(await problemsOf(usersAt(url, QUERY.replace('accounts', 'nothing')))).to.match(
        /^problem users.sql.query: /,
      );
      expect(await problemsOf(usersAt(url, QUERY.replace(' AS password_hash', '')))).to.include(
        'must return the columns',
      );
    });

    it('does not run a users query that writes', async () => {
      const query = "INSERT INTO accounts VALUES (:userId, '') RETURNING login AS userId, hash AS passwordHash";
      expect(await problemsOf(usersAt(url, query))).to.match(/^warning users.sql.query: /);
    });

    if (isPostgres) {
      it('accepts a users query on a UUID column', async () => {
        const query = 'SELECT gen_random_uuid() AS userId, 1 AS passwordHash WHERE gen_random_uuid() = :userId';
        expect(await problemsOf(usersAt(url, query))).to.equal('');
      });

      it('gives up on a query that hangs', async () => {
        const query = 'SELECT pg_sleep(50), CAST(:userId AS text)';
        expect(await problemsOf(usersAt(url, query))).to.match(/^problem .*no answer within 6 seconds/);
      });
    }
  });
}

describe('the doctor on a server on another machine', () => {
  it('warns of clear text and of a server that is not verified', async () => {
    for (const [query, isEncrypted, expected] of [
      ['', false, /^warning .*clear text/],
      ['sslmode=require', true, /^warning .*could pose as/],
      ['sslmode=verify-full', true, /^ok /],
    ]) {
      const target = readUrl(`postgres://db.example/app?${query}`, {});
      const route = () => ({ endpoint: target.endpoints[0], isEncrypted });
      let last;
      for await (last of connectionFindings('audit', { target, route, knex: { raw: () => undefined } }));
      expect(`${last.level} ${last.message}`).to.match(expected);
    }
  });
});

describe('the doctor on SQLite', () => {
  let dataDir, path;
  beforeEach(() => (path = join((dataDir = tempDir()), 'audit.db')));

  it('accepts a first start, and creates nothing', async () => {
    expect(await problemsOf({ dataDir: join(dataDir, 'new') })).to.equal('');
    expect(await problemsOf(usersAt(`sqlite:${path}`))).to.match(/^problem users.sql.file: /);
    expect(readdirSync(dataDir)).to.eql([]);
  });

  it('does not change a valid file', async () => {
    await migrated(`sqlite:${path}`);
    await execute(`sqlite:${path}`, ACCOUNTS);
    const before = readFileSync(path);
    expect(await problemsOf({ ...usersAt(`sqlite:${path}`), 'audit.enabled': true, dataDir })).to.equal('');
    expect(await problemsOf(usersAt(`sqlite:${path}`, 'SELECT login FROM accounts WHERE login = :userId'))).to.include(
      'must return the columns',
    );
    expect(readFileSync(path).equals(before)).to.equal(true);
    expect(readdirSync(dataDir)).to.eql(['audit.db']);
  });

  it('finds a path that cannot be written, and a file that is not a database', async () => {
    writeFileSync(path, 'This is some text, and it is not a database. '.repeat(10));
    expect(await problemsOf({ dataDir: join(path, 'below') })).to.match(/^problem audit.file: .*not a folder/);
    expect(await problemsOf({ dataDir })).to.match(/^problem audit.file: .*not a database/);
  });

  it('warns of a local audit file when sessions are in Redis', async () => {
    expect(await problemsOf({ dataDir, 'redis.url': 'redis://127.0.0.1:1' })).to.match(/^warning audit.local: /);
  });
});
