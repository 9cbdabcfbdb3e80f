import { expect } from 'chai';
import { rejection, until } from '../support/wait.js';
import { bodiesOf, withStompApp } from './stomp-fixture.js';

describe('a STOMP handler', () => {
  const chat = withStompApp();
  const { start, connect, settled } = chat;

  it("runs for a pattern in Spring's syntax, and the raw message is neither relayed nor accepted directly", async () => {
    const [stomp, rooms] = [await start(), []];
    stomp.handle('/app/rooms/{room}', ({ params }) => rooms.push(params.room));
    const alice = await connect('alice');
    const inbox = await alice.subscribe('/topic/rooms/1');
    await alice.send('/app/rooms/1', 'raw');
    expect(await (await connect('bob')).send('/topic/rooms/1', 'raw')).to.include({ code: 'FORBIDDEN' });
    expect([rooms, await settled(inbox, '/topic/rooms/1')]).to.eql([['1'], []]);
  });

  it('is chosen by the most specific Spring pattern, and by the first of the other patterns', async () => {
    const [stomp, used] = [await start(), []];
    const patterns = [
      '/app/**',
      '/app/{a}/**',
      '/app/{a}/*',
      '/app/r/{a}',
      '/app/r/{a:\\d+}',
      '/app/r/list',
      '/pub/:a',
      '/pub/list',
    ];
    for (const pattern of patterns) stomp.handle(pattern, () => used.push(pattern));
    const alice = await connect('alice');
    for (const to of ['/app', '/app/x/y/z', '/app/x/y', '/app/r/x', '/app/r/7', '/app/r/list', '/pub/list'])
      await alice.send(to);
    expect(used).to.eql(patterns.slice(0, -1));
  });

  it('cannot be added with a pattern that would never be used', async () => {
    const stomp = await start();
    const add =
      (method, pattern, callback = () => undefined) =>
      () =>
        stomp[method](pattern, callback);
    stomp.handle('/app/{a}', () => undefined);
    expect(add('handle', '/app/:b')).to.throw('already has a handler');
    expect(add('handle', '/app/a', 'text')).to.throw('needs a function');
    for (const pattern of ['/chat.send', 'app/a', '/app/{a', '/app/a\n', /app/, undefined]) {
      for (const method of ['handle', 'onSubscribe'])
        expect(add(method, pattern), String(pattern)).to.throw().with.property('code', 'INVALID_REQUEST');
    }
    expect(add('onSubscribe', '/user/errors')).to.throw('must continue with');
  });

  it("replies to the asking socket, and not to the user's others", async () => {
    const [stomp, delivered] = [await start(), []];
    stomp.handle('/app/ask', ({ body, headers, reply }) => {
      delivered.push(reply({ destination: body, body: { ok: true }, headers: { id: headers.id, absent: undefined } }));
    });
    const [phone, laptop] = [await connect('alice'), await connect('alice')];
    const [asked, other] = [await phone.subscribe('/user/queue/a'), await laptop.subscribe('/user/queue/a')];
    const shared = await phone.subscribe('/queue/a');
    for (const to of ['/queue/a', '/user/queue/a', '/user/alice/queue/a', '/queue/b'])
      await phone.send('/app/ask', to, { id: '7' });

    expect(delivered).to.eql([true, true, true, false]);
    expect(bodiesOf(asked)).to.eql(Array(3).fill('{"ok":true}'));
    expect(asked[0].headers).to.include({ destination: '/user/queue/a', id: '7' }).and.not.have.property('absent');
    expect([await settled(other, '/queue/a', 'alice'), shared]).to.eql([[], []]);
    expect(await phone.send('/app/ask', '/user/bob/queue/a')).to.include({ code: 'INTERNAL_ERROR' });
    expect(chat.app.logs().at(-1).reason).to.include('The reply cannot be sent');
  });

  it('refuses a message with its own text, logs no error, and keeps the socket open', async () => {
    (await start()).handle('/app/a', ({ body, refuse }) => body === 'fine' || refuse(`No: ${body}`));
    const alice = await connect('alice');
    expect(await alice.send('/app/a', 'é\nx:y')).to.eql({
      type: 'ERROR',
      code: 'MESSAGE_REFUSED',
      message: 'No: é\nx:y',
    });
    expect(await alice.send('/app/a', 'fine')).to.equal('receipt');
    expect(chat.app.logs().filter(({ level }) => level === 'error')).to.eql([]);
  });

  it('does not keep a user online by never finishing', async () => {
    const stomp = await start({ 'websocket.session.hook-timeout-seconds': 0.1 });
    let isRunning = false;
    stomp.handle('/app/a', () => new Promise(() => (isRunning = true)));
    const alice = await connect('alice');
    alice.client.publish({ destination: '/app/a' });
    await until(() => isRunning);
    expect((await chat.app.sessiond.sessions.listOnline()).totalElements).to.equal(1);
    await alice.stop();
    await until(async () => (await chat.app.sessiond.sessions.listOnline()).totalElements === 0);
  });

  describe('under on-exceeded: notify', () => {
    const NOTIFY = { 'websocket.rate-limit': { onExceeded: 'notify', maxMessagesPerMinute: 2 } };

    it('reports every dropped message as a notice, with no ERROR frame and no receipt', async () => {
      const stomp = await start(NOTIFY);
      stomp.handle('/app/no', ({ refuse }) => refuse('No'));
      stomp.handle('/app/broken', () => Promise.reject(new Error('private')));
      const alice = await connect('alice');
      const [notices, receipts] = [await alice.subscribe('/user/queue/session'), []];
      alice.client.watchForReceipt('r', (frame) => receipts.push(frame));
      for (const destination of ['/app/no', '/app/broken', '/app/a'])
        alice.client.publish({ destination, headers: { receipt: 'r' } });
      await alice.subscribe('/topic/still-open');

      const [refused, failed, dropped] = bodiesOf(notices).map((body) => JSON.parse(body));
      expect(refused).to.include({ type: 'MESSAGE_DROPPED', code: 'MESSAGE_REFUSED', reason: 'No', receiptId: 'r' });
      expect(failed).to.include({ code: 'INTERNAL_ERROR', destination: '/app/broken' });
      expect(dropped).to.include({ type: 'MESSAGE_DROPPED', code: 'RATE_LIMIT_EXCEEDED', destination: '/app/a' });
      expect(dropped.retryAfter).to.be.within(1, 60);
      expect([alice.errors, receipts]).to.eql([[], []]);
    });

    it('still closes a socket that floods', async () => {
      await start(NOTIFY);
      const alice = await connect('alice');
      for (let count = 0; count < 102; count++) alice.client.publish({ destination: '/app/a' });
      expect([await alice.closed(), alice.notices.length, alice.errors.length]).to.eql([1008, 99, 1]);
    });
  });
});

