import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { auditRows, startNode } from '../../support/nodes.js';
import { storageFor } from '../../support/storage.js';
import { until } from '../../support/wait.js';

const ZOE = { userId: 'zoë/名', username: 'Zoë 🙂', roles: ['ROLE_USER', 'ROLE_X'] };
const admin = { admin: true };

export function storedFixture(name) {
  return JSON.parse(readFileSync(new URL(`../../fixtures/stored/v1/${name}`, import.meta.url), 'utf8'));
}

/** Checks a store that holds the sample of version 1 of the engine's records. Their lifetimes are decades. */
export async function expectVersion1(config, { live, ended }, own) {
  const node = await own(startNode({ ...config, 'session.concurrency.maximum-sessions': 1 }));
  const { content, totalElements } = (await node.get('/admin/sessions', admin)).body;
  expect(totalElements).to.equal(1);
  const [{ sessionId, ...row }] = content;
  expect(row).to.include({ userId: ZOE.userId, ipAddress: '127.0.0.1', userAgent: 'Browser/1.0' });
  expect((await node.get('/sessions/current', { cookie: live })).body).to.deep.include(ZOE);
  expect((await node.get(`/admin/sessions/${sessionId}/attributes`, admin)).body).to.eql({
    cart: [1, { name: 'tea 🙂' }],
    count: 5e9,
  });
  expect((await node.get('/admin/sessions/stats', admin)).body.topUsers).to.eql([
    { userId: ZOE.userId, sessionCount: 1 },
  ]);
  expect(await node.verdict(ended)).to.equal('LOGOUT');

  const { markers, lock, rateLimiter, ticketStore } = await own(storageFor(config));
  expect(await markers.has('import:old-cookie')).to.equal(true);
  expect(await lock.acquire('report', 'another owner', 1000)).to.equal(false);
  expect(await rateLimiter.peek('login:bob')).to.include({ count: 1 });
  expect(await ticketStore.take('hash')).to.equal(sessionId);

  await node.create(ZOE.userId);
  expect(await node.verdict(live)).to.equal('SESSION_LIMIT');
  const types = async (query) =>
    (await auditRows(node, query))
      .map(({ eventType }) => eventType)
      .sort()
      .join();
  await until(async () => (await types(`sessionId=${sessionId}`)) === 'EVICTED,LOGIN');
  await until(async () => (await types('userId=bob')) === 'LOGIN,LOGOUT');
  await until(async () => (await types('userId=carol')) === 'SECURITY_VIOLATION');
}
