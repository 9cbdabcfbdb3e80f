import { expect } from 'chai';
import { stoppedAfterEach } from '../../support/machine.js';
import { startNode } from '../../support/nodes.js';
import { stompClient } from '../../support/sockets.js';
import { until } from '../../support/wait.js';

const admin = { admin: true };

/** Repeats a request until it gets another answer than 503. The timeout is so short that a busy machine may cause one. */
function served(send) {
  return until(async () => {
    const response = await send();
    return response.status !== 503 && response;
  });
}

/** No outage ends before its requests have been answered, so only `session.store-timeout` can have ended their wait. */
export function survivesOutages(store) {
  const own = stoppedAfterEach();
  let start, cookie, leaving, signedOut;

  beforeEach(async () => {
    const [config] = await store.twoConfigs();
    start = () => own(startNode({ ...config, 'session.store-timeout': '500ms' }));
    const patient = await startNode(config);
    const login = async () => (await patient.login('alice')).cookie;
    [cookie, leaving, signedOut] = [await login(), await login(), await login()];
    await patient.post('/sessions/logout', { cookie: signedOut });
    await patient.stop();
  });

  async function during(outage, work) {
    const end = await outage();
    try {
      return await work();
    } finally {
      await end();
    }
  }

  async function expectUnavailable(node, { canRead = false } = {}) {
    const reads = () => [
      node.get('/sessions/current', { cookie }),
      node.get('/sessions/validate', { cookie }),
      node.get('/sessions/validate', { cookie: signedOut }),
      node.get('/admin/sessions', admin),
      node.get('/admin/sessions/stats', admin),
    ];
    const [socket, live, ...responses] = await Promise.all([
      own(stompClient(node, { token: cookie })),
      node.get('/health/live'),
      node.get('/health/ready'),
      node.login('bob'),
      node.post('/sessions/refresh', { cookie }),
      node.post('/sessions/logout', { cookie: leaving }),
      ...(canRead ? [] : reads()),
    ]);
    expect([live.status, socket.connected]).to.eql([200, undefined]);
    for (const { status, body, headers, setCookie } of responses) {
      expect([status, body?.code, headers['retry-after'], setCookie]).to.eql([
        503,
        'STORE_UNAVAILABLE',
        '1',
        undefined,
      ]);
    }
    const messages = node.logs().map(({ msg }) => msg);
    expect(messages).to.include(`${store.title} connection failed during session operation`);
    expect(messages.join()).not.to.include('Redis');
  }

  async function expectRecovered(node, { isEmpty = false } = {}) {
    await served(() => node.get('/health/ready'));
    expect((await served(() => node.post('/sessions/refresh', { cookie }))).status).to.equal(isEmpty ? 401 : 200);
    expect((await served(() => node.get('/sessions/validate', { cookie: signedOut }))).status).to.equal(401);
    expect((await served(() => node.login('root'))).status).to.equal(200);
  }

  it('returns 503 while the store does not answer, and accepts the same cookie afterwards', async () => {
    const node = await start();
    await expectRecovered(node);
    await during(store.stall, () => expectUnavailable(node, { canRead: store.readsWhileStalled }));
    await expectRecovered(node);
  });

  it('returns 503 while the store is down, lets a node start meanwhile, and recovers', async () => {
    const nodes = store.stopsOnlyUnused ? [] : [await start()];
    for (const node of nodes) await expectRecovered(node);
    await during(store.stop, async () => {
      nodes.push(await start());
      await Promise.all(nodes.map((node) => expectUnavailable(node)));
    });
    for (const node of nodes) await expectRecovered(node, { isEmpty: store.forgetsWhenStopped });
  });
}
