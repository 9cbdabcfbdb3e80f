import { expect } from 'chai';
import { startApp } from '../../support/apps.js';
import { needs, stoppedAfterEach } from '../../support/machine.js';
import { until } from '../../support/wait.js';
import { startClients, TRANSPORTS } from './clients.js';

const NOTICES = '/user/queue/session';
const MEMBERS = new Map([
  ['lobby', ['alice', 'bob']],
  ['staff', ['alice']],
  ['대화방', ['alice']],
]);

function addChat(_router, { stomp }) {
  stomp.onSubscribe('/topic/rooms/{room}', ({ params, user }) => MEMBERS.get(params.room).includes(user.userId));
  stomp.onSubscribe('/app/rooms/{room}/members', ({ params }) => MEMBERS.get(params.room));
  stomp.handle('/app/rooms/{room}', async ({ params, user, body, refuse }) => {
    if (body.trim() === '') refuse('Write something first: 내용');
    await stomp.publish({
      destination: `/topic/rooms/${params.room}`,
      body: { room: params.room, from: user.userId, text: body },
    });
  });
  stomp.handle('/app/echo', ({ headers, body, reply }) =>
    reply({ destination: '/queue/echo', body, headers: { 'correlation-id': headers['correlation-id'] } }),
  );
}

const bodiesOf = (events) => events.map(({ body }) => body);

