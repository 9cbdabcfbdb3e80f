import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { hashSync } from '@node-rs/argon2';
import { expect } from 'chai';
import { usersFileText } from '../../../src/adapters/files/users-editor.js';
import { SETTLE_MS } from '../../../src/adapters/files/users-file.js';
import { PASSWORD } from '../../support/http.js';
import { stoppedAfterEach, tempDir } from '../../support/machine.js';
import { auditRows, QUICK_HASH, startNode, USERS } from '../../support/nodes.js';
import { withRedis } from '../../support/redis.js';
import { execute } from '../../support/sql.js';
import { until } from '../../support/wait.js';

const [ALICE, BOB, ROOT] = USERS;
const DEMOTED = { ...ROOT, roles: ['ROLE_USER'] };
const NEW_HASH = hashSync(PASSWORD, { memoryCost: 8, timeCost: 1 });

/** Returns the session's roles, or the code with which it is refused. */
async function stateOf(node, { cookie, token }) {
  const { body } = await node.get('/sessions/current', { cookie, token });
  return body.code ?? body.roles.join();
}
const becomes = (node, session, state) => until(async () => (await stateOf(node, session)) === state, state);
const setRoles = (node, userId, roles) =>
  node.put(`/admin/sessions/user/${userId}/roles`, { admin: true, json: { roles } });

