// The long fault suite: every fault on every store that it applies to. Command line arguments select runs by name or
// by store.
import { TOPOLOGIES } from '../support/redis.js';
import { FAULTS, faultsOn } from './faults.js';
import { runFaults } from './rig.js';

const seed = Number(process.env.SEED ?? 1);
const SLACK_MS = 250;
const RECOVER_WITHIN_MS = 2000;

const times = (count, faults) => Array(count).fill(faults).flat();
const othersOn = (topology) => faultsOn(topology).filter((name) => name !== 'master killed');
const replicated = ['sentinel', 'cluster'].flatMap((topology) => [
  { name: `${topology} kills`, store: topology, waitReplicas: 1, faults: times(10, 'master killed') },
  { name: `${topology} others`, store: topology, waitReplicas: 1, faults: times(2, othersOn(topology)) },
  { name: `${topology} kills unwaited`, store: topology, waitReplicas: 0, faults: times(10, 'master killed') },
  { name: `${topology} others unwaited`, store: topology, waitReplicas: 0, faults: times(2, othersOn(topology)) },
]);
const ROUNDS = { standalone: 2, sqlite: 8, postgres: 3, mariadb: 3, hazelcast: 3 };
const runs = [
  ...replicated,
  ...Object.entries(ROUNDS).map(([store, rounds]) => ({ name: store, store, faults: times(rounds, faultsOn(store)) })),
];
const namesOf = ({ name, store }) => [name, store, ...(TOPOLOGIES.includes(store) ? ['redis'] : [])];

const wanted = process.argv.slice(2);
const known = new Set(runs.flatMap(namesOf));
if (!wanted.every((name) => known.has(name))) {
  console.error(`Choose from: ${[...known].join(', ')}`);
  process.exit(2);
}
for (const run of runs.filter((it) => wanted.length === 0 || namesOf(it).some((name) => wanted.includes(name)))) {
  const { breaches, failures, recoveriesMs, reattachedMs, history } = await runFaults({
    ...run,
    seed,
    slackMs: SLACK_MS,
  });
  const failed = {};
  for (const { fault, count } of failures) failed[fault] = (failed[fault] ?? 0) + count;
  const figures = {
    requests: history.responses.length,
    logins: history.sessions.length,
    logouts: history.sessions.filter(({ ends }) => ends.some((end) => end.isAcknowledged)).length,
    faults: failures.length,
    slowestMs: Math.round(history.responses.reduce((most, { tookMs }) => Math.max(most, tookMs), 0)),
    breaches: Object.fromEntries(Object.entries(breaches).map(([promise, cases]) => [promise, cases.length])),
    failed,
    recoveriesMs,
    reattachedMs,
  };
  console.log(`${run.name} (seed ${seed}): ${JSON.stringify(figures)}`);

  // Without wait-replicas, a failover may lose the last changes. Those losses are printed above but do not fail the
  // run.
  const enforced = run.waitReplicas === 0 ? [breaches.overLimit, breaches.unanswered] : Object.values(breaches);
  const problems = [
    ...enforced.flat(),
    ...failures.filter(({ fault, count }) => FAULTS[fault].isSeamless && count > 0),
    ...recoveriesMs.filter((ms) => ms > RECOVER_WITHIN_MS).map((ms) => `service returned after ${ms} ms`),
  ];
  if (problems.length > 0) {
    console.log('FAILED', problems.slice(0, 10));
    process.exitCode = 1;
  }
}
process.exit();
