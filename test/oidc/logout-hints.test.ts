import { expect } from 'chai';
import { MemoryTickets } from '../../src/adapters/memory/memory-tickets.js';
import { startApp } from '../support/apps.js';
import { stompClient } from '../support/sockets.js';
import { until } from '../support/wait.js';
import { withFakeProvider } from './visitor.js';

describe('a stored ID token', () => {
  const { start, own } = withFakeProvider();
  const startWith = (ticketStore) => start({}, (config) => startApp(config, undefined, { adapters: { ticketStore } }));

  it('cannot be taken with a socket ticket, and is deleted when its session ends', async () => {
    const values = new Map();
    const take = async (key) => [values.get(key), values.delete(key)][0];
    const { provider, node, signIn } = await startWith({
      take,
      put: async (key, value) => void values.set(key, value),
    });
    const { token } = await signIn();
    const ticket = encodeURIComponent(`id-token:${token.split('.')[0]}`);
    expect((await own(stompClient(node, { query: `?ticket=${ticket}` }))).connected).to.equal(undefined);
    expect([...values.values()]).to.include(provider.idToken);
    await node.post('/sessions/logout', { cookie: token });
    await until(() => ![...values.values()].includes(provider.idToken));
  });

  it('does not fail the sign-in or the sign-out if it cannot be stored', async () => {
    const put = () => Promise.reject(new Error('The store is full'));
    const { provider, node, signIn } = await startWith(Object.assign(new MemoryTickets(), { put }));
    const { headers } = await (await signIn()).visitor.post(`${node.url}/sessions/sign-out`);
    expect(headers.location).to.equal(`${provider.issuer}/end?client_id=app`);
  });
});
