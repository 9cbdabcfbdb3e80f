// package.json replaces the optional `websocket` dependency of stompjs. Only its unused `overWS` needs that package,
// which would install native add-ons that change how `ws` runs in every test.
import { RxStomp, RxStompRPC } from '@stomp/rx-stomp';
import { expect } from 'chai';
import { firstValueFrom } from 'rxjs';
import Stomp from 'stompjs';
import WebSocket from 'ws';
import { startApp } from '../support/apps.js';
import { stoppedAfterEach } from '../support/machine.js';
import { SOCKET_PATH } from '../support/sockets.js';
import { atOnce, until } from '../support/wait.js';

const openWebSocket = (app, protocols) => new WebSocket(app.url.replace('http', 'ws') + SOCKET_PATH, protocols);

describe("rx-stomp's RxStompRPC", () => {
  const own = stoppedAfterEach();
  const CALLS = 10;
  const REPLY_QUEUES = {
    'its default settings': undefined,
    'a reply queue under /user': {
      replyQueueName: '/user/queue/replies',
      setupReplyQueue: (name, rxStomp) => rxStomp.watch(name),
    },
  };

  async function startCaller(app, token, rpcConfig) {
    const rxStomp = new RxStomp();
    rxStomp.configure({
      webSocketFactory: () => openWebSocket(app, ['v12.stomp']),
      connectHeaders: { 'X-Auth-Token': token },
    });
    rxStomp.activate();
    await firstValueFrom(rxStomp.connected$);
    const rpc = new RxStompRPC(rxStomp, rpcConfig);
    return {
      call: async (body, headers) => (await firstValueFrom(rpc.rpc({ destination: '/app/shout', body, headers }))).body,
      stop: () => rxStomp.deactivate(),
    };
  }

  const answer = ({ headers, body, reply }) =>
    reply({
      destination: headers['reply-to'],
      body: body.toUpperCase(),
      headers: { 'correlation-id': headers['correlation-id'] },
    });

  for (const [description, rpcConfig] of Object.entries(REPLY_QUEUES)) {
    describe(`with ${description}`, () => {
      async function start(handler) {
        const app = await own(startApp({}, (_router, { stomp }) => stomp.handle('/app/shout', handler)));
        const { token } = await app.create('alice');
        return atOnce(2, () => own(startCaller(app, token, rpcConfig)));
      }

      it('gets the answer to each concurrent call from two sockets of one user, in any order', async () => {
        const held = [];
        const callers = await start((message) => held.push(message));
        const answers = atOnce(2, (socket) => atOnce(CALLS, (call) => callers[socket].call(`s${socket} c${call}`)));
        await until(() => held.length === 2 * CALLS);
        held.reverse().forEach(answer);
        const expected = [0, 1].map((socket) => Array.from({ length: CALLS }, (_, call) => `S${socket} C${call}`));
        expect(await answers).to.eql(expected);
      });

      it("does not get the answer to the other socket's call with the same correlation ID", async () => {
        const held = [];
        const [one, other] = await start((message) => held.push(message));
        const headers = { 'correlation-id': 'same' };
        const answers = Promise.all([one.call('one', headers), other.call('other', headers)]);
        await until(() => held.length === 2);
        held.forEach(answer);
        expect(await answers).to.eql(['ONE', 'OTHER']);
      });

      it('gets an answer that the handler sends at once', async () => {
        const [caller] = await start(answer);
        expect(await caller.call('grüß dich 😀')).to.equal('GRÜSS DICH 😀');
      });
    });
  }
});

describe('a stompjs 2.x application that reconnects in its error callback', () => {
  const own = stoppedAfterEach();

  /** `clients` has one entry for each socket that the application has opened. */
  function startPage(app, token) {
    const page = { clients: [], errors: [], notices: [], receipts: [], connections: 0 };
    const connect = () => {
      const client = Stomp.over(openWebSocket(app, ['v10.stomp', 'v11.stomp']));
      page.clients.push(client);
      client.onreceipt = ({ headers }) => page.receipts.push(headers['receipt-id']);
      const onConnected = () => {
        page.connections++;
        client.subscribe('/user/queue/session', ({ body }) => page.notices.push(JSON.parse(body)));
      };
      client.connect({ 'X-Auth-Token': token }, onConnected, (error) => {
        page.errors.push(error);
        connect();
      });
    };
    connect();
    return Object.assign(page, { stop: () => page.clients.forEach((client) => client.disconnect()) });
  }

  /** Sends two messages, and returns once the page has handled the server's answers to both. */
  async function sendTwice(onExceeded, maxPerMinute, handler = () => undefined) {
    const rateLimit = { 'max-messages-per-minute': maxPerMinute, 'on-exceeded': onExceeded };
    const addHandler = (_router, { stomp }) => stomp.handle('/app/chat', handler);
    const app = await own(startApp({ websocket: { 'rate-limit': rateLimit } }, addHandler));
    const page = await own(startPage(app, (await app.create('alice')).token));
    await until(() => page.connections === 1);
    const [client] = page.clients;
    for (const body of ['first', 'second']) client.send('/app/chat', {}, body);
    // Frames are answered in order, and a SUBSCRIBE does not count toward the limit.
    client.subscribe('/topic/chat', () => undefined, { receipt: 'last' });
    await until(() => page.receipts.includes('last'));
    return { page, countSockets: async () => (await app.sessiond.sessions.listConnections('alice')).length };
  }

  it('keeps its one socket and gets a notice over the rate limit, with on-exceeded: notify', async () => {
    const { page, countSockets } = await sendTwice('notify', 1);
    expect(page.errors).to.eql([]);
    expect(page.notices).to.have.length(1);
    expect(page.notices[0]).to.include({
      type: 'MESSAGE_DROPPED',
      code: 'RATE_LIMIT_EXCEEDED',
      destination: '/app/chat',
    });
    expect(page.notices[0].retryAfter).to.be.within(1, 60);
    expect(await countSockets()).to.equal(1);
  });

  it('keeps its one socket and gets a notice when a handler refuses, with on-exceeded: notify', async () => {
    const { page, countSockets } = await sendTwice('notify', 2, ({ body, refuse }) => {
      if (body === 'second') refuse('Once is enough');
    });
    expect(page.errors).to.eql([]);
    expect(page.notices.map(({ code, reason }) => [code, reason])).to.eql([['MESSAGE_REFUSED', 'Once is enough']]);
    expect(await countSockets()).to.equal(1);
  });

  it('opens a second socket beside the first over the rate limit, with on-exceeded: drop', async () => {
    const { page, countSockets } = await sendTwice('drop', 1);
    await until(() => page.connections === 2);
    expect(page.errors.map(({ body }) => JSON.parse(body).code)).to.eql(['RATE_LIMIT_EXCEEDED']);
    expect(page.notices).to.eql([]);
    expect(await countSockets()).to.equal(2);
  });
});
