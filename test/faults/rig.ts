// Runs real nodes on a real store under load, injects faults, and checks the guarantees at the end.
import { setTimeout as pause } from 'node:timers/promises';
import { shardOfName } from '../../src/domain/session/shard.js';
import { spawnNode } from '../support/nodes.js';
import { atOnce, until } from '../support/wait.js';
import { startDeployment } from './deployments.js';
import { FAULTS } from './faults.js';
import { breachesOf } from './history.js';
import { Load, seeded } from './load.js';

const [LIMIT, SOCKET_LIMIT] = [3, 2];
const CALM_MS = 500;
/** One user on each third of the slots, and so on each master of a cluster. */
const PROBE_USERS = [0, 1, 2].map((third) =>
  Array.from({ length: 1000 }, (_, index) => `probe-${index}`).find((id) => shardOfName(id) === third * 21 + 10),
);

/**
 * Runs two nodes on `store`, and injects each of `faults`, which is a name in FAULTS or a fault object. A response may
 * take `slackMs` longer than session.store-timeout, to allow for delays in the test driver and the machine.
 */
export async function runFaults({
  store,
  faults,
  layout = 'native',
  waitReplicas = 0,
  seed = 1,
  timeoutMs = 1500,
  slackMs,
}) {
  const owned = [];
  const own = async (starting) => owned[owned.push(await starting) - 1];
  try {
    const { configs, ...parts } = await startDeployment(store, own, { waitReplicas, layout });
    const config = {
      'session.store-timeout': `${timeoutMs}ms`,
      'server.drain-delay': '1s',
      'session.concurrency.maximum-sessions': LIMIT,
      'websocket.session.max-sessions-per-user': SOCKET_LIMIT,
    };
    const start = (index) => own(spawnNode({ ...configs[index], ...config }));
    const nodes = await atOnce(configs.length, start);
    const load = await own(new Load(nodes, seed));
    const [random, recoveriesMs, reattachedMs, injections] = [seeded(seed), [], [], []];
    const untilServing = () =>
      Promise.all(
        nodes.flatMap((node) => PROBE_USERS.map((userId) => until(() => load.login(node, userId), 'a login'))),
      );
    const rig = {
      ...{ ...parts, load, nodes, timeoutMs, untilServing },
      pick: (list) => list[Math.floor(random() * list.length)],
      replaceNode: async (index) => void (nodes[index] = await start(index)),
      timeRecovery: async (replicaAttached) => {
        const promotedAt = performance.now();
        const elapsed = () => Math.round(performance.now() - promotedAt);
        await Promise.all([
          untilServing().then(() => recoveriesMs.push(elapsed())),
          replicaAttached.then(() => reattachedMs.push(elapsed())),
        ]);
      },
    };

    for (const fault of faults) {
      await untilServing();
      await pause(CALM_MS);
      const from = performance.now();
      await (FAULTS[fault] ?? fault).inject(rig);
      injections.push({ fault, from, to: performance.now() });
    }
    await untilServing();
    await pause(CALM_MS);
    await load.stop();
    const strandedSockets = await settle(load, nodes);

    const { history } = load;
    const failedDuring = ({ from, to }) =>
      history.responses.filter(({ status, sentAt }) => sentAt >= from && sentAt <= to && !(status < 500)).length;
    const limits = { limit: LIMIT, socketLimit: SOCKET_LIMIT, respondWithinMs: timeoutMs + slackMs };
    return {
      breaches: { ...breachesOf(history, limits), strandedSockets },
      failures: injections.map((injection) => ({ fault: injection.fault, count: failedDuring(injection) })),
      recoveriesMs,
      reattachedMs,
      history,
    };
  } finally {
    for (const thing of owned.reverse()) await thing.stop();
  }
}

/**
 * Validates every session once more, counts each user's sessions, ends them all, and reads the audit log. Returns the
 * IDs of the sessions whose sockets stayed open.
 */
async function settle(load, nodes) {
  const { history } = load;
  const unseen = [...history.sessions];
  await atOnce(8, async (index) => {
    for (let session; (session = unseen.pop());) {
      await until(async () => (await load.validate(nodes[index % nodes.length], session)) < 500);
    }
  });
  const [node] = nodes;
  for (const userId of new Set(history.logins.map((login) => login.userId))) {
    await until(() => load.count(node, userId, 'sessions'));
  }
  await until(async () => (await node.delete('/admin/sessions?all=true', { admin: true })).status === 200);

  const open = () => load.sockets.filter(({ socket }) => socket.closeCode === undefined);
  await until(() => open().length === 0, 'the sockets to close').catch(() => undefined);
  const stranded = open().map(({ session }) => session.id);
  await Promise.all(load.sockets.map(({ socket }) => socket.stop()));

  await until(async () => /^sessiond_audit_backlog 0$/m.test((await node.get('/metrics', { admin: true })).text));
  for (let page = 0, rows; rows?.length !== 0; page++) {
    rows = (await node.get(`/admin/audit?pageSize=1000&page=${page}`, { admin: true })).body.content;
    history.auditRows.push(...rows);
  }
  return stranded;
}
