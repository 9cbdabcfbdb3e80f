// The faults that can be injected. Each one receives the running test rig, causes one failure, and then repairs it.
import { setTimeout as pause } from 'node:timers/promises';
import { SHARDS, slotOf } from '../../src/adapters/redis/keys.js';
import { untilReplicated } from '../support/redis.js';
import { until } from '../support/wait.js';

const WAIT_LIMIT_MS = 60_000;
const SQL_SERVERS = ['postgres', 'mariadb'];
const BEHIND_PROXY = ['standalone', ...SQL_SERVERS];
/** What happens to a node does not depend on the topology, so one topology stands for Redis. */
const EACH_STORE = ['standalone', 'sqlite', ...SQL_SERVERS, 'hazelcast'];
const CONTESTED_USERS = ['user-0', 'user-1', 'user-2', 'user-3'];

/** `on` lists the stores that a fault applies to. `isSeamless` means that no request may fail during the fault. */
export const FAULTS = {
  'master killed': {
    on: ['sentinel', 'cluster'],
    inject: (rig) =>
      failOver(
        rig,
        (master) => master.stop(),
        (master) => master.restart(),
      ),
  },
  'master frozen': {
    on: ['sentinel', 'cluster'],
    inject: (rig) =>
      failOver(
        rig,
        (master) => master.freeze(),
        (master) => master.thaw(),
      ),
  },
  'manual failover': {
    on: ['sentinel', 'cluster'],
    inject: (rig) =>
      failOver(rig, (master, [replica]) => {
        const [sentinel] = rig.redis.sentinels;
        return until(() =>
          sentinel ? sentinel.call('SENTINEL', 'FAILOVER', 'mymaster') : replica.call('CLUSTER', 'FAILOVER'),
        );
      }),
  },
  'live reshard': { on: ['cluster'], inject: reshard },
  'restart with AOF': {
    on: ['standalone'],
    inject: async ({ redis }) => {
      await redis.servers[0].stop();
      await pause(500);
      await redis.servers[0].restart();
    },
  },
  'full memory': {
    on: ['standalone'],
    inject: async ({ redis: { servers } }) => {
      await servers[0].call('CONFIG', 'SET', 'maxmemory', 1);
      await pause(1000);
      await servers[0].call('CONFIG', 'SET', 'maxmemory', 0);
    },
  },
  'cut link': { on: BEHIND_PROXY, inject: ({ link }) => link.cut() },
  'silent link': { on: BEHIND_PROXY, inject: (rig) => degradeLink(rig, { isSilent: true }) },
  'slow link': { on: BEHIND_PROXY, inject: (rig) => degradeLink(rig, { delayMs: rig.timeoutMs / 3 }) },
  'cut subscription': {
    on: ['standalone'],
    inject: async ({ redis }) => {
      for (let cuts = 0; cuts < 10; cuts++) {
        await redis.servers[0].call('CLIENT', 'KILL', 'TYPE', 'pubsub');
        await pause(80);
      }
    },
  },
  'database restarted': { on: SQL_SERVERS, inject: ({ database }) => database.stop().then(database.restart) },
  'database killed': { on: SQL_SERVERS, inject: ({ database }) => database.kill().then(database.restart) },
  'member killed': { on: ['hazelcast'], inject: killMember },
  'node killed': { on: EACH_STORE, inject: (rig) => killDuringLogins(rig, [rig.pick([0, 1])]) },
  'every node killed': {
    on: EACH_STORE.filter((store) => store !== 'standalone'),
    inject: (rig) => killDuringLogins(rig, [0, 1]),
  },
  'rolling restart': {
    on: EACH_STORE,
    isSeamless: true,
    inject: async (rig) => {
      for (const [index, node] of rig.nodes.entries()) {
        const stopping = node.stop('SIGTERM');
        await until(async () => (await node.get('/health/ready').catch(() => ({}))).status !== 200);
        node.isOut = true;
        if ((await stopping) !== 0) throw new Error(`A node did not exit cleanly: ${node.process.output}`);
        await rig.replaceNode(index);
      }
    },
  },
};

export const faultsOn = (store) => Object.keys(FAULTS).filter((name) => FAULTS[name].on.includes(store));

/** Both nodes race to sign in the same users, and the victims die when some of these logins have been answered. */
async function killDuringLogins({ nodes, load, pick, replaceNode }, victims) {
  const logins = Array.from({ length: 32 }, (_, index) => load.login(nodes[index % 2], pick(CONTESTED_USERS)));
  let remaining = pick([1, 4, 8, 12]);
  await new Promise((resolve) => logins.forEach((login) => login.then(() => --remaining === 0 && resolve())));
  await Promise.all(
    victims.map((index) => Object.assign(nodes[index], { isOut: true, wasKilled: true }).stop('SIGKILL')),
  );
  await Promise.all([...logins, ...victims.map(replaceNode)]);
}

