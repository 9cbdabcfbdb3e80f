import { expect } from 'chai';
import sinon from 'sinon';
import { storageFor } from '../support/storage.js';
import { rejection, until } from '../support/wait.js';
import { bodiesOf, slowHook, withStompApp } from './stomp-fixture.js';

describe('a subscription hook', () => {
  const chat = withStompApp();
  const { start, connect, settled } = chat;
  const attempt = async (userId, destination) => {
    const socket = await connect(userId);
    const { code } = await socket.subscribe(destination).catch((error) => error);
    return code ? `${code} ${await socket.closed()}` : 'allowed';
  };

  it('admits only those whom every matching hook allows', async () => {
    const stomp = await start();
    stomp.onSubscribe('/topic/**', () => true);
    stomp.onSubscribe('/topic/rooms/{room}', async ({ params, user }) => params.room === user.userId);
    expect(await attempt('alice', '/topic/rooms/alice')).to.equal('allowed');
    expect(await attempt('bob', '/topic/rooms/alice')).to.equal('FORBIDDEN 1008');
    expect(await attempt('bob', '/topic/lobby')).to.equal('allowed');
  });

  it('also refuses with what a lookup returns when it finds nothing', async () => {
    const results = [null, 0, '', undefined];
    (await start()).onSubscribe('/topic/{index}', ({ params }) => results[params.index]);
    const outcomes = await Promise.all(results.map((_, index) => attempt(`user${index}`, `/topic/${index}`)));
    expect(outcomes).to.eql([...Array(3).fill('FORBIDDEN 1008'), 'allowed']);
  });

  it('keeps an answer from a user for whom an earlier or later guard finds nothing', async () => {
    const stomp = await start();
    const guard = ({ params }) => JSON.parse(params.result);
    stomp.onSubscribe('/app/before/{result}', guard);
    stomp.onSubscribe('/app/**', ({ reply }) => reply({ body: 'private' }));
    stomp.onSubscribe('/app/after/{result}', guard);
    for (const rest of ['before/null', 'before/0', 'after/null', 'after/0'])
      expect(await attempt('bob', `/app/${rest}`), rest).to.equal('FORBIDDEN 1008');
  });

  for (const destination of ['/topic/a', '/app/a']) {
    it(`decides again on ${destination} if the roles changed while it was running`, async () => {
      const { hook, called, decide } = slowHook(({ reply }) => reply({ body: 'private' }));
      (await start()).onSubscribe(destination, hook);
      const [alice, inbox] = [await connect('alice', { roles: ['A'] }), []];
      chat.stomp.onSubscribe('/topic/staff', ({ user }) => user.roles.includes('A'));
      const [notices] = [await alice.subscribe('/user/queue/session'), await alice.subscribe('/topic/staff')];
      alice.client.subscribe(destination, (message) => inbox.push(message));
      await called();
      await chat.app.sessiond.sessions.setRoles('alice', []);
      await until(() => notices.length > 0);
      decide(true);
      await called();
      decide(false);
      expect([await alice.closed(), inbox]).to.eql([1008, []]);
    });
  }

  it('runs at most 1,000 times a minute for one user', async () => {
    const hook = sinon.spy();
    (await start()).onSubscribe('/app/a', hook);
    const alice = await connect('alice');
    for (let count = 0; count < 1001; count++) alice.client.subscribe('/app/a', () => undefined);
    expect([await alice.closed(), alice.errors[0].code, hook.callCount]).to.eql([1008, 'RATE_LIMIT_EXCEEDED', 1000]);
  });

  it('does not run for what the rules deny', async () => {
    const hook = sinon.spy();
    (await start({ 'websocket.rules': [{ action: 'subscribe', destination: '/topic/a' }] })).onSubscribe(
      '/app/a',
      hook,
    );
    expect([await attempt('alice', '/app/a'), hook.called]).to.eql(['FORBIDDEN 1008', false]);
  });

  it('holds up only its own socket, which gets no message and no reply until it has decided', async () => {
    const stomp = await start();
    const { hook, called, decide } = slowHook(({ reply }) => reply({ body: 'history' }));
    stomp.onSubscribe('/topic/room', hook);
    const [alice, bob, inbox] = [await connect('alice'), await connect('bob'), []];
    const lobby = await alice.subscribe('/topic/lobby');
    alice.client.subscribe('/topic/room', (message) => inbox.push(message));
    const sending = alice.send('/topic/lobby', 'second');
    await called();
    await bob.send('/topic/room', 'too early');
    await bob.send('/topic/lobby', 'first');
    await until(() => lobby.length > 0);
    expect(inbox).to.eql([]);

    decide(true);
    await sending;
    expect([await settled(inbox, '/topic/room'), bodiesOf(lobby)]).to.eql([['history'], ['first', 'second']]);
  });

  for (const [what, decide, outcome] of [
    ['refuses', () => false, 'FORBIDDEN 1008'],
    ['throws', () => JSON.parse('private'), 'INTERNAL_ERROR 1011'],
    ['rejects', () => Promise.reject(new Error('private')), 'INTERNAL_ERROR 1011'],
    ['never finishes', () => new Promise(() => undefined), 'INTERNAL_ERROR 1011'],
    ['replies without end', (reply) => Array.from({ length: 100 }, () => reply({ body: '' })), 'INTERNAL_ERROR 1011'],
  ]) {
    it(`that ${what} sends none of its replies, and closes the socket`, async () => {
      const stomp = await start({ 'websocket.session.hook-timeout-seconds': 0.1 });
      stomp.onSubscribe('/topic/room', ({ reply }) => {
        reply({ body: 'private' });
        reply({ destination: '/queue/a', body: 'private' });
        return decide(reply);
      });
      const alice = await connect('alice');
      const inbox = await alice.subscribe('/user/queue/a');
      alice.client.subscribe('/topic/room', (message) => inbox.push(message));
      const closeCode = await alice.closed();
      expect([`${alice.errors[0].code} ${closeCode}`, inbox]).to.eql([outcome, []]);
      expect(alice.errors[0].message).to.not.include('private');
      const isLogged = chat.app.logs().some(({ msg }) => msg === 'Unexpected error');
      expect(isLogged).to.equal(closeCode === 1011);
    });
  }

  it('does not delay a logout, or answer after it', async () => {
    const { hook, called, decide } = slowHook();
    (await start()).onSubscribe('/app/a', hook);
    const [alice, inbox] = [await connect('alice'), []];
    alice.client.subscribe('/app/a', (message) => inbox.push(message));
    await called();
    await chat.app.sessiond.sessions.endUser('alice');
    decide('private');
    expect([await alice.closed(), inbox]).to.eql([1008, []]);
  });

  it('does not run for a session that has ended unnoticed', async () => {
    const { close, ...storage } = await storageFor({ 'session.store': 'memory' });
    const feed = { onOwnChange: () => undefined, listen: async () => close };
    const hook = sinon.spy();
    (await start({}, { adapters: { ...storage, feed } })).onSubscribe('/app/a', hook);
    const alice = await connect('alice');
    await storage.directory.endUser('alice', { code: 'FORCE_LOGOUT' });
    alice.client.subscribe('/app/a', () => undefined);
    expect([await alice.closed(), hook.called]).to.eql([1008, false]);
  });

  it('answers once under an application prefix, and leaves no subscription behind', async () => {
    const stomp = await start({ 'websocket.session.max-subscriptions': 1 });
    stomp.onSubscribe('/app/**', () => true);
    stomp.onSubscribe('/app/count/{n}', ({ params }) => Number(params.n));
    stomp.onSubscribe('/app/echo', ({ headers, reply }) => reply({ body: 'echo', headers }));
    stomp.onSubscribe('/app/twice', ({ reply }) => [1, 2].map((body) => reply({ body })));
    const alice = await connect('alice');
    const inboxes = [await alice.subscribe('/app/count/0'), await alice.subscribe('/app/echo')];
    await alice.send('/app/echo', 'relayed');
    expect(inboxes.map(bodiesOf)).to.eql([['0'], ['echo']]);
    expect(inboxes[1][0].headers).to.include({ destination: '/app/echo', id: 'sub-1' });
    expect(await attempt('bob', '/app/twice')).to.equal('INTERNAL_ERROR 1011');
    expect(await attempt('bob', '/pub/none')).to.equal('FORBIDDEN 1008');
  });

  it('runs again when the roles change, and ends what it then refuses', async () => {
    const stomp = await start();
    stomp.onSubscribe(
      '/topic/{role}',
      ({ params, user, reply }) => (reply({ body: 'hello' }), user.roles.includes(params.role)),
    );
    const alice = await connect('alice', { roles: ['A', 'B'] });
    const [kept, lost, notices] = await Promise.all(
      ['/topic/A', '/topic/B', '/user/queue/session'].map(alice.subscribe),
    );
    await chat.app.sessiond.sessions.setRoles('alice', ['A']);
    expect(JSON.parse((await until(() => notices[0])).body)).to.include({
      type: 'SUBSCRIPTION_ENDED',
      destination: '/topic/B',
    });
    await stomp.publish({ destination: '/topic/B', body: 'private' });
    expect([await settled(kept, '/topic/A'), bodiesOf(lost)]).to.eql([['hello'], ['hello']]);
  });

  it('cannot admit a user who was unsubscribed while it was deciding', async () => {
    const stomp = await start();
    const { hook, called, decide } = slowHook(({ reply }) => reply({ body: 'history' }));
    stomp.onSubscribe('/topic/room', hook);
    const alice = await connect('alice');
    const lobby = await alice.subscribe('/topic/lobby');
    const subscribing = alice.subscribe('/topic/room');
    await called();
    await stomp.unsubscribe('alice', '/topic/room');
    decide(true);
    const room = await subscribing;
    await stomp.publish({ destination: '/topic/room', body: 'private' });
    expect([await settled(lobby, '/topic/lobby'), room]).to.eql([[], []]);
  });

  it('is not undone for a user or destination that cannot exist', async () => {
    const stomp = await start();
    for (const args of [
      [undefined, '/topic/a'],
      ['alice'],
      ['alice', '/app/a'],
      ['alice', '/topic/*'],
      ['alice', '/user/bob/queue/a'],
    ]) {
      expect(await rejection(stomp.unsubscribe(...args)), String(args)).to.include({ code: 'INVALID_REQUEST' });
    }
  });

  describe("and a user destination with the user's own ID in it", () => {
    it('receive the same messages as without the ID, under the spelling that was subscribed', async () => {
      const stomp = await start();
      const socket = await connect('a/b');
      const [inbox, notices] = [
        await socket.subscribe('/user/a%2Fb/queue/x'),
        await socket.subscribe('/user/a%2Fb/queue/session'),
      ];
      await stomp.publish({ destination: '/queue/x', userId: 'a/b', body: 'one' });
      expect((await until(() => inbox[0])).headers.destination).to.equal('/user/a%2Fb/queue/x');
      await stomp.unsubscribe('a/b', '/user/queue/x');
      expect(JSON.parse((await until(() => notices[0])).body)).to.include({ destination: '/user/a%2Fb/queue/x' });
    });

    it('give a variable after the user prefix the user ID', async () => {
      (await start()).onSubscribe('/user/{id}/**', ({ params, user }) => params.id === user.userId);
      for (const rest of ['queue/a', 'bob/queue/a']) expect(await attempt('bob', `/user/${rest}`)).to.equal('allowed');
    });

    it('stay closed by a later deny rule without the ID', async () => {
      const rules = [{ destination: '/user/{userId}/**' }, { destination: '/user/queue/a', allow: false }];
      await start({ 'websocket.rules': rules.map((rule) => ({ action: 'subscribe', ...rule })) });
      expect(await attempt('bob', '/user/bob/queue/a')).to.equal('FORBIDDEN 1008');
    });

    it('cannot be used to get around a rule or a hook', async () => {
      const rules = [
        { destination: '/user/queue/denied', allow: false },
        { destination: '/user/{userId}/queue/long' },
        { destination: '/user/queue/*' },
      ];
      const stomp = await start({ 'websocket.rules': rules.map((rule) => ({ action: 'subscribe', ...rule })) });
      stomp.onSubscribe('/user/queue/a', () => false);
      stomp.onSubscribe('/user/{id}/queue/b', () => false);
      for (const rest of ['bob/queue/denied', 'bob/queue/a', 'queue/a', 'bob/queue/b', 'queue/b', 'alice/queue/c'])
        expect(await attempt('bob', `/user/${rest}`), rest).to.equal('FORBIDDEN 1008');
      for (const rest of ['bob/queue/c', 'bob/queue/long'])
        expect(await attempt('bob', `/user/${rest}`), rest).to.equal('allowed');
    });
  });
});
