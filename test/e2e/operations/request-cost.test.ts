// These tests count work and memory. None of them measures time.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import sinon from 'sinon';
import { add, addExpired, newSession, statesOf, USE, waitForClockTick } from '../../../src/testing/sessions.js';
import { BEHIND_PROXY } from '../../adapters/http/fixture.js';
import { startShop } from '../../library/shop.js';
import { stoppedAfterEach } from '../../support/machine.js';
import { withRedis } from '../../support/redis.js';
import { stompClient } from '../../support/sockets.js';
import { storageFor } from '../../support/storage.js';
import { atOnce } from '../../support/wait.js';

const MANY = 1000;
const admin = { admin: true };

describe("a request's cost", () => {
  const redis = withRedis();
  const own = stoppedAfterEach();
  afterEach(() => sinon.restore());

  it('does not grow with the sessions in the memory store, for metrics, statistics and a page of the list', async () => {
    const shop = await own(startShop({ 'audit.enabled': false }));
    await atOnce(5 * MANY, (index) => shop.sessiond.sessions.create({ userId: `user${index}` }));
    // The store reads the clock once for each session that it examines, so the calls count those sessions.
    const clock = sinon.spy(Date, 'now');
    for (const path of ['/metrics', '/admin/sessions/stats', '/admin/sessions?page=200']) {
      expect((await shop.get(path, admin)).status).to.equal(200);
    }
    expect(clock.callCount).to.be.below(MANY);
  });

  for (const whenFull of ['oldest', 'least-recently-used', 'refuse']) {
    for (const kind of ['memory', 'redis']) {
      it(`stays low for a login at a limit of ${MANY} sessions, and the limit stays exact, with ${whenFull} in ${kind}`, async () => {
        const { store } = await own(storageFor(kind === 'redis' ? { redis: redis.settings({ timeout: '20s' }) } : {}));
        const limit = { maximum: MANY, whenFull };
        const sessions = await atOnce(MANY - 1, () => add(store, 'alice'));
        await waitForClockTick();
        await Promise.all(sessions.slice(0, 500).map(({ id }) => store.touch(id, USE)));
        await addExpired(store, 'alice');
        const last = await add(store, 'alice', { limit });
        const replacing = await add(store, 'alice', { limit, replaces: last.id });
        expect(new Set(await statesOf(store, ...sessions, replacing))).to.eql(new Set(['live']));

        await redis.servers[0].call('CONFIG', 'RESETSTAT');
        const { outcome } = await store.create(newSession('alice', { limit }));
        const reads = Number(
          /cmdstat_hmget:calls=(\d+)/.exec(await redis.servers[0].call('INFO', 'commandstats'))?.[1] ?? 0,
        );
        expect(reads).to.be.below(MANY / 5);
        const ended = (await statesOf(store, ...sessions)).flatMap((state, index) => (state === 'live' ? [] : index));
        const expected = {
          oldest: ['created', [0]],
          'least-recently-used': ['created', [500]],
          refuse: ['refused', []],
        };
        expect([outcome, ended]).to.eql(expected[whenFull]);
      });
    }
  }
});

describe('a string that is kept from a request', () => {
  const own = stoppedAfterEach();
  const PADDING = 'x'.repeat(15_000);
  // The usual test logger keeps every field in memory, which would distort the measurement.
  const SILENT = { adapters: { logger: { debug() {}, info() {}, warn() {}, error() {} } } };
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc');

  /** Returns how many more bytes of heap a call retains when it has 15 KB of padding than when it has none. */
  async function retainedBy(send, count = 300) {
    const heapGrowth = async (padding) => {
      collect();
      const before = process.memoryUsage().heapUsed;
      for (let index = 0; index < count; index++) await send(padding, index);
      collect();
      return process.memoryUsage().heapUsed - before;
    };
    await heapGrowth('');
    return ((await heapGrowth(PADDING)) - (await heapGrowth(''))) / count;
  }

  const form = { 'content-type': 'application/x-www-form-urlencoded' };
  const REQUESTS = {
    'a User-Agent': (shop, padding) => shop.enter('alice', { headers: { 'user-agent': `Browser/1.0 ${padding}` } }),
    'a forwarded address': (shop, padding) =>
      shop.enter('alice', { headers: { 'x-forwarded-for': `${padding},192.168.100.200` } }),
    "an application's slice of a header": (shop, padding) =>
      shop.visit((session, ctx) => session.login({ userId: ctx.get('x-user').slice(0, 20) }), {
        headers: { 'x-user': `a-user-with-a-long-name${padding}` },
      }),
    "a failed login's user ID": (shop, padding, index) =>
      shop.post('/sessions/login', {
        headers: form,
        body: `userId=somebody-else-${padding.length}-${index}&password=no&more=${padding}`,
      }),
  };
  for (const [name, send] of Object.entries(REQUESTS)) {
    it(`does not keep the whole request in memory when it is ${name}`, async () => {
      const shop = await own(startShop({ ...BEHIND_PROXY, 'users.throttle.max-failures': 1000 }, SILENT));
      expect(await retainedBy((padding, index) => send(shop, padding, index))).to.be.below(5000);
    });
  }

  it("does not keep a socket's whole User-Agent in memory", async () => {
    const lax = { 'websocket.session.max-sessions-per-user': -1, 'session.security.validate-user-agent': false };
    const shop = await own(startShop(lax, SILENT));
    const { cookie } = await shop.enter('alice');
    // Build each header only once. Otherwise the client, which is in this process too, keeps a copy for each socket.
    const [short, long] = ['', PADDING].map((padding) => ({
      cookie: `SESSION_ID=${cookie}`,
      'user-agent': `Browser/1.0 ${padding}`,
    }));
    const open = (padding) => own(stompClient(shop, { headers: padding ? long : short }));
    // With so few sockets, an unrelated change in the heap can spoil one measurement. A retained header spoils both.
    const first = await retainedBy(open, 100);
    expect(first < 7500 ? first : await retainedBy(open, 100)).to.be.below(7500);
  });
});