describe('the headers of a publication', () => {
  const chat = withStompApp();
  const post = (json) =>
    chat.app.post('/admin/messages', { admin: true, json: { destination: '/topic/a', body: '', ...json } });

  it('reach subscribers as text, from the library and from the admin route', async () => {
    const stomp = await chat.start();
    const inbox = await (await chat.connect('alice')).subscribe('/topic/a');
    const headers = { note: 'é\nsender:root', priority: 7, urgent: true, 'Content-Type': 'text/xml' };
    await stomp.publish({ destination: '/topic/a', body: '', headers });
    expect((await post({ headers })).status).to.equal(202);
    await until(() => inbox.length === 2);
    for (const message of inbox) {
      expect(message.headers).to.include({
        note: 'é\nsender:root',
        priority: '7',
        urgent: 'true',
        'content-type': 'text/xml',
      });
      expect(message.headers).to.not.have.property('sender');
    }
  });

  it('are refused if only the server may set them, or if no frame could carry them', async () => {
    const stomp = await chat.start();
    const reserved = ['destination', 'message-id', 'subscription', ' Sender', 'ack', 'content-length', '', 'a\nb'];
    const tooMany = Object.fromEntries(Array.from({ length: 129 }, (_, index) => [`h${index}`, '']));
    for (const headers of [
      ...reserved.map((name) => ({ [name]: 'x' })),
      { a: '\0' },
      { a: '\ud83d' },
      { a: null },
      { a: {} },
      ['a'],
      'a',
      tooMany,
    ]) {
      expect((await post({ headers })).status, JSON.stringify(headers)).to.equal(400);
      expect(await rejection(stomp.publish({ destination: '/topic/a', body: '', headers }))).to.include({
        code: 'INVALID_REQUEST',
      });
    }
    expect((await post({ contentType: 'text/xml', headers: { 'content-type': 'text/csv' } })).status).to.equal(400);
    expect((await post({ headers: { a: 'x'.repeat(65 * 1024) } })).status).to.equal(413);
  });
});
