import { expect } from 'chai';
import { stoppedAfterEach } from '../../support/machine.js';
import { QUICK_HASH, startNode } from '../../support/nodes.js';
import { DATABASES, execute, withDatabase } from '../../support/sql.js';
import { until } from '../../support/wait.js';

const QUERY = `SELECT login AS userId, name AS username, hash AS password_hash, role AS roles, locked AS disabled
  FROM accounts LEFT JOIN grants ON account = id WHERE login = :userId ORDER BY role`;

for (const kind of DATABASES) {
  describe(`users in ${kind}`, () => {
    const database = withDatabase(kind);
    const own = stoppedAfterEach();
    let url;
    const nodeWith = (query = QUERY) => own(startNode({ users: { source: 'sql', sql: { url, query } } }));
    const outcomes = (node, ids) => Promise.all(ids.map(async (id) => (await node.login(id)).status));

    before(async () => {
      url = await database.create();
      const name = kind === 'mariadb' ? 'TEXT CHARACTER SET utf8mb4' : 'TEXT';
      const flag = kind === 'mariadb' ? 'BIT(1)' : 'BOOLEAN';
      const account = (id, login, locked, hash = QUICK_HASH) => [
        `INSERT INTO accounts VALUES (${id}, ?, ?, ?, ${locked})`,
        [login, '김민수', hash],
      ];
      await execute(
        url,
        `CREATE TABLE accounts (id INTEGER, login VARCHAR(50), name ${name}, hash TEXT, locked ${flag})`,
        'CREATE TABLE grants (account INTEGER, role TEXT)',
        account(1, 'alice', 'FALSE'),
        account(2, 'bob', 'TRUE'),
        account(3, "o'brien", 'NULL', `{argon2}${QUICK_HASH}`),
        account(4, 'passwordless', 'FALSE', null),
        `INSERT INTO grants VALUES (1, 'A'), (1, 'B, C'), (3, '["D"]')`,
      );
    });

    it('signs a user in, with the name and the roles of all the rows', async () => {
      const node = await nodeWith();
      const current = async (id) =>
        (await node.get('/sessions/current', { cookie: (await node.login(id)).cookie })).body;
      expect(await current('alice')).to.deep.include({ userId: 'alice', username: '김민수', roles: ['A', 'B', 'C'] });
      expect(await current("o'brien")).to.deep.include({ roles: ['D'] });
    });

    it('refuses a wrong password, a disabled, passwordless or unknown user, and an ID that does not match exactly', async () => {
      const node = await nodeWith();
      expect((await node.post('/sessions/login', { json: { userId: 'alice', password: 'x' } })).status).to.equal(401);
      const ids = ['bob', 'passwordless', 'nobody', 'ALICE', 'alice ', "' OR ''='", '?', '\\', '山田', '🙂'];
      expect(await outcomes(node, ids)).to.eql(ids.map(() => 401));
    });

    it('takes IDs from a numeric column', async () => {
      const node = await nodeWith('SELECT id AS user_id, hash AS passwordHash FROM accounts WHERE id = :userId');
      expect(await outcomes(node, ['1', '01', 'alice', '9'.repeat(30)])).to.eql([200, 401, 401, 401]);
    });

    it('responds with 503 and logs the cause when the query lacks a column', async () => {
      const node = await nodeWith('SELECT login FROM accounts WHERE login = :userId');
      expect((await node.login('alice')).body.code).to.equal('USERS_UNAVAILABLE');
      expect(JSON.stringify(node.logs())).to.include('must return the columns userId and passwordHash');
    });

    if (kind === 'postgres') {
      it('ends no session when a changed schema makes the query fail as it does for an impossible ID', async () => {
        await execute(url, "CREATE TYPE status AS ENUM ('active')");
        const query = `SELECT login AS userId, hash AS passwordHash FROM accounts
          WHERE login = :userId AND CAST('active' AS status) IS NOT NULL`;
        const node = await nodeWith(query);
        const { cookie } = await node.login('alice');
        await execute(url, "ALTER TYPE status RENAME VALUE 'active' TO 'enabled'");
        await until(() => node.logs().some(({ msg }) => msg === 'The user database is unavailable'));
        expect((await node.get('/sessions/current', { cookie })).status).to.equal(200);
      });
    }

    if (kind === 'mariadb') {
      it('keeps a quote inside the ID on a server that takes backslashes literally', async () => {
        await execute(url, "SET GLOBAL sql_mode = 'ANSI_QUOTES,NO_BACKSLASH_ESCAPES,STRICT_ALL_TABLES'");
        expect(await outcomes(await nodeWith(), ["o'brien"])).to.eql([200]);
      });
    }

    if (kind !== 'sqlite') {
      it('responds to logins with 503 while the database is down, keeps sessions, and recovers', async () => {
        const node = await nodeWith();
        const { cookie } = await node.login('alice');
        await database.stop();
        const { status, body } = await node.login('alice');
        expect([status, body.code, await node.verdict(cookie)]).to.eql([503, 'USERS_UNAVAILABLE', 'valid']);
        await database.restart();
        await until(async () => (await node.login('alice')).status === 200);
      });
    }
  });
}
