// Starts real Hazelcast members on loopback. They contact each other and nothing else.
import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client } from 'hazelcast-client';
import { stringify } from 'yaml';
import { MAP_NAME } from '../../src/adapters/hazelcast/records.js';
import { freePort, launch, needs, tempDir } from './machine.js';
import { classPathOf } from './maven.js';
import { until } from './wait.js';

const POM = new URL('../fixtures/hazelcast/pom.xml', import.meta.url);
const START_TIMEOUT_MS = 120_000;
let classPath;

function configOf(clusterName, members, port, extra) {
  return {
    ...extra,
    'cluster-name': clusterName,
    properties: {
      'hazelcast.operation.fail.on.indeterminate.state': true,
      'hazelcast.wait.seconds.before.join': 0,
      'hazelcast.max.no.heartbeat.seconds': 10,
      'hazelcast.heartbeat.interval.seconds': 1,
      ...extra.properties,
      'hazelcast.phone.home.enabled': false,
      'hazelcast.socket.bind.any': false,
    },
    network: {
      port: { port, 'auto-increment': false },
      'reuse-address': true,
      interfaces: { enabled: true, interfaces: ['127.0.0.1'] },
      join: {
        // Auto-detection is on by default, and sends requests to the metadata services of cloud providers.
        'auto-detection': { enabled: false },
        multicast: { enabled: false },
        'tcp-ip': { enabled: true, 'member-list': members, 'connection-timeout-seconds': 1 },
      },
    },
    jet: { enabled: false },
    metrics: { enabled: false },
  };
}

/**
 * Starts a cluster, and resolves when all members have joined it. `heap` is each member's maximum, and `config` adds to
 * their YAML configuration. `quickStart` turns off the optimizing compiler, so pass false to measure speed.
 */
export async function startHazelcast(memberCount = 1, { heap = '256m', quickStart = true, config = {} } = {}) {
  const jars = await (classPath ??= classPathOf(POM));
  const ports = await Promise.all(Array.from({ length: memberCount }, freePort));
  const members = ports.map((port) => `127.0.0.1:${port}`);
  const clusterName = `test-${randomUUID()}`;
  const running = new Map();
  const chosen = (index) => (index === undefined ? [...ports.keys()] : [index]);
  const signal = (name, index) => chosen(index).forEach((each) => running.get(each)?.child.kill(name));

  async function startMember(index) {
    const file = join(tempDir(), 'hazelcast.yaml');
    const hazelcast = configOf(clusterName, members, ports[index], config);
    writeFileSync(file, stringify({ hazelcast }));
    const member = launch('java', [
      ...[`-Xmx${heap}`, '-XX:-UsePerfData', ...(quickStart ? ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'] : [])],
      ...['-Duser.language=en', `-Dhazelcast.config=${file}`, '-cp', jars],
      'com.hazelcast.core.server.HazelcastMemberStarter',
    ]);
    running.set(index, member);
    const hasStarted = () => member.output.includes(' is STARTED');
    await until(() => hasStarted() || member.child.exitCode !== null, 'a Hazelcast member', START_TIMEOUT_MS);
    if (!hasStarted()) throw new Error(member.output);
  }

  async function start(index) {
    const [first, ...others] = chosen(index).filter((each) => !running.has(each));
    // Members that start together can form separate clusters, so one goes first.
    if (first !== undefined) await startMember(first);
    await Promise.all(others.map(startMember));
  }

  async function kill(index) {
    await Promise.all(chosen(index).map((each) => running.get(each)?.stop()));
    for (const each of chosen(index)) running.delete(each);
  }

  /** Runs `work(map, client)` on a new client. */
  async function withMap(work) {
    const client = await Client.newHazelcastClient({
      clusterName,
      network: { clusterMembers: members },
      connectionStrategy: { connectionRetry: { clusterConnectTimeoutMillis: 20_000 } },
      metrics: { enabled: false },
      properties: { 'hazelcast.logging.level': 'OFF' },
    });
    try {
      return await work(await client.getMap(MAP_NAME), client);
    } finally {
      await client.shutdown();
    }
  }

  await start().catch(async (error) => {
    await kill();
    throw error;
  });
  // Each function that takes a member's index acts on all members without one.
  return {
    members,
    clusterName,
    withMap,
    /** Empties the map, and returns the settings that point a node at the cluster. */
    create: async () => {
      await withMap((map) => map.clear());
      return { hazelcast: { members, 'cluster-name': clusterName } };
    },
    /** Starts members that are not running. */
    start,
    kill,
    stop: kill,
    restart: (index) => kill(index).then(() => start(index)),
    freeze: (index) => signal('SIGSTOP', index),
    thaw: (index) => signal('SIGCONT', index),
    output: (index) => running.get(index)?.output,
  };
}

/** Call this in a `describe`. While that suite runs, the result has everything that `startHazelcast` returns. */
export function withHazelcast(memberCount = 1, options = {}) {
  const cluster = {};
  needs('java', 'mvn');
  before(async function () {
    this.timeout(600_000);
    Object.assign(cluster, await startHazelcast(memberCount, options));
  });
  after(() => cluster.stop?.());
  return cluster;
}
