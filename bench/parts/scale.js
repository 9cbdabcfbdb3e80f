// Times the same requests against a store of 100,000 sessions and a store of 1,000,000.
// ONLY=SQLite,Redis selects the stores.
import { randomUUID } from 'node:crypto';
import { until } from '../../test/support/wait.js';
import { isSelected } from '../support/entrants.js';
import { alternate, pairedRatios, printTable, quantile, spreadOf, timed } from '../support/figures.js';
import { fill } from '../support/fill.js';
import { leaveFirstCore, onFirstCore, startSessiond } from '../support/machine.js';
import { STORES } from '../support/stores.js';
import { Visitor } from '../support/visitor.js';

const [WARM_UP_ROUNDS, ROUNDS, PAGE_SIZE] = [3, 11, 20];

async function usedMemory({ redis }) {
  return redis ? Number(/used_memory:(\d+)/.exec(await redis.servers[0].call('INFO', 'memory'))[1]) : NaN;
}

async function prepare(name, size, options) {
  console.error(`Storing ${size} sessions in ${name}`);
  const store = await STORES[name]();
  const before = await usedMemory(store);
  const tokens = await onFirstCore(() => fill(store.config, size, options));
  return { ...store, size, tokens, bytes: ((await usedMemory(store)) - before) / size };
}

async function admin(node, path) {
  const { status, text } = await node.get(path, { admin: true });
  if (status !== 200) throw new Error(`${path} gave ${text}`);
}

const page =
  (share) =>
  ({ node, size }) =>
    admin(node, `/admin/sessions?page=${Math.floor((share * (size - 1)) / PAGE_SIZE)}`);
const QUESTIONS = [
  ['Validation', 1000, ({ visitor, tokens }, index) => Object.assign(visitor, { token: tokens[index] }).validate()],
  ['First page', 10, page(0)],
  ['Middle page', 3, page(0.5)],
  ['Last page', 3, page(1)],
  ['Statistics', 10, ({ node }) => admin(node, '/admin/sessions/stats')],
];

async function ask(store, questions) {
  const medians = [];
  for (const [, count, question] of questions) {
    const times = [];
    for (let index = 0; index < count; index++) times.push(await timed(() => question(store, index)));
    medians.push(quantile(times, 0.5));
  }
  return medians;
}

/** Returns a table row for each question. */
async function compare(stores, questions, rounds) {
  const entrants = stores.map((store) => ({ ...store }));
  await alternate(entrants, WARM_UP_ROUNDS + rounds, (store) => ask(store, questions));
  return questions.map(([name], index) => {
    const [small, large] = entrants.map(({ results }) =>
      results.slice(WARM_UP_ROUNDS).map((medians) => medians[index]),
    );
    return [
      `${name}, ms`,
      ...[small, large].map((times) => quantile(times, 0.5).toFixed(2)),
      spreadOf(pairedRatios(large, small), 2),
    ];
  });
}

leaveFirstCore();
for (const name of Object.keys(STORES).filter(isSelected)) {
  const stores = [await prepare(name, 100_000), await prepare(name, 1_000_000)];
  for (const store of stores) {
    // The timeout is long, so that a slow answer is measured instead of refused.
    store.node = await startSessiond({ ...store.env, SESSIOND_SESSION_STORE_TIMEOUT: '1m' });
    await until(async () => (await store.node.get('/health/ready')).status === 200);
    store.visitor = await Visitor.connect(store.node);
  }
  // Outside Redis, the other questions read a large part of an index. They come last, so that they disturb nothing.
  const slowQuestions = QUESTIONS.slice(2).map(([title, count, question]) => [
    title,
    name === 'Redis' ? count : 1,
    question,
  ]);
  const rows = [
    ...(await compare(stores, QUESTIONS.slice(0, 2), ROUNDS)),
    ...(await compare(stores, slowQuestions, name === 'Redis' ? ROUNDS : 3)),
  ];
  if (name === 'Redis') rows.push(['Bytes a session', ...stores.map(({ bytes }) => bytes.toFixed(0)), '']);
  printTable([name, ...stores.map(({ size }) => `${size.toLocaleString('en')} sessions`), 'Ratio'], rows);
  for (const { node, stop } of stores) await node.stop().then(() => stop());
}
if (isSelected('Redis')) {
  const { bytes } = await prepare('Redis', 100_000, { userIdOf: () => randomUUID() });
  console.log(`With a UUID for a user ID, a session takes ${bytes.toFixed(0)} bytes in Redis.`);
}
process.exit();
