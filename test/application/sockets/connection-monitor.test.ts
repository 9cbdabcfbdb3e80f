import { expect } from 'chai';
import sinon from 'sinon';
import { MemoryRegistry } from '../../../src/adapters/memory/memory-registry.js';
import { storeUnavailable } from '../../../src/application/errors.js';
import { ConnectionMonitor } from '../../../src/application/sockets/connection-monitor.js';
import { SocketReporter } from '../../../src/application/sockets/socket-reporter.js';

describe('ConnectionMonitor', () => {
  let clock, registry, connectionMonitor, feed, ended, isUnavailable, sockets;

  beforeEach(() => {
    clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
    [registry, ended, isUnavailable, sockets] = [new MemoryRegistry(), new Map(), false, []];
    const find = async (id) => {
      if (isUnavailable) throw storeUnavailable('away');
      return ended.has(id)
        ? { state: 'ended', code: ended.get(id) }
        : { state: 'live', session: { user: { userId: 'alice', roles: [] } } };
    };
    const listen = async (listener) => ((feed = listener), () => undefined);
    connectionMonitor = new ConnectionMonitor(
      registry,
      { enter: (connection, budget, register) => register(), leave: () => undefined },
      { find },
      { listen },
      sinon.createStubInstance(SocketReporter),
      3,
    );
  });

  afterEach(async () => {
    for (const socket of sockets) connectionMonitor.leave(socket, 'SHUTDOWN');
    await connectionMonitor.close();
    clock.restore();
  });

  async function join(sessionId) {
    const socket = { connectionId: `c${sockets.length}`, sessionId, user: { userId: 'alice', roles: [] } };
    socket.dismiss = (code) => {
      socket.code ??= code;
      connectionMonitor.leave(socket, code);
    };
    sockets.push(socket);
    await connectionMonitor.join(socket);
  }

  const codes = () => sockets.map(({ code }) => code);

  it('subscribes again for the next socket after a subscription fails', async () => {
    sinon.stub(registry, 'listen').callThrough().onFirstCall().rejects(new Error('not yet'));
    expect(await join('one').catch(({ message }) => message)).to.equal('not yet');
    await join('two');
    expect(await registry.list('alice')).to.have.length(1);
  });

  it('closes sockets 60 s after an outage starts, whenever each was last checked', async () => {
    await join('one');
    await clock.tickAsync(10_000);
    await join('two');
    await clock.tickAsync(1000);
    isUnavailable = true;
    await clock.tickAsync(59_900);
    expect(codes()).to.eql([undefined, undefined]);
    await clock.tickAsync(3000);
    expect(codes()).to.eql(['STORE_UNAVAILABLE', 'STORE_UNAVAILABLE']);
  });

  it('does not add up shorter outages', async () => {
    await join('one');
    for (isUnavailable of [true, false, true, false]) await clock.tickAsync(isUnavailable ? 55_000 : 1000);
    expect(codes()).to.eql([undefined]);
  });

  it('checks every socket in the next round after a gap in the event feed', async () => {
    for (const id of ['one', 'two']) await join(id);
    ended.set('two', 'LOGOUT');
    feed.gap();
    await clock.tickAsync(250);
    expect(codes()).to.eql([undefined, 'LOGOUT']);
  });

  it('notices an ended session within 20 s when the event is lost and no gap is reported', async () => {
    for (const id of ['one', 'two']) await join(id);
    ended.set('two', 'IDLE_TIMEOUT');
    await clock.tickAsync(20_250);
    expect(codes()).to.eql([undefined, 'IDLE_TIMEOUT']);
  });

  it('evicts no other socket for one whose session ended while it connected', async () => {
    ended.set('late', 'LOGOUT');
    for (const id of ['one', 'two', 'three', 'late']) await join(id);
    expect(codes()).to.eql([undefined, undefined, undefined, 'LOGOUT']);
  });

  it('releases the lease of a socket that left while it was being registered', async () => {
    const register = registry.register.bind(registry);
    sinon
      .stub(registry, 'register')
      .callsFake((...args) => (connectionMonitor.leave(sockets[0], 'gone'), register(...args)));
    await join('one');
    expect(await registry.list('alice')).to.eql([]);
  });

  it('restores a lease that the store has lost', async () => {
    for (const id of ['one', 'two']) await join(id);
    const leases = await registry.list('alice');
    for (const lease of leases) await registry.release(lease);
    await clock.tickAsync(20_250);
    expect([await registry.list('alice'), codes()]).to.eql([leases, [undefined, undefined]]);
  });
});