/** The member returns only after the others have taken over, and the fault lasts until every backup is in place again. */
async function killMember({ cluster, pick, untilServing }) {
  const index = pick([0, 1, 2]);
  const others = [0, 1, 2].filter((other) => other !== index);
  const untilRepartitioned = async (change) => {
    const seen = others.map((other) => cluster.output(other).length);
    await change();
    const isDone = (other, at) =>
      cluster.output(other).slice(seen[at]).includes('All migration tasks have been completed');
    await until(() => others.some(isDone), 'the members to repartition', WAIT_LIMIT_MS);
  };
  await untilRepartitioned(() => cluster.kill(index));
  await untilServing();
  await untilRepartitioned(() => cluster.start(index));
}

async function failOver(rig, breakMaster, repairMaster) {
  const master = rig.pick(await rig.redis.masters());
  const ports = (await master.call('ROLE'))[2].map(([, port]) => Number(port));
  const replicas = rig.redis.servers.filter(({ port }) => ports.includes(port));
  await breakMaster(master, replicas);
  await until(
    async () => (await Promise.all(replicas.map((it) => it.isMaster()))).includes(true),
    'a promotion',
    WAIT_LIMIT_MS,
  );
  const hasReplica = async (server) => /role:master[^]*state=online/.test(await server.call('INFO', 'replication'));
  await rig.timeRecovery(
    until(async () => (await Promise.all(replicas.map(hasReplica))).includes(true), 'a replica', WAIT_LIMIT_MS),
  );
  await repairMaster?.(master);
  // Sentinel takes eight seconds to demote a master that comes back. Demoting it here only saves that time.
  for (const replica of rig.redis.sentinels.length > 0 ? replicas : []) {
    if (await replica.isMaster()) await master.call('REPLICAOF', '127.0.0.1', replica.port);
  }
  await untilFullyReplicated(rig.redis);
}

/** Waits until every master has its two replicas, and the sentinels or cluster nodes know about them. */
export async function untilFullyReplicated({ servers, sentinels, masters }) {
  const isWhole = async () => {
    const infos = await Promise.all((await masters()).map((master) => master.call('INFO', 'replication')));
    if (infos.length * 3 !== servers.length || infos.some((info) => info.match(/state=online/g)?.length !== 2))
      return false;
    for (const sentinel of sentinels) {
      const replicas = await sentinel.call('SENTINEL', 'REPLICAS', 'mymaster');
      const others = await sentinel.call('SENTINEL', 'SENTINELS', 'mymaster');
      const fit = replicas.filter((fields) => /,flags,slave,.*master-link-status,ok/.test(fields.join()));
      if (fit.length < 2 || others.length < 2) return false;
    }
    for (const server of sentinels.length > 0 ? [] : servers) {
      const view = await server.call('CLUSTER', 'NODES');
      if (/fail|handshake/.test(view) || view.match(/slave/g)?.length !== 6) return false;
    }
    return true;
  };
  await until(isWhole, 'the deployment to be whole', WAIT_LIMIT_MS);
  await untilReplicated(servers);
}

/** Moves eight shards, a few keys at a time, as redis-cli does. */
async function reshard(rig) {
  const masters = await rig.redis.masters();
  const ids = await Promise.all(masters.map((master) => master.call('CLUSTER', 'MYID')));
  for (const slot of new Set(Array.from({ length: 8 }, () => slotOf(rig.pick(SHARDS))))) {
    const ownerSeenBy = async (server) =>
      (await server.call('CLUSTER', 'SLOTS')).find(([first, last]) => first <= slot && slot <= last)?.[2][1];
    const owner = await ownerSeenBy(masters[0]);
    const source = masters.findIndex(({ port }) => port === owner);
    const target = (source + 1) % masters.length;
    await masters[target].call('CLUSTER', 'SETSLOT', slot, 'IMPORTING', ids[source]);
    await masters[source].call('CLUSTER', 'SETSLOT', slot, 'MIGRATING', ids[target]);
    for (
      let keys;
      (keys = await masters[source].call('CLUSTER', 'GETKEYSINSLOT', slot, 3)).length > 0;
      await pause(10)
    ) {
      await masters[source].call('MIGRATE', '127.0.0.1', masters[target].port, '', 0, 5000, 'KEYS', ...keys);
    }
    for (const index of [target, source]) await masters[index].call('CLUSTER', 'SETSLOT', slot, 'NODE', ids[target]);
    // A replica that is promoted before it learns of the move would take the slot back, without its keys.
    await until(
      async () =>
        (await Promise.all(rig.redis.servers.map(ownerSeenBy))).every((port) => port === masters[target].port),
      'every server to hear of the move',
    );
  }
}

async function degradeLink({ link, timeoutMs }, how) {
  Object.assign(link, how);
  await pause(timeoutMs * 1.5);
  Object.assign(link, { isSilent: false, delayMs: 0 });
}
