import { createRequire } from 'node:module';
import { expect } from 'chai';
import { withHazelcast } from '../../support/hazelcast.js';
import { freePort, run, tempDir } from '../../support/machine.js';
import { sessiond } from '../../support/nodes.js';

describe('a process that uses Hazelcast', () => {
  const cluster = withHazelcast();
  const variablesFor = (members) => ({
    SESSIOND_HAZELCAST_MEMBERS: members.join(),
    SESSIOND_HAZELCAST_CLUSTER_NAME: cluster.clusterName,
  });
  const options = (members) => ({ env: variablesFor(members), cwd: tempDir(), timeout: 60_000, killSignal: 'SIGKILL' });
  const nowhere = async () => [`127.0.0.1:${await freePort()}`];

  it('exits after close(), whether or not it has reached the cluster', async () => {
    const program = `
      import session from '${createRequire(import.meta.url).resolve('sessiond/express-session')}';
      const node = await session({ secret: 's' }).sessiond;
      console.error(await node.sessions.create({ userId: 'alice' }).then(({ userId }) => userId, ({ code }) => code));
      await node.close();`;
    const runWith = (members) => run(process.execPath, ['--input-type=module', '--eval', program], options(members));
    expect(await runWith(cluster.members)).to.include({ code: 0, stderr: 'alice\n' });
    expect(await runWith(await nowhere())).to.include({ code: 0, stderr: 'STORE_UNAVAILABLE\n' });
  });

  it('exits from the doctor with its verdict', async () => {
    const healthy = await sessiond(['doctor'], options(cluster.members));
    expect(healthy.stdout).to.match(/^ok +hazelcast\.write: [^]*^warning audit\.local: /m);
    const down = await sessiond(['doctor'], options(await nowhere()));
    expect(down.stdout).to.match(/^problem hazelcast\.connection: /m);
    expect([healthy.code, down.code]).to.eql([0, 1]);
  });
});