describe("Spring's WebSocketStompClient", () => {
  needs('java', 'mvn');
  const own = stoppedAfterEach();
  let clients;

  before(async () => (clients = await startClients()));
  after(() => clients?.stop());

  for (const [transport, description] of Object.entries(TRANSPORTS)) {
    describe(`over ${description}`, () => {
      let app;

      beforeEach(async () => (app = await own(startApp({}, addChat))));

      const connect = (headers, httpHeaders) => own(clients.connect(app, transport, headers, httpHeaders));

      async function signIn(userId, ...destinations) {
        const { token } = await app.create(userId);
        const socket = await connect({ 'X-Auth-Token': token });
        for (const destination of destinations) expect(await socket.subscribe(destination)).to.equal('receipt');
        return Object.assign(socket, { token });
      }

      it('signs in with a token in the CONNECT frame', async () => {
        const { headers } = await (await signIn('alice')).first('connected');
        expect(headers).to.include({ version: '1.2', 'user-name': 'alice' });
      });

      it('signs in with a token in the headers of the handshake', async () => {
        const socket = await connect({}, { 'X-Auth-Token': (await app.create('alice')).token });
        expect((await socket.first('connected')).headers).to.include({ 'user-name': 'alice' });
        expect(await socket.subscribe('/topic/rooms/staff')).to.equal('receipt');
      });

      it('is told why it cannot connect without a token', async () => {
        const socket = await connect({});
        expect((await socket.first('error')).body).to.include({ code: 'NOT_FOUND' });
        expect(await socket.first('closed')).to.include({ code: 1008 });
        expect(socket.all('connected')).to.eql([]);
      });

      it("reaches a room's members through a {room} handler", async () => {
        const members = [await signIn('alice', '/topic/rooms/lobby'), await signIn('bob', '/topic/rooms/lobby')];
        await members[0].send('/app/rooms/lobby', 'Hello');
        for (const member of members)
          expect(bodiesOf(await member.messages('/topic/rooms/lobby'))).to.eql([
            { room: 'lobby', from: 'alice', text: 'Hello' },
          ]);
      });

      it('enters a guarded room as a member, and is refused and closed otherwise', async () => {
        const [alice, bob] = [await signIn('alice'), await signIn('bob')];
        expect(await alice.subscribe('/topic/rooms/staff')).to.equal('receipt');
        expect(await bob.subscribe('/topic/rooms/staff')).to.include({ code: 'FORBIDDEN' });
        expect(await bob.first('closed')).to.include({ code: 1008 });
      });

      it('gets an answer to a subscription under /app', async () => {
        const alice = await signIn('alice', '/app/rooms/lobby/members');
        expect(bodiesOf(await alice.messages('/app/rooms/lobby/members'))).to.eql([['alice', 'bob']]);
      });

      it("gets a reply with headers, which the user's other socket does not get", async () => {
        const [one, other] = [await signIn('alice', '/user/queue/echo'), await signIn('alice', '/user/queue/echo')];
        await one.send('/app/echo', 'first', { 'correlation-id': 'a:1' });
        await other.send('/app/echo', 'second', { 'correlation-id': 'b:2' });
        const repliesTo = async (socket) =>
          (await socket.messages('/user/queue/echo')).map(({ headers, body }) => [headers['correlation-id'], body]);
        expect(await repliesTo(one)).to.eql([['a:1', 'first']]);
        expect(await repliesTo(other)).to.eql([['b:2', 'second']]);
      });

      it("may subscribe under its own user ID, and not under another user's", async () => {
        const [alice, bob] = [await signIn('alice', '/user/alice/queue/x'), await signIn('bob')];
        await app.sessiond.stomp.publish({ userId: 'alice', destination: '/queue/x', body: 'For you' });
        expect(bodiesOf(await alice.messages('/user/alice/queue/x'))).to.eql(['For you']);
        expect(await bob.subscribe('/user/alice/queue/x')).to.include({ code: 'FORBIDDEN' });
      });

      it('stays usable after a handler has refused a message', async () => {
        const alice = await signIn('alice', '/topic/rooms/lobby');
        const refusal = await alice.send('/app/rooms/lobby', ' ');
        expect(refusal).to.include({ code: 'MESSAGE_REFUSED', message: 'Write something first: 내용' });
        expect((await alice.first('error')).headers).to.include({ message: refusal.message });
        expect(await alice.send('/app/rooms/lobby', 'Sorry')).to.equal('receipt');
        expect((await alice.messages('/topic/rooms/lobby')).map(({ body }) => body.text)).to.eql(['Sorry']);
        expect(alice.all('exception', 'transportError', 'closed')).to.eql([]);
      });

      it('gets one receipt for each frame, in order', async () => {
        const alice = await signIn('alice');
        await Promise.all([alice.subscribe('/topic/a'), alice.send('/topic/a', '1'), alice.send('/topic/a', '2')]);
        expect(alice.all('receipt').map(({ receipt }) => receipt)).to.eql(['r1', 'r2', 'r3']);
        expect(bodiesOf(await alice.messages('/topic/a', 2))).to.eql(['1', '2']);
      });

      it('keeps non-ASCII text whole in destinations, headers and bodies', async () => {
        const text = 'Grüße 안녕 😀 \u2028\uffff';
        const alice = await signIn('alice', '/topic/rooms/대화방', '/user/queue/echo');
        await alice.send('/app/rooms/대화방', text);
        await alice.send('/app/echo', text, { 'correlation-id': 'é😀' });
        expect(bodiesOf(await alice.messages('/topic/rooms/대화방'))).to.eql([{ room: '대화방', from: 'alice', text }]);
        const [{ headers, body }] = await alice.messages('/user/queue/echo');
        expect([headers['correlation-id'], body]).to.eql(['é😀', text]);
      });

      it('keeps the order of messages that fill several SockJS responses', async () => {
        const alice = await signIn('alice', '/topic/a');
        const bodies = Array.from({ length: 100 }, (_, index) => String(index).padEnd(2000, '.'));
        for (const body of bodies) await app.sessiond.stomp.publish({ destination: '/topic/a', body });
        expect(bodiesOf(await alice.messages('/topic/a', bodies.length))).to.eql(bodies);
      });

      it('gets the closing notice at a logout, and is then closed', async () => {
        const alice = await signIn('alice', NOTICES);
        await app.post('/sessions/logout', { token: alice.token });
        expect(await alice.first('closed')).to.include({ code: 1008 });
        const [notice, last] = alice.all('message', 'closed');
        expect(notice.body).to.include({ type: 'SESSION_CLOSED', code: 'LOGOUT' });
        expect(last.type).to.equal('closed');
      });
    });
  }

  it('stays connected on heartbeats alone, over every transport', async () => {
    const heartbeat = { 'interval-seconds': 1, 'timeout-seconds': 4 };
    const app = await own(startApp({ websocket: { heartbeat } }));
    // The transports run together, because each takes several seconds.
    const checks = Object.keys(TRANSPORTS).map(async (transport) => {
      const headers = { 'X-Auth-Token': (await app.create(transport)).token, 'heart-beat': '1000,1000' };
      const socket = await own(clients.connect(app, transport, headers));
      // Five intervals outlast the server's timeout, and the three intervals after which Spring gives up.
      const counts = () => [socket.all('heartbeatSent').length, socket.all('heartbeatReceived').length];
      await until(() => Math.min(...counts()) >= 5, `five heartbeats in each direction over ${transport}`);
      expect(await socket.send('/topic/a', 'Still here'), transport).to.equal('receipt');
      expect(socket.all('exception', 'transportError', 'closed'), transport).to.eql([]);
    });
    await Promise.all(checks);
  });
});
