import { expect } from 'chai';
import { stoppedAfterEach } from '../../support/machine.js';
import { startNode } from '../../support/nodes.js';
import { stompClient } from '../../support/sockets.js';
import { atOnce, until } from '../../support/wait.js';

export function sharesSockets(store, sockJsTransports = []) {
  const own = stoppedAfterEach();
  const startTwoNodes = async (more) =>
    Promise.all((await store.twoConfigs()).map((config) => own(startNode({ ...config, ...more }))));
  const signedIn = async (node, userId, options) =>
    own(stompClient(node, { token: (await node.create(userId)).token, ...options }));

  for (const sockJs of [undefined, ...sockJsTransports]) {
    it(`delivers messages and the closing notice over ${sockJs ? `SockJS ${sockJs}` : 'a WebSocket'}`, async () => {
      const [a, b] = await startTwoNodes();
      const [alice, bob] = [await signedIn(a, 'alice', { sockJs }), await signedIn(b, 'bob', { sockJs })];
      const [room, direct] = [await bob.subscribe('/sub/room'), await alice.subscribe('/user/queue/direct')];
      const text = '100% héllo 🙂 \u2028"\\\n';
      await alice.send('/pub/room', text);
      await bob.send('/user/alice/queue/direct', 'psst');
      await until(() => room.length > 0 && direct.length > 0);
      expect([room[0].body, room[0].headers.sender, direct[0].body]).to.eql([text, 'alice', 'psst']);

      await a.delete('/admin/sessions/user/bob', { admin: true });
      expect([await bob.closed(), bob.notices[0].code]).to.eql([1008, 'FORCE_LOGOUT']);
    });
  }

  it("closes a user's first socket with a notice when the fourth opens on the other node", async () => {
    const [a, b] = await startTwoNodes();
    const [bob, first] = [await signedIn(a, 'bob'), await signedIn(a, 'alice')];
    const notices = await first.subscribe('/user/queue/session');
    const newer = [await signedIn(b, 'alice'), await signedIn(a, 'alice'), await signedIn(b, 'alice')];

    expect(await first.closed()).to.equal(4000);
    const [{ timestamp, ...notice }, ...more] = notices.map(({ body }) => JSON.parse(body));
    const reason = 'Maximum session limit exceeded. New session connected.';
    expect([notice, more]).to.eql([{ type: 'SESSION_CLOSED', code: 'CONNECTION_LIMIT', reason }, []]);
    expect(timestamp).to.be.closeTo(Date.now(), 60_000);
    for (const socket of [bob, ...newer]) expect(await socket.send('/pub/room')).to.equal('receipt');
  });

  it("drops a user's 61st message in a minute, counted across both nodes", async () => {
    const [a, b] = await startTwoNodes();
    const [bob, ...alices] = [await signedIn(a, 'bob'), await signedIn(a, 'alice'), await signedIn(b, 'alice')];
    const room = await bob.subscribe('/sub/room');
    expect(await atOnce(60, (index) => alices[index % 2].send('/pub/room'))).to.eql(Array(60).fill('receipt'));

    for (const alice of alices) {
      const { retryAfter, ...error } = await alice.send('/pub/room', 'too many');
      const message = 'Rate limit exceeded. Max 60 messages per minute.';
      expect(error).to.eql({ type: 'ERROR', code: 'RATE_LIMIT_EXCEEDED', message });
      expect(retryAfter).to.be.within(1, 60);
      expect(await alice.subscribe('/sub/still-open')).to.eql([]);
    }
    await bob.send('/pub/room', 'last');
    await until(() => room.at(-1)?.body === 'last');
    expect(room).to.have.length(61);
  });

  it('keeps exactly three of 50 sockets that connect at once', async () => {
    const nodes = await startTwoNodes();
    const { token } = await nodes[0].create('alice');
    const sockets = await atOnce(50, (index) => own(stompClient(nodes[index % 2], { token })));
    const open = () => sockets.filter(({ closeCode }) => closeCode === undefined);
    await until(() => open().length <= 3);
    const listed = (await nodes[1].get('/admin/connections/user/alice', { admin: true })).body;
    expect(listed.map(({ connectionId }) => connectionId))
      .to.have.members(open().map(({ connected }) => connected.headers.session))
      .and.have.length(3);
    expect(sockets.filter(({ closeCode }) => closeCode === 4000)).to.have.length(47);
  });

  it('accepts a ticket from the other node, and only once', async () => {
    const nodes = await startTwoNodes({ 'websocket.session.max-sessions-per-user': -1 });
    const { ticket } = (await nodes[0].post('/sessions/ticket', await nodes[0].create('alice'))).body;
    const connect = (node, ticket) => own(stompClient(node, { query: `?ticket=${ticket}` }));
    expect((await connect(nodes[1], ticket)).connected).not.to.equal(undefined);
    expect(await (await connect(nodes[0], ticket)).closed()).to.equal(1008);

    const raced = (await nodes[0].post('/sessions/ticket', await nodes[0].create('bob'))).body.ticket;
    const sockets = await atOnce(10, (index) => connect(nodes[index % 2], raced));
    expect(sockets.filter(({ connected }) => connected)).to.have.length(1);
  });
}
