import { once } from 'node:events';
import { expect } from 'chai';
import { stoppedAfterEach } from '../../support/machine.js';
import { startNode } from '../../support/nodes.js';
import { frame, rawSocket, SOCKET_PATH } from '../../support/sockets.js';
import { until } from '../../support/wait.js';
import { BEHIND_PROXY, expectError, forwardedFor } from '../http/fixture.js';
import { connectFrame, FOREIGN, socketsOf, sockJsByHand, tokenFor } from './access-fixture.js';

describe('SockJS', () => {
  const own = stoppedAfterEach();
  let node, cookie;
  /** Returns a SockJS session for Alice that is subscribed to /sub/room. */
  const joined = async (config) => {
    node = await own(startNode(config));
    cookie = await tokenFor(node, 'alice');
    return (await own(sockJsByHand(node, { cookie }))).join('/sub/room');
  };
  const publish = (body) => node.post('/admin/messages', { admin: true, json: { destination: '/sub/room', body } });
  const untilGone = () => until(async () => (await socketsOf(node, 'alice')).length === 0);

  it('responds to /info and preflights for any origin, and refuses a request that fits no session', async () => {
    const session = await joined();
    const info = await node.get(`${SOCKET_PATH}/info?t=1`, { headers: FOREIGN });
    expect(info.body).to.include({ websocket: true, cookie_needed: true });
    const preflight = await node.send('OPTIONS', session.at('xhr_send'), { headers: FOREIGN });
    expect(preflight.status).to.equal(204);
    for (const { headers } of [info, preflight])
      expect(headers['access-control-allow-origin']).to.equal(FOREIGN.origin);
    expectError(await node.get(session.at('websocket')), 400, 'INVALID_REQUEST');
    expectError(await sockJsByHand(node).send('\n'), 404, 'NOT_FOUND');
  });

  it('refuses the wrong method with an empty 405, also in an upgrade', async () => {
    const session = await joined();
    const upgrade = { headers: { connection: 'Upgrade', upgrade: 'websocket' } };
    for (const [{ status, headers, text }, allow] of [
      [await node.get(session.at('xhr_send')), 'POST, OPTIONS'],
      [await node.post(session.at('websocket')), 'GET, OPTIONS'],
      [await node.post(session.at('websocket'), upgrade), 'GET'],
      [await node.post(SOCKET_PATH, upgrade), 'GET'],
    ]) {
      expect([status, headers.allow, headers['content-type'], text]).to.eql([405, allow, undefined, '']);
    }
  });

  it('lets a preflight be cached for a year, and allows only the headers that it asks for', async () => {
    const session = await joined();
    const preflight = async (headers) => (await node.send('OPTIONS', session.at('xhr'), { headers })).headers;
    const headers = await preflight({ ...FOREIGN, 'access-control-request-headers': 'x-auth-token' });
    expect(headers).to.include({
      'access-control-allow-headers': 'x-auth-token',
      'access-control-max-age': '31536000',
      'cache-control': 'public, max-age=31536000',
      vary: 'Origin, Access-Control-Request-Headers',
    });
    expect(Date.parse(headers.expires)).to.be.above(Date.now() + 364 * 86_400_000);
    expect(await preflight(FOREIGN)).not.to.have.property('access-control-allow-headers');
  });

  it("forbids caching of every other response, and gives each the protocol's content type", async () => {
    node = await own(startNode());
    const session = await own(sockJsByHand(node));
    for (const [{ headers }, type] of [
      [await node.get(`${SOCKET_PATH}/info`), 'application/json; charset=UTF-8'],
      [await session.poll(), 'application/javascript; charset=UTF-8'],
      [await session.send([]), 'text/plain; charset=UTF-8'],
      [(await session.receive('eventsource')).response, 'text/event-stream'],
    ]) {
      const notCached = 'no-store, no-cache, no-transform, must-revalidate, max-age=0';
      expect(headers).to.include({ 'cache-control': notCached, 'content-type': type });
    }
  });

  it('refuses a POST that is not a list of strings, and keeps the session open', async () => {
    const session = await joined();
    expectError(await session.send([], { cookie, body: '' }), 500, 'INVALID_REQUEST', 'Payload expected.');
    expectError(await session.send([], { cookie, body: '[' }), 500, 'INVALID_REQUEST', 'Broken JSON encoding.');
    for (const body of ['[1]', '{}', 'null', '[["a"]]', Buffer.from('["\xff"]', 'latin1')]) {
      expectError(await session.send([], { cookie, body }), 400, 'INVALID_REQUEST');
    }
    await session.send([...frame('SEND', { destination: '/pub/room' }, 'in pieces')]);
    expect((await session.poll()).text).to.include('in pieces');
  });

  it('binds a session that authenticated in CONNECT to its address', async () => {
    node = await own(startNode(BEHIND_PROXY));
    const session = await own(sockJsByHand(node, forwardedFor('192.0.2.1')));
    await session.join('/sub/room', { 'X-Auth-Token': await tokenFor(node, 'alice') });
    const send = frame('SEND', { destination: '/pub/room' }, 'hello');
    expectError(await session.send(send, forwardedFor('192.0.2.2')), 404, 'NOT_FOUND');
    expect((await session.send(send)).status).to.equal(204);
  });

  it('closes its WebSocket with 1002 and no further frame for a message that is not a list of strings', async () => {
    node = await own(startNode());
    const socket = await own(rawSocket(node, { path: sockJsByHand(node).at('websocket') }));
    socket.ws.send(connectFrame());
    const [code, reason] = await once(socket.ws, 'close');
    expect([code, String(reason)]).to.eql([1002, 'A SockJS message must be a JSON list of strings']);
    expect(socket.received.map(({ text }) => text)).to.eql(['o']);
  });

  for (const [what, kib] of [
    ['a frame over the limit', 65],
    ['a POST larger than the buffer', 600],
  ]) {
    it(`closes with 1009 for ${what}`, async () => {
      const session = await joined();
      const stream = await session.receive('xhr_streaming');
      const { status } = await session.send(frame('SEND', { destination: '/pub/room' }, 'x'.repeat(kib * 1024)));
      expect([status, (await stream.awaits(/^c\[(\d+)/m))[1]]).to.eql([204, '1009']);
    });
  }

  it('keeps message-cache-size messages between polls, and closes with 1013 at one more', async () => {
    const session = await joined({ 'websocket.sockjs.message-cache-size': 3 });
    for (const body of ['m-a', 'm-b', 'm-c']) await publish(body);
    expect((await session.poll()).text.match(/m-./g)).to.eql(['m-a', 'm-b', 'm-c']);
    for (const body of ['m-d', 'm-e', 'm-f', 'm-g']) await publish(body);
    expect((await session.poll()).text.match(/m-./g)).to.eql(['m-d', 'm-e', 'm-f']);
    expect((await session.poll()).text).to.equal('c[1013,"SLOW_READER"]\n');
  });

  it('drops a session that has no receiving request during the disconnect delay, and keeps the others', async () => {
    node = await own(startNode({ 'websocket.sockjs.disconnect-delay-seconds': 0.1 }));
    const [reading, absent] = [await own(sockJsByHand(node)), sockJsByHand(node)];
    await reading.receive('eventsource');
    await absent.poll();
    await until(async () => (await absent.send([])).status === 404);
    expect((await reading.send([])).status).to.equal(204);
  });

  it('releases the connection lease of a client that aborts its stream', async () => {
    const session = await joined();
    (await session.receive('xhr_streaming')).response.destroy();
    await untilGone();
    expect((await session.send('\n')).status).to.equal(404);
  });

  for (const transport of ['xhr_streaming', 'eventsource']) {
    it(`ends a response of ${transport} at the stream limit, and loses nothing before the next`, async () => {
      const session = await joined({ 'websocket.sockjs.stream-limit-kb': 1 });
      const first = await session.receive(transport);
      for (const body of ['m-a', 'm-b'.padEnd(1024), 'm-c']) await publish(body);
      await until(() => first.response.readableEnded);
      expect(first.text.match(/m-./g)).to.eql(['m-a', 'm-b']);
      expect((await (await session.receive(transport)).awaits(/m-./))[0]).to.equal('m-c');
    });
  }

  it('refuses a second receiving request, and keeps using the first', async () => {
    const session = await joined();
    const stream = await session.receive('xhr_streaming');
    expect((await session.poll()).text).to.match(/^c\[2010,/);
    await publish('still here');
    await stream.awaits(/still here/);
  });

  it("serves a session's later requests only to the holder of its cookie", async () => {
    const session = await joined();
    await publish('private');
    for (const other of [{}, { cookie: await tokenFor(node, 'bob') }, { cookie, headers: FOREIGN }]) {
      expectError(await session.poll(other), 404, 'NOT_FOUND');
      expectError(await session.send(frame('DISCONNECT'), other), 404, 'NOT_FOUND');
    }
    expect((await session.poll({ cookie, headers: { 'user-agent': 'Updated' } })).text).to.include('private');
  });

  it('delivers the closing notice to a browser whose cookie the logout has cleared', async () => {
    const session = await joined();
    await node.post('/sessions/logout', { cookie });
    await untilGone();
    expect((await session.poll({})).text).to.match(/SESSION_CLOSED.*LOGOUT/);
    expect((await session.poll({})).text).to.equal('c[1008,"LOGOUT"]\n');
  });

  it("does not reveal a closing session's last messages to anyone else", async () => {
    const session = await joined(BEHIND_PROXY);
    await publish('private');
    await node.post('/sessions/logout', { cookie });
    await untilGone();
    const elsewhere = forwardedFor('198.51.100.1');
    for (const other of [elsewhere, { headers: { 'user-agent': 'Other' } }, { cookie, headers: FOREIGN }]) {
      expectError(await session.poll(other), 404, 'NOT_FOUND');
    }
    expect((await session.poll({ cookie, ...elsewhere })).text).to.include('private');
  });
});
