import { randomUUID } from 'node:crypto';
import type { Client } from 'hazelcast-client';
import { reasonOf } from '../../application/errors.js';
import type { Finding } from '../../application/telemetry/finding.js';
import { loadLibrary, startClient, WRONG_CLUSTER_NAME, type ClusterClient, type Library } from './client.js';
import { SAFE_MEMBER_COUNT, type HazelcastOptions } from './options.js';
import { MAP_NAME } from './records.js';
import { withinTime } from './time-limit.js';

/** Checks the cluster without touching the map of sessions. */
export async function diagnoseHazelcast(options: HazelcastOptions): Promise<Finding[]> {
  let library: Library;
  try {
    library = await loadLibrary();
  } catch (error) {
    const remedy = 'Install hazelcast-client in the same project as sessiond.';
    return [{ level: 'problem', check: 'hazelcast.client', message: reasonOf(error), remedy }];
  }

  let cluster: ClusterClient | undefined;
  try {
    cluster = await startClient(library, options, () => undefined);
    // The addresses are tried one after another.
    await withinTime(options.timeoutMs * (options.members.length + 1), cluster.connected);
    return [
      { level: 'ok', check: 'hazelcast.connection', message: 'Connected to Hazelcast.' },
      membersFinding(cluster.dataMemberCount()),
      await writeFinding(cluster.client, options.timeoutMs),
    ];
  } catch (error) {
    return [connectionProblem(reasonOf(error))];
  } finally {
    await cluster?.client.shutdown();
  }
}

function connectionProblem(reason: string): Finding {
  const remedy = reason.includes(WRONG_CLUSTER_NAME)
    ? 'Set hazelcast.cluster-name to the cluster-name in the configuration of the members.'
    : 'Check hazelcast.members, and that the members are running and can be reached from this machine.';
  const message = `Cannot connect to Hazelcast: ${reason}`;
  return { level: 'problem', check: 'hazelcast.connection', message, remedy };
}

function membersFinding(count: number): Finding {
  const check = 'hazelcast.members';
  const size = `The cluster has ${String(count)} data ${count === 1 ? 'member' : 'members'}.`;
  if (count >= SAFE_MEMBER_COUNT) return { level: 'ok', check, message: size };
  const message = `${size} With fewer than three, a crash or a network split can lose sessions or undo a logout.`;
  const remedy = 'Run at least three data members, with split-brain protection for the maps named sessiond_*.';
  return { level: 'warning', check, message, remedy };
}

async function writeFinding(client: Client, timeoutMs: number): Promise<Finding> {
  const check = 'hazelcast.write';
  try {
    // Opening the real map would create it, and destroying that again could delete the sessions of a starting node.
    const map = await withinTime(timeoutMs, client.getMap(`${MAP_NAME}_doctor_${randomUUID()}`));
    try {
      await withinTime(timeoutMs, map.set('probe', 'probe'));
    } finally {
      await withinTime(timeoutMs, map.destroy()).catch(() => undefined);
    }
    return { level: 'ok', check, message: 'Hazelcast accepts writes.' };
  } catch (error) {
    const message = `Cannot write to Hazelcast: ${reasonOf(error)}`;
    const remedy =
      'Check that the cluster is active, that it has enough members for its split-brain protection, and that this ' +
      'machine can reach every member.';
    return { level: 'problem', check, message, remedy };
  }
}
