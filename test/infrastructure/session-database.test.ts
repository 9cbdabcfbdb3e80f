// What an operator does with the session database: migrating it, checking it with the doctor, and letting a process end.
import { expect } from 'chai';
import { openDatabase } from '../../src/adapters/sql/database.js';
import { migrate } from '../../src/adapters/sql/schema.js';
import { STORE_SCHEMA } from '../../src/adapters/sql/store/store-schema.js';
import { diagnose } from '../../src/infrastructure/doctor/diagnose.js';
import { loadSettings } from '../../src/infrastructure/settings/load.js';
import { freePort, run, stoppedAfterEach, tempDir } from '../support/machine.js';
import { auditRows, recordingLogger, sessiond, startNode, testConfig } from '../support/nodes.js';
import { DATABASES, execute, withDatabase } from '../support/sql.js';
import { atOnce, until } from '../support/wait.js';

const IMPATIENT = { 'session.store-timeout': '300ms' };
const DROP_IN = import.meta.resolve('sessiond/express-session');

/** Returns the findings that are not ok, each as its check, message and remedy. */
async function troubleOf(sql, more = {}) {
  const findings = await diagnose(() => loadSettings({ config: testConfig({ sql, ...more }), environment: {} }));
  expect(JSON.stringify(findings)).not.to.match(/hunter|audit\.url/);
  return findings.flatMap(({ level, check, message, remedy }) =>
    level === 'ok' ? [] : `${check}: ${message} ${remedy}`,
  );
}
const checksOf = (trouble) => trouble.map((line) => line.split(':')[0]);

async function migrated(url) {
  const database = await openDatabase(url, recordingLogger());
  await migrate(database, STORE_SCHEMA).finally(() => database.close());
}

for (const kind of DATABASES) {
  describe(`the session database on ${kind}`, () => {
    const server = withDatabase(kind, { accounts: true });
    const own = stoppedAfterEach();
    const [isServer, isPostgres] = [kind !== 'sqlite', kind === 'postgres'];
    let url;
    beforeEach(async () => (url = await server.create()));

    it('is left alone by the doctor and by a node with sql.migrate false, until `sessiond migrate` runs', async () => {
      expect(await troubleOf({ url })).to.eql([]);
      expect((await troubleOf({ url, migrate: false })).join()).to.match(/^sql\.schema: .*Run `sessiond migrate`/);
      const node = await own(startNode({ sql: { url, migrate: false }, ...IMPATIENT }));
      expect((await node.login('alice')).status).to.equal(503);
      expect(JSON.stringify(node.logs())).to.include('run `sessiond migrate`');

      const { code, stdout } = await sessiond(['migrate'], { env: { SESSIOND_SQL_URL: url } });
      expect([code, stdout]).to.eql([0, 'The audit schema is at version 1.\nThe session schema is at version 1.\n']);
      await until(async () => (await node.login('alice')).status === 200);
      expect(await troubleOf({ url, migrate: false })).to.eql([]);
    });

    it('is migrated by nodes that start together', async () => {
      const nodes = await atOnce(3, () => own(startNode({ 'sql.url': url })));
      const { cookie } = await nodes[0].login('alice');
      for (const node of nodes) expect(await node.verdict(cookie)).to.equal('valid');
      expect(nodes.flatMap((node) => node.logs()).filter(({ level }) => level === 'error')).to.eql([]);
    });

    it('is refused if a later release has migrated it', async () => {
      await migrated(url);
      await execute(url, 'INSERT INTO t_session_store_version VALUES (99)');
      const node = await own(startNode({ 'sql.url': url, ...IMPATIENT }));
      expect([(await node.login('alice')).status, (await node.get('/health/ready')).status]).to.eql([503, 503]);
      expect(JSON.stringify(node.logs())).to.include('session schema is at version 99, which needs a newer release');
      expect((await troubleOf({ url })).join()).to.match(/^sql\.schema: .*version 99.*sql\.url/);
    });

    it(`lets a drop-in's process exit ${isServer ? 'after' : 'without'} close(), and causes no warning`, async () => {
      const program = `
        import session from '${DROP_IN}';
        const node = await session({ secret: 's', sessiond: { config: { sql: { url: '${url}' } } } }).sessiond;
        console.log((await node.sessions.create({ userId: 'alice' })).userId);
        if (${isServer}) await node.close();`;
      const options = { cwd: tempDir(), env: {}, timeout: 20_000, killSignal: 'SIGKILL' };
      const ended = await run(process.execPath, ['--input-type=module', '--eval', program], options);
      expect(ended).to.eql({ code: 0, stdout: 'alice\n', stderr: '' });
    });

    if (!isServer) return;
    const user = isPostgres ? 'app' : 'app@localhost';
    const asApp = () => url.replace(/\w+@/, 'app@');
    before(() =>
      execute(server.adminUrl, `CREATE USER ${user} ${isPostgres ? 'PASSWORD' : 'IDENTIFIED BY'} 'hunter2'`),
    );

    it('serves sessions and the audit log with the rights that the doctor asks for', async () => {
      await sessiond(['migrate'], { env: { SESSIOND_SQL_URL: url } });
      const sql = { url: asApp(), password: 'hunter2' };
      const grant = (rights, ...tables) => execute(url, ...tables.map((it) => `GRANT ${rights} ON ${it} TO ${user}`));
      const tables = ['t_session_store', 't_session_audit'];
      await grant('SELECT', ...tables, ...tables.map((table) => `${table}_version`));
      const trouble = await troubleOf(sql);
      expect(checksOf(trouble)).to.eql(['sql.rights', 'audit.rights']);
      expect(trouble[0]).to.match(/lacks INSERT, UPDATE, DELETE\. .* on t_session_store,/);

      await grant('INSERT, UPDATE, DELETE', ...tables);
      expect(await troubleOf(sql)).to.eql([]);
      const node = await own(startNode({ sql }));
      expect((await node.login('alice')).status).to.equal(200);
      await until(async () => (await auditRows(node)).length === 1);
    });

    it('gets no audit table from `sessiond migrate` while the audit log is off', async () => {
      const { stdout } = await sessiond(['migrate'], { env: { SESSIOND_SQL_URL: url, SESSIOND_AUDIT_ENABLED: 'no' } });
      expect(stdout).to.equal('The session schema is at version 1.\n');
    });

    it('is reported under the settings that were set when it is down, read-only or refuses the password', async () => {
      const readOnly = isPostgres ? 'options=-c default_transaction_read_only=on' : 'sessionVariables=tx_read_only=1';
      for (const [check, sql, advice] of [
        ['connection', { url: url.replace(`:${server.port}`, `:${await freePort()}`) }, 'port in sql.url'],
        ['read-only', { url: `${url}?${readOnly}` }, 'endpoint in sql.url'],
        ['credentials', { url: asApp(), password: 'hunter3' }, 'in sql.url or sql.password'],
      ]) {
        const trouble = await troubleOf(sql);
        expect(checksOf(trouble)).to.eql([`sql.${check}`, `audit.${check}`]);
        for (const line of trouble) expect(line).to.include(advice);
      }
      expect((await troubleOf({ url: asApp() }, { 'audit.password': 'hunter3' })).at(-1)).to.include('audit.password');
    });
  });
}
