import { mkdirSync, promises, rmSync, writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { expect } from 'chai';
import sinon from 'sinon';
import { UsersFile } from '../../../src/adapters/files/users-file.js';
import { ConfigError } from '../../../src/application/config-error.js';
import { stoppedAfterEach, tempDir } from '../../support/machine.js';
import { recordingLogger, startNode, USERS } from '../../support/nodes.js';
import { rejection, until } from '../../support/wait.js';

const [alice, bob, root] = USERS;

describe('the users file', () => {
  const own = stoppedAfterEach();
  let path, log, file;
  const save = (...users) => writeFileSync(path, JSON.stringify({ users }));
  const takeDisabled = async () => [await file.takeChanges(), await file.takeChanges()].flatMap((it) => it.disabledIds);

  beforeEach(async () => {
    [path, log] = [join(tempDir(), 'users.yml'), recordingLogger()];
    save(alice, bob);
    file = await UsersFile.open(path, log);
  });

  it('ends the sessions of removed and disabled users on a running node, and no others', async () => {
    save(...USERS);
    const node = await own(startNode({ 'users.file': path }));
    const logins = await Promise.all(USERS.map(({ userId }) => node.login(userId)));
    const areValid = () => Promise.all(logins.map(async ({ cookie }) => (await node.verdict(cookie)) === 'valid'));
    expect(await areValid()).to.eql([true, true, true]);

    save({ ...bob, disabled: true }, root);
    await until(async () => !(await areValid()).slice(0, 2).includes(true));
    expect(await areValid()).to.eql([false, false, true]);
    for (const id of ['alice', 'bob']) expect((await node.login(id)).body.code).to.equal('BAD_CREDENTIALS');
  });

  const failures = {
    empty: () => writeFileSync(path, ''),
    'cut short': () => writeFileSync(path, '{"users": [{'),
    deleted: () => rmSync(path),
    unreadable: () => {
      rmSync(path);
      mkdirSync(path);
    },
  };
  for (const [state, cause] of Object.entries(failures)) {
    it(`keeps the last valid list while it is ${state}, logs one error, and recovers`, async () => {
      cause();
      expect(await takeDisabled()).to.eql([]);
      expect(await file.find('alice')).to.include({ username: 'Alice' });
      expect(log.lines.filter(({ level }) => level === 'error')).to.have.length(1);

      rmSync(path, { force: true, recursive: true });
      save(bob);
      expect(await takeDisabled()).to.eql(['alice']);
    });
  }

  it('retries reading a changed file after a temporary error', async () => {
    save(bob);
    const readFile = sinon.stub(promises, 'readFile').rejects(new Error('EMFILE: too many open files'));
    syncBuiltinESMExports();
    const during = await file.find('alice');
    readFile.restore();
    syncBuiltinESMExports();
    expect(during).to.include({ userId: 'alice' });
    expect(await takeDisabled()).to.eql(['alice']);
  });

  it('reports nobody as disabled while an editor has written only half of the list', async () => {
    save(alice);
    expect((await file.takeChanges()).disabledIds).to.eql([]);
    save(alice, bob);
    expect(await takeDisabled()).to.eql([]);
  });

  it('reports as disabled a user who was added, looked up and removed between two checks', async () => {
    save(alice, bob, root);
    await file.find('root');
    save(alice, bob);
    expect(await takeDisabled()).to.eql(['root']);
    expect(await takeDisabled()).to.eql([]);
  });

  it('reports users who were already disabled at startup', async () => {
    save(alice, { ...bob, disabled: true });
    file = await UsersFile.open(path, log);
    expect(await takeDisabled()).to.eql(['bob']);
  });

  it('prevents startup if it is invalid, but may be created after startup', async () => {
    save({ userId: 'alice' });
    expect(await rejection(UsersFile.open(path, log))).to.be.instanceOf(ConfigError);
    rmSync(path);
    file = await UsersFile.open(path, log);
    expect(await file.find('alice')).to.equal(undefined);
    save(alice);
    expect(await file.find('alice')).to.include({ userId: 'alice' });
  });
});
