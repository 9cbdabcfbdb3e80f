import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect } from 'chai';
import { createSessiond } from 'sessiond';
import { storageBackendContract } from 'sessiond/testing';
import { MapBackend } from '../../examples/map-backend.js';
import { clientFor } from '../support/http.js';
import { stoppedAfterEach } from '../support/machine.js';
import { testConfig } from '../support/nodes.js';

describe('examples/map-backend.ts', () => {
  const own = stoppedAfterEach();

  storageBackendContract(it, () => ({ backend: new MapBackend() }));

  it('makes two nodes share sessions and their limit', async () => {
    const backend = new MapBackend();
    const start = async () => {
      const config = testConfig({ 'session.concurrency.maximum-sessions': 1, 'log.level': 'silent' });
      const sessiond = await own(createSessiond({ config, adapters: { backend } }));
      const server = await own(createServer(sessiond.handler()).listen(0, '127.0.0.1'));
      if (!server.listening) await once(server, 'listening');
      return clientFor(`http://127.0.0.1:${server.address().port}`);
    };
    const [one, other] = [await start(), await start()];
    const [first, second] = [await one.create('alice'), await other.create('alice')];
    expect(await other.verdict(first.token)).to.equal('SESSION_LIMIT');
    expect((await one.get('/sessions/validate', { cookie: second.token })).status).to.equal(200);
  });
});
