import net from 'node:net';
import { expect } from 'chai';
import { openHazelcastBackend } from '../../../src/adapters/hazelcast/connection.js';
import { diagnoseHazelcast } from '../../../src/adapters/hazelcast/diagnose.js';
import { storageBackendContract } from '../../../src/testing/backend/storage-backend-contract.js';
import { withHazelcast } from '../../support/hazelcast.js';
import { freePort, run, stoppedAfterEach } from '../../support/machine.js';
import { recordingLogger } from '../../support/nodes.js';
import { atOnce, rejection, until } from '../../support/wait.js';

const SOURCE = new URL('../../../src/adapters/hazelcast/', import.meta.url);
const EVERY_SCORE = { min: Number.MIN_SAFE_INTEGER, max: Number.MAX_SAFE_INTEGER };
const QUIET = '{ debug() {}, info() {}, warn() {}, error() {} }';

const recordAt = (key, fields = {}) => ({ key, version: 'first', text: '', scores: {}, ...fields });
const insert = (backend, record) => backend.compareAndSet(record.key, undefined, record);
const levelsOf = (findings) => findings.map(({ level, check }) => `${level} ${check}`);
const messagesOf = (log) => log.lines.filter(({ level }) => level !== 'debug').map(({ msg }) => msg);

function optionsOf({ members, clusterName }, overrides = {}) {
  return { members, clusterName, timeoutMs: 20_000, ...overrides };
}

/** Runs `body` in a new process, and returns what it prints. The process ends only if nothing is left open. */
async function outputOf(body, prelude = '') {
  const script = `${prelude}
    const { openHazelcastBackend } = await import('${SOURCE}connection.ts');
    const { diagnoseHazelcast } = await import('${SOURCE}diagnose.ts');
    ${body}`;
  const { code, stdout, stderr } = await run(process.execPath, ['--import=tsx', '--input-type=module', '-e', script]);
  expect(code, stderr).to.equal(0);
  return stdout;
}

async function expectCleanExit(options) {
  const json = JSON.stringify(options);
  const output = await outputOf(`
    const backend = await openHazelcastBackend(${json}, ${QUIET});
    await backend.get(['key']).catch(() => undefined);
    await backend.close();
    await diagnoseHazelcast(${json});
    await new Promise((resolve) => setTimeout(resolve, 20));
    await new Promise(setImmediate);
    console.log(process.getActiveResourcesInfo().join());`);
  expect(output).not.to.match(/Timeout|TCP/);
}

/** Runs `work` while each new connection to one of `members` starts `delayMs` late, or never if that is `Infinity`. */
async function withSlowConnections(members, delayMs, work) {
  const { connect } = net;
  net.connect = (port, host) => {
    if (!members.includes(`${host}:${port}`)) return connect(port, host);
    const socket = new net.Socket();
    if (delayMs < Infinity) setTimeout(() => socket.destroyed || socket.connect(port, host), delayMs);
    return socket;
  };
  try {
    return await work();
  } finally {
    net.connect = connect;
  }
}

