import { mkdirSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { startApp } from '../../support/apps.js';
import { stoppedAfterEach, tempDir } from '../../support/machine.js';
import { sessiond, spawnNode, USERS } from '../../support/nodes.js';

describe('the store when the settings name none', () => {
  const own = stoppedAfterEach();
  let dataDir;
  beforeEach(() => writeFileSync(join((dataDir = tempDir()), 'users.yml'), JSON.stringify({ users: USERS })));
  const sessionFiles = () => readdirSync(dataDir).filter((name) => name.startsWith('sessions.db'));

  it('is a private SQLite file in the server, so a login and a logout both survive a kill', async () => {
    let node = await own(spawnNode({ dataDir }));
    const killAndStart = async () => {
      await node.stop('SIGKILL');
      node = await own(spawnNode({ dataDir }));
    };
    const { cookie } = await node.login('alice');
    const modes = sessionFiles().map((name) => `${name} ${(statSync(join(dataDir, name)).mode & 0o777).toString(8)}`);
    expect(modes).to.eql(['sessions.db 600', 'sessions.db-shm 600', 'sessions.db-wal 600']);
    await killAndStart();
    expect(await node.verdict(cookie)).to.equal('valid');
    expect((await node.post('/sessions/logout', { cookie })).status).to.be.below(300);
    const ended = await node.verdict(cookie);
    await killAndStart();
    expect(await node.verdict(cookie))
      .to.equal(ended)
      .and.not.equal('valid');
  });

  it('is memory if that file cannot be written, and the log and the doctor say why', async () => {
    mkdirSync(join(dataDir, 'sessions.db'));
    const why = /kept in memory.*sessions\.db cannot be written: it is not a file/;
    const node = await own(spawnNode({ dataDir }));
    expect(await node.verdict((await node.login('alice')).cookie)).to.equal('valid');
    expect(node.logs().find(({ level }) => level === 'warn').msg).to.match(why);
    expect(node.logs().find(({ msg }) => msg === 'Listening').store).to.equal('memory');
    expect((await sessiond(['doctor'], { env: { SESSIOND_DATA_DIR: dataDir } })).stdout).to.match(why);
  });

  it('is memory in a library, which writes no file for it', async () => {
    const app = await own(startApp({ dataDir }));
    expect([(await app.login('alice')).status, sessionFiles()]).to.eql([200, []]);
  });
});
