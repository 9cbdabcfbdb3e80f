// Measures how long each view of the console takes to appear in Chromium, with few sessions and with many.
import { launchChromium } from '../../test/support/browser.js';
import { ADMIN_TOKEN } from '../../test/support/http.js';
import { startRedis } from '../../test/support/redis.js';
import { until } from '../../test/support/wait.js';
import { alternate, printTable, quantile, timed } from '../support/figures.js';
import { fill } from '../support/fill.js';
import { leaveFirstCore, onRedis, startSessiond } from '../support/machine.js';

const ROUNDS = 7;
const VIEWS = [
  ['Overview, with the chart', () => '#overview', 'main:has(.totals):has(canvas):has(ol)'],
  ['Sessions, the middle page', (size) => `#sessions?page=${size / 40}`, 'tbody tr'],
  ['A user', () => '#user?id=user-7', 'section:last-of-type tbody tr'],
  ['Audit log', () => '#audit', 'tbody tr'],
];

leaveFirstCore();
const browser = await launchChromium();

async function prepare(size) {
  const redis = await startRedis();
  await fill({ redis: redis.settings({ namespace: 'session' }) }, size, { isAudited: true });
  const node = await startSessiond(onRedis(redis));
  const audited = async () => (await node.get('/admin/audit?pageSize=1', { admin: true })).body.totalElements;
  await until(async () => (await audited()) === size, 'the audit log to fill', 300_000);
  const page = await browser.newPage();
  await page.goto(`${node.url}/console#live`);
  await page.getByLabel('Or use the admin token').fill(ADMIN_TOKEN);
  await page.keyboard.press('Enter');
  return { size, page };
}

/** Runs in the page. Opens the view at `hash`, and checks on every animation frame whether `selector` has appeared. */
function show([hash, selector]) {
  globalThis.location.hash = hash;
  return new Promise(function look(resolve) {
    globalThis.requestAnimationFrame(() => (globalThis.document.querySelector(selector) ? resolve() : look(resolve)));
  });
}

async function visit({ size, page }) {
  const times = [];
  for (const [, hashOf, selector] of VIEWS) {
    times.push(await timed(() => page.evaluate(show, [hashOf(size), selector])));
    await page.evaluate(show, ['#live', '.tag.good[role=status]']);
  }
  return times;
}

const stores = [await prepare(1000), await prepare(100_000)];
await alternate(stores, ROUNDS, visit);
const medianOf = ({ results }, index) =>
  quantile(
    results.map((times) => times[index]),
    0.5,
  ).toFixed(0);
printTable(
  ['View, ms', ...stores.map(({ size }) => `${size.toLocaleString('en')} sessions`)],
  VIEWS.map(([name], index) => [name, ...stores.map((store) => medianOf(store, index))]),
);
await browser.close();
process.exit();
