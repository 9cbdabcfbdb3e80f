import { expect } from 'chai';
import { startApp } from '../../support/apps.js';
import { stoppedAfterEach } from '../../support/machine.js';
import { stompClient } from '../../support/sockets.js';
import { atOnce, until } from '../../support/wait.js';

export function sharesRooms(store) {
  const own = stoppedAfterEach();
  const connect = async (app, userId) => own(stompClient(app, { token: (await app.create(userId)).token }));
  const startTwoApps = async (more) =>
    Promise.all((await store.twoConfigs()).map((config) => own(startApp({ ...config, ...more }))));
  const eventsOf = (apps, name) => {
    const events = [];
    for (const app of apps) app.sessiond.events.on(name, (event) => events.push(event));
    return events;
  };
  const totalsOf = (events) => events.map(({ totalSessions }) => totalSessions).sort();

  it('unsubscribes a member on every node before the next message, and nobody else', async () => {
    const [a, b] = await startTwoApps();
    const sockets = [await connect(a, 'alice'), await connect(b, 'alice'), await connect(b, 'bob')];
    const rooms = await Promise.all(sockets.map((socket) => socket.subscribe('/topic/room')));
    const lobbies = await Promise.all(sockets.map((socket) => socket.subscribe('/topic/lobby')));
    await a.sessiond.stomp.unsubscribe('alice', '/topic/room');
    for (const destination of ['/topic/room', '/topic/lobby'])
      await a.sessiond.stomp.publish({ destination, body: '' });
    await until(() => lobbies.every((lobby) => lobby.length === 1));
    expect(rooms.map(({ length }) => length)).to.eql([0, 0, 1]);
  });

  it('reports each socket once, with a total of its own, and lists who is online', async () => {
    const apps = await startTwoApps({ 'websocket.session.max-sessions-per-user': -1 });
    const [connected, disconnected] = ['connected', 'disconnected'].map((name) => eventsOf(apps, `socket.${name}`));
    const sockets = await atOnce(6, (index) => connect(apps[index % 2], 'alice'));
    const ids = sockets.map((socket) => socket.connected.headers.session);
    expect(totalsOf(connected)).to.eql([1, 2, 3, 4, 5, 6]);
    expect(totalsOf(apps.flatMap((app) => app.logs()).filter(({ msg }) => msg === 'Session registered'))).to.eql([
      1, 2, 3, 4, 5, 6,
    ]);

    const pages = await atOnce(
      2,
      async (page) => (await apps[page].get(`/admin/connections?pageSize=4&page=${page}`, { admin: true })).body,
    );
    expect(pages[1]).to.include({ totalElements: 6, totalPages: 2, number: 1 });
    expect(pages.flatMap(({ content }) => content.map(({ connectionId }) => connectionId))).to.have.members(ids);
    expect(pages[0].content[0])
      .to.have.keys('userId', 'connectionId', 'sessionId', 'connectedAt')
      .and.include({ userId: 'alice' });
    expect((await apps[0].get('/admin/connections')).status).to.equal(401);

    await Promise.all(sockets.map((socket) => socket.stop()));
    await until(() => disconnected.length === 6);
    expect(totalsOf(disconnected)).to.eql([0, 1, 2, 3, 4, 5]);
    expect(disconnected.map(({ userId, connectionId }) => `${userId} ${connectionId}`)).to.have.members(
      ids.map((id) => `alice ${id}`),
    );
  });

  it('does not report that a user has left when a new socket evicts their only one', async () => {
    const apps = await startTwoApps({ 'websocket.session.max-sessions-per-user': 1 });
    const [connected, disconnected] = ['connected', 'disconnected'].map((name) => eventsOf(apps, `socket.${name}`));
    for (const app of apps) await connect(app, 'alice');
    await until(() => disconnected.length === 1);
    expect([totalsOf(connected), totalsOf(disconnected)]).to.eql([[1, 1], [1]]);
  });

  it('lets a node that shuts down publish who has left', async () => {
    const [a, b] = await startTwoApps();
    a.sessiond.events.on('socket.disconnected', ({ userId }) =>
      a.sessiond.stomp.publish({ destination: '/topic/left', body: userId }),
    );
    const inbox = await (await connect(b, 'bob')).subscribe('/topic/left');
    await connect(a, 'alice');
    await a.stop();
    expect((await until(() => inbox[0])).body).to.equal('alice');
  });
}
