import { expect } from 'chai';
import { SockJsHttpTransport } from '../../../src/adapters/stomp/transport/sockjs/http-transport.js';
import { SessionTable } from '../../../src/adapters/stomp/transport/sockjs/session-table.js';
import { stoppedAfterEach } from '../../support/machine.js';
import { spawnNode, startNode } from '../../support/nodes.js';
import { frame, rawSocket } from '../../support/sockets.js';
import { until } from '../../support/wait.js';
import { BEHIND_PROXY, expectError, forwardedFor } from '../http/fixture.js';
import { FOREIGN, socketsOf, sockJsByHand, tokenFor } from './access-fixture.js';

const CLOSE_FRAME = 'c[1000,"DISCONNECT"]';

describe('a SockJS session over HTTP', () => {
  const own = stoppedAfterEach();
  let node, cookie;
  const joined = async (config, start = startNode) => {
    node = await own(start(config));
    cookie = await tokenFor(node, 'alice');
    return (await own(sockJsByHand(node, { cookie }))).join('/sub/room');
  };
  /** Returns a session whose client has received the close frame. */
  const closed = async (...args) => {
    const session = await joined(...args);
    await session.send(frame('DISCONNECT'));
    expect((await session.poll()).text).to.equal(`${CLOSE_FRAME}\n`);
    return session;
  };

  it('is the same under any server part of the URL, and still belongs to its owner', async () => {
    const session = await joined();
    const at = (server, transport) => session.at(transport).replace('/000/', `/${server}/`);
    const json = [frame('SEND', { destination: '/pub/room' }, 'hello')];
    expect((await node.post(at('999', 'xhr_send'), { cookie, json })).status).to.equal(204);
    expectError(await node.post(at('123', 'xhr'), { cookie: await tokenFor(node, 'bob') }), 404, 'NOT_FOUND');
    expect((await node.post(at('x'.repeat(100), 'xhr'), { cookie })).text).to.include('hello');
  });

  describe('that has closed', () => {
    it('repeats its close frame on every transport, and refuses messages', async () => {
      const session = await closed();
      expect((await session.poll()).text).to.equal(`${CLOSE_FRAME}\n`);
      for (const transport of ['xhr_streaming', 'eventsource']) {
        const stream = await session.receive(transport);
        await until(() => stream.response.readableEnded);
        expect(stream.text.replace(/^h+|data:/, '').trim()).to.equal(CLOSE_FRAME);
      }
      expectError(await session.send('\n'), 404, 'NOT_FOUND');
    });

    it('gives its close frame to nobody else', async () => {
      const session = await closed(BEHIND_PROXY);
      const others = [
        forwardedFor('198.51.100.1'),
        { headers: { 'user-agent': 'Other' } },
        { cookie, headers: FOREIGN },
      ];
      for (const other of others) expectError(await session.poll(other), 404, 'NOT_FOUND');
    });

    it('holds no socket slot and no lease, and still answers on a node that is full', async () => {
      const session = await closed({ 'websocket.max-connections': 1 });
      await until(() => own(rawSocket(node)));
      await until(async () => (await socketsOf(node, 'alice')).length === 0);
      expect((await session.poll()).text).to.equal(`${CLOSE_FRAME}\n`);
    });

    it('gives the close frame to a client that returns after its last messages were given up', async () => {
      const session = await joined({ 'websocket.max-connections': 1 });
      await node.post('/sessions/logout', { cookie });
      await until(() => own(rawSocket(node)), 'the socket slot to be free');
      expect((await session.poll({})).text).to.equal('c[1008,"LOGOUT"]\n');
    });

    it('is forgotten after the disconnect delay, however often it is polled', async () => {
      const session = await closed({ 'websocket.sockjs.disconnect-delay-seconds': 1 });
      await until(async () => (await session.poll()).text === 'o\n');
    });

    it('does not keep the process from exiting', async () => {
      await closed({ 'websocket.sockjs.disconnect-delay-seconds': 3600 }, spawnNode);
      expect(await node.stop('SIGTERM')).to.equal(0);
    });

    it('is forgotten once 1,000 newer ones have closed, which leaves open sessions alone', () => {
      const table = new SessionTable(60_000);
      const open = (id) => {
        const httpTransport = new SockJsHttpTransport({ disconnectDelayMs: 60_000 }, () => table.retire(id));
        table.add(id, { httpTransport });
        return httpTransport;
      };
      open('open');
      for (let index = 0; index <= 1000; index++) {
        const transport = open(`closed-${index}`);
        transport.close(1000, 'DISCONNECT');
        transport.destroy();
      }
      const ids = ['open', 'closed-0', 'closed-1', 'closed-1000'];
      expect(ids.filter((id) => table.get(id))).to.eql(['open', 'closed-1', 'closed-1000']);
    });
  });
});