describe('a change of', () => {
  const own = stoppedAfterEach();
  const redis = withRedis();
  let config;
  const start = (more) => own(startNode({ ...config, ...more }));

  describe('the users file', () => {
    let file;
    const write = (...users) => writeFileSync(file, JSON.stringify({ users }));
    beforeEach(() => {
      file = join(tempDir(), 'users.yml');
      config = { redis: redis.settings(), 'users.file': file, 'audit.url': `sqlite:${join(tempDir(), 'audit.db')}` };
      write(...USERS);
    });

    it('reaches the sessions of that password, and is audited once although two nodes see it', async () => {
      const [a, b] = [await start(), await start()];
      const [root, alice, bob] = [await a.login('root'), await b.login('alice'), await a.login('bob')];
      const byBackEnd = [await a.create('root', { roles: ['OWN'] }), await a.create('alice', { roles: ['OWN'] })];
      write({ ...ALICE, passwordHash: NEW_HASH }, BOB, DEMOTED);
      await Promise.all([becomes(b, root, 'ROLE_USER'), becomes(a, alice, 'FORCE_LOGOUT')]);
      expect(await Promise.all([bob, ...byBackEnd].map((it) => stateOf(a, it)))).to.eql(['ROLE_USER', 'OWN', 'OWN']);

      write(ALICE, DEMOTED);
      await until(async () => (await auditRows(a, 'userId=bob')).length === 2);
      const rows = await auditRows(a, 'eventType=ROLES_CHANGED');
      expect(rows.map(({ additionalInfo }) => additionalInfo.actor)).to.eql(['users-file']);
    });

    it('leaves the sessions of an old password alive if the setting says so', async () => {
      const node = await start({ 'users.end-sessions-on-new-password': false });
      const root = await node.login('root');
      write({ ...DEMOTED, passwordHash: NEW_HASH });
      await becomes(node, root, 'ROLE_USER');
    });

    it('is applied at the next start, which undoes no PUT and skips what a back end made', async () => {
      write(...USERS, { ...BOB, userId: 'carol' }, { ...BOB, userId: 'dave' });
      const first = await start();
      const logins = await Promise.all(['alice', 'bob', 'carol', 'dave', 'root'].map((id) => first.login(id)));
      const sessions = [...logins, await first.create('bob', { roles: ['OWN'] })];
      await setRoles(first, 'alice', ['BY_HAND']);
      await setRoles(first, 'root', ['BY_HAND']);
      await first.stop();

      write(
        ALICE,
        { ...BOB, userId: 'carol', disabled: true },
        { ...BOB, userId: 'dave', passwordHash: NEW_HASH },
        DEMOTED,
      );
      const node = await start();
      const expected = ['BY_HAND', 'FORCE_LOGOUT', 'FORCE_LOGOUT', 'FORCE_LOGOUT', 'ROLE_USER', 'OWN'];
      await Promise.all(sessions.map((session, index) => becomes(node, session, expected[index])));
      expect(await Promise.all(sessions.map((session) => stateOf(node, session)))).to.eql(expected);
    });

    it('ends the sessions of the last user at a start', async () => {
      const first = await start();
      const root = await first.login('root');
      await first.stop();
      write();
      await becomes(await start(), root, 'FORCE_LOGOUT');
    });

    it('reaches the sessions from an earlier file, if it is made while a node runs', async () => {
      const first = await start();
      const root = await first.login('root');
      await first.stop();
      const text = usersFileText(USERS);
      writeFileSync(file, text);
      const node = await start();
      writeFileSync(file, text.replace(/ *- ROLE_ADMIN\n/, ''));
      await becomes(node, root, 'ROLE_USER');
    });

    for (const [what, replace] of [
      ['missing', () => rmSync(file)],
      ['created anew', () => writeFileSync(file, usersFileText([{ ...ALICE, passwordHash: NEW_HASH }]))],
    ]) {
      it(`ends nothing at a start if the file is ${what}`, async () => {
        const first = await start();
        const sessions = [await first.login('alice'), await first.login('bob')];
        await first.stop();
        replace();
        const node = await start();
        // The comparison at the start is over by the time that a later edit has taken effect.
        await pause(2 * SETTLE_MS);
        writeFileSync(file, usersFileText([ALICE, ROOT]));
        const root = await node.login('root');
        writeFileSync(file, usersFileText([ALICE]));
        await becomes(node, root, 'FORCE_LOGOUT');
        expect(await Promise.all(sessions.map((it) => stateOf(node, it)))).to.eql(['ROLE_USER', 'ROLE_USER']);
      });
    }
  });

  describe('the users table', () => {
    let url;
    beforeEach(async () => {
      url = `sqlite:${join(tempDir(), 'users.db')}`;
      const query = 'SELECT id AS userId, hash AS passwordHash, roles, disabled FROM accounts WHERE id = :userId';
      config = { redis: redis.settings(), users: { source: 'sql', sql: { url, query } } };
      const rows = ['alice', 'bob', 'carol', 'dave', 'root'].map((id) => [
        "INSERT INTO accounts VALUES (?, ?, 'A', 0)",
        [id, QUICK_HASH],
      ]);
      await execute(url, 'CREATE TABLE accounts (id TEXT, hash TEXT, roles TEXT, disabled INTEGER)', ...rows);
    });

    it('reaches the sessions on a timer', async () => {
      const node = await start();
      const logins = await Promise.all(['alice', 'bob', 'carol', 'dave', 'root'].map((id) => node.login(id)));
      const sessions = [...logins, await node.create('bob', { roles: ['OWN'] })];
      await setRoles(node, 'alice', ['BY_HAND']);
      await execute(
        url,
        "DELETE FROM accounts WHERE id = 'bob'",
        "UPDATE accounts SET disabled = 1 WHERE id = 'carol'",
        ["UPDATE accounts SET hash = ? WHERE id = 'dave'", [NEW_HASH]],
        "UPDATE accounts SET roles = 'B' WHERE id = 'root'",
      );
      const expected = ['BY_HAND', 'FORCE_LOGOUT', 'FORCE_LOGOUT', 'FORCE_LOGOUT', 'B', 'OWN'];
      await Promise.all(sessions.map((session, index) => becomes(node, session, expected[index])));
      expect(await Promise.all(sessions.map((session) => stateOf(node, session)))).to.eql(expected);
    });

    it('ends nothing if the query fails, and is applied at a start once it works', async () => {
      const first = await start();
      const alice = await first.login('alice');
      await first.stop();
      await execute(url, 'ALTER TABLE accounts RENAME TO moved');
      const failing = await start();
      await until(() => failing.logs().some(({ msg }) => msg === 'The user database is unavailable'));
      expect(await stateOf(failing, alice)).to.equal('A');
      await failing.stop();

      await execute(url, 'ALTER TABLE moved RENAME TO accounts', 'DELETE FROM accounts');
      await becomes(await start(), alice, 'FORCE_LOGOUT');
    });
  });
});