describe('the Hazelcast backend', () => {
  const owned = stoppedAfterEach();
  const open = (options, log = recordingLogger()) => owned(openHazelcastBackend(options, log));

  describe('on three members', () => {
    const cluster = withHazelcast(3);
    beforeEach(() => cluster.create());

    storageBackendContract(it, async () => ({
      backend: await open(optionsOf(cluster)),
      other: await open(optionsOf(cluster, { members: cluster.members.slice(-1) })),
    }));

    it('pages through a large group with negative and equal scores, and returns each record once', async () => {
      const backend = await open(optionsOf(cluster));
      const ranks = Array.from({ length: 2600 }, (_, index) => (index < 1300 ? 5 : -1_800_000_000_000 - index * 7));
      await atOnce(ranks.length, (index) =>
        insert(backend, recordAt(`key:${index}`, { group: 'group', scores: { rank: ranks[index] } })),
      );
      const range = { index: 'rank', group: 'group', ...EVERY_SCORE };
      const records = (await atOnce(4, (page) => backend.scan(range, 700, page * 700))).flat();
      expect(records.map(({ scores }) => scores.rank)).to.eql(ranks);
      expect(new Set(records.map(({ key }) => key)).size).to.equal(ranks.length);
    });

    it('passes the doctor, which leaves no map behind', async () => {
      const names = () =>
        cluster.withMap(async (_, client) => (await client.getDistributedObjects()).map((each) => each.getName()));
      const findings = await diagnoseHazelcast(optionsOf(cluster));
      expect(levelsOf(findings), JSON.stringify(findings)).to.eql([
        'ok hazelcast.connection',
        'ok hazelcast.members',
        'ok hazelcast.write',
      ]);
      await until(async () => (await names()).join() === 'sessiond_v1');
    });

    it('confirms the first writes of each new connection, even if some members are slow to connect', async () => {
      const options = optionsOf(cluster, { members: cluster.members.slice(0, 1), timeoutMs: 5000 });
      for (let round = 0; round < 12; round++) {
        await withSlowConnections(cluster.members.slice(1), round * 20, async () => {
          const backend = await open(options);
          await atOnce(20, (index) => insert(backend, recordAt(`key:${round}:${index}`)));
          await backend.close();
          const findings = await diagnoseHazelcast(options);
          expect(levelsOf(findings), JSON.stringify(findings)).to.include('ok hazelcast.write');
        });
      }
    });

    it('opens while a member is unreachable, and fails the writes whose backup that member cannot confirm', () =>
      withSlowConnections(cluster.members.slice(-1), Infinity, async () => {
        const backend = await open(optionsOf(cluster, { members: cluster.members.slice(0, 1), timeoutMs: 3000 }));
        await backend.get(['key']);
        const writes = Array.from({ length: 60 }, (_, index) => insert(backend, recordAt(`key:${index}`)));
        const outcomes = (await Promise.allSettled(writes)).map(({ status }) => status);
        expect(outcomes).to.include.members(['fulfilled', 'rejected']);
      }));

    it('keeps every record of a group when a member is killed, and warns about the size of the cluster', async () => {
      const log = recordingLogger();
      const backend = await open(optionsOf(cluster), log);
      await atOnce(200, (rank) => insert(backend, recordAt(`key:${rank}`, { group: 'group', scores: { rank } })));
      await cluster.kill(2);
      const range = { index: 'rank', group: 'group', ...EVERY_SCORE };
      expect(await until(() => backend.scan(range, 1000, 0), 'a scan', 60_000)).to.have.length(200);
      await until(() => messagesOf(log).some((message) => message.includes('fewer than three')));
    });
  });

  describe('on one member', () => {
    const protection = { enabled: true, 'minimum-cluster-size': 2 };
    const cluster = withHazelcast(1, {
      config: {
        'split-brain-protection': { majority: protection },
        map: { 'sessiond_v1_doctor_*': { 'split-brain-protection-ref': 'majority' } },
      },
    });
    afterEach(async () => {
      cluster.thaw();
      await cluster.start();
    });

    it('opens while the cluster is down, and recovers from that and from a restart', async () => {
      const [earlyLog, lateLog] = [recordingLogger(), recordingLogger()];
      const early = await open(optionsOf(cluster), earlyLog);
      await cluster.stop();
      const late = await open(optionsOf(cluster), lateLog);
      expect((await rejection(late.get(['key']))).message).to.match(/^No connection to Hazelcast: .*ECONNREFUSED/);
      await rejection(early.get(['key']));

      await cluster.start();
      for (const [key, backend] of Object.entries({ early, late })) {
        await until(() => insert(backend, recordAt(key, { scores: { due: 1 } })));
      }
      expect(await early.count({ index: 'due', ...EVERY_SCORE })).to.equal(2);
      const [small, down, restored] = [/fewer than three/, /^No connection/, /restored$/];
      for (const [log, expected] of [
        [earlyLog, [/^Connected/, small, down, restored]],
        [lateLog, [down, restored, small]],
      ]) {
        expect(messagesOf(log)).to.have.length(expected.length);
        expected.forEach((pattern, index) => expect(messagesOf(log)[index]).to.match(pattern));
      }
    });

    it('rejects calls while the member is frozen, and works again afterwards', async () => {
      const backend = await open(optionsOf(cluster, { timeoutMs: 500 }));
      await until(() => backend.get(['key']));
      cluster.freeze();
      expect((await rejection(backend.get(['key']))).message).to.equal('Hazelcast did not answer within 500 ms');
      await expectCleanExit(optionsOf(cluster, { timeoutMs: 300 }));
      cluster.thaw();
      await until(() => backend.get(['key']));
    });

    it('leaves no timer or socket after it is closed', () => expectCleanExit(optionsOf(cluster)));

    it('says that the cluster name is wrong', async () => {
      const options = optionsOf(cluster, { clusterName: 'wrong' });
      expect((await rejection((await open(options)).get(['key']))).message).to.include('the cluster name is wrong');
      const findings = await diagnoseHazelcast(options);
      expect(levelsOf(findings)).to.eql(['problem hazelcast.connection']);
      expect(findings[0].remedy).to.include('hazelcast.cluster-name');
    });

    it('has the doctor report too few members and a refused write', async () => {
      expect(levelsOf(await diagnoseHazelcast(optionsOf(cluster)))).to.eql([
        'ok hazelcast.connection',
        'warning hazelcast.members',
        'problem hazelcast.write',
      ]);
    });
  });

  describe('without a cluster', () => {
    let options;
    before(async () => (options = optionsOf({ members: [`127.0.0.1:${await freePort()}`], clusterName: 'none' })));

    it('has the doctor report the address that failed', async () => {
      const findings = await diagnoseHazelcast(options);
      expect(levelsOf(findings)).to.eql(['problem hazelcast.connection']);
      expect(findings[0].message).to.include(options.members[0]);
    });

    it('leaves no timer or socket after it is closed', () => expectCleanExit(options));

    it('says what to install if the client is missing', async () => {
      const hook = `export const resolve = (name, context, next) =>
        next(name === 'hazelcast-client' ? 'hazelcast-client-that-is-missing' : name, context);`;
      const hookUrl = `data:text/javascript,${encodeURIComponent(hook)}`;
      const json = JSON.stringify(options);
      const output = await outputOf(
        `console.log(await openHazelcastBackend(${json}, ${QUIET}).catch(String));
        console.log((await diagnoseHazelcast(${json}))[0].check);`,
        `(await import('node:module')).register(${JSON.stringify(hookUrl)});`,
      );
      expect(output).to.match(/^ConfigError: .*npm install hazelcast-client\nhazelcast\.client\n$/);
    });
  });
});
