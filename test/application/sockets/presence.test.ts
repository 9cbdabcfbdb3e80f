import { expect } from 'chai';
import sinon from 'sinon';
import { MemoryPresence } from '../../../src/adapters/memory/memory-presence.js';
import { storeUnavailable } from '../../../src/application/errors.js';
import { SessionEvents } from '../../../src/application/sessions/session-events.js';
import { Presence } from '../../../src/application/sockets/presence.js';

describe('Presence', () => {
  let clock, store, nodes, heard;

  beforeEach(() => {
    clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
    [store, nodes, heard] = [new MemoryPresence(), [], []];
  });
  afterEach(() => clock.restore());

  /** `link` is 'up', 'down', or 'mute' if calls take effect but their replies are lost. */
  function node(name, { listens = true } = {}) {
    const events = new SessionEvents(expect.fail);
    for (const kind of listens ? ['connected', 'disconnected'] : [])
      events.emitter.on(`socket.${kind}`, (it) =>
        heard.push(`${name}: ${it.connectionId} ${kind} ${it.totalSessions}`),
      );
    const call =
      (method) =>
      async (...args) => {
        const result = self.link === 'down' ? undefined : await store[method](...args);
        if (self.link !== 'up') throw storeUnavailable('away');
        return result;
      };
    const linked = { put: call('put'), remove: call('remove'), takeExpired: call('takeExpired') };
    const presence = new Presence(linked, events, { failed: () => undefined }, -1);
    const open = (connectionId) => presence.enter({ connectionId, userId: 'alice' }, undefined, async () => undefined);
    const self = { link: 'up', presence, open };
    nodes.push(self);
    return self;
  }

  async function pass(seconds) {
    for (let second = 0; second < seconds; second++) {
      await clock.tickAsync(1000);
      for (const { presence } of nodes) await presence.runRound().catch(() => undefined);
    }
    await clock.tickAsync(0);
    return heard.splice(0);
  }

  it("reports a dead node's sockets on one node that listens, once their leases have run out", async () => {
    const [dead] = [node('dead'), node('deaf', { listens: false }), node('a'), node('b')];
    for (const id of ['s1', 's2']) await dead.open(id);
    expect(await pass(200)).to.eql(['dead: s1 connected 1', 'dead: s2 connected 2']);
    dead.link = 'down';
    expect(await pass(59)).to.eql([]);
    expect(await pass(4)).to.eql(['a: s1 disconnected 1', 'a: s2 disconnected 0']);
    expect(await pass(200)).to.eql([]);
  });

  it('removes the sockets of a dead node although no node listens', async () => {
    const [dead] = [node('dead'), node('deaf', { listens: false })];
    await dead.open('s1');
    dead.link = 'down';
    await pass(80);
    expect((await store.list(0, 1)).total).to.equal(0);
  });

  it('reports a socket again that outlives its lease, but not twice as gone', async () => {
    const [cutOff] = [node('a'), node('b')];
    for (const id of ['s1', 's2']) await cutOff.open(id);
    cutOff.link = 'down';
    expect((await pass(70)).slice(2)).to.eql(['b: s1 disconnected 1', 'b: s2 disconnected 0']);
    cutOff.link = 'up';
    cutOff.presence.leave('s1');
    expect(await pass(1)).to.eql(['a: s2 connected 1']);
  });

  it('reports nothing for open sockets after an outage of all nodes, or after the store was emptied', async () => {
    const [, b] = [node('a'), node('b')];
    await b.open('s1');
    await pass(19);
    for (const it of nodes) it.link = 'down';
    await pass(50);
    for (const it of nodes) it.link = 'up';
    expect(await pass(30)).to.eql([]);
    store = new MemoryPresence();
    expect([await pass(20), (await store.list(0, 1)).total]).to.eql([[], 1]);
  });

  for (const link of ['down', 'mute']) {
    it(`reports a socket once when the store is back, if the link was ${link} as it opened and closed`, async () => {
      const a = node('a');
      a.link = link;
      expect([await a.open('s1'), await pass(2)]).to.eql([undefined, []]);
      a.link = 'up';
      expect(await pass(2)).to.eql(['a: s1 connected 1']);
      a.link = link;
      a.presence.leave('s1');
      expect(await pass(2)).to.eql([]);
      a.link = 'up';
      expect(await pass(100)).to.eql(['a: s1 disconnected 0']);
    });
  }

  it('reports a total of 0 once, although the replies to several removals were lost', async () => {
    const a = node('a');
    for (const id of ['s1', 's2']) await a.open(id);
    a.link = 'mute';
    for (const id of ['s1', 's2']) a.presence.leave(id);
    await pass(2);
    a.link = 'up';
    expect(await pass(1)).to.eql(['a: s1 disconnected 1', 'a: s2 disconnected 0']);
  });

  it('reports a socket as connected before it is gone, although the reply to its listing was lost', async () => {
    const a = node('a');
    a.link = 'mute';
    await a.open('s1');
    a.link = 'up';
    a.presence.leave('s1');
    expect(await pass(1)).to.eql(['a: s1 connected 1', 'a: s1 disconnected 0']);
  });

  it('reports a socket that closes while it is being listed as connected first', async () => {
    const a = node('a');
    void a.open('s1');
    a.presence.leave('s1');
    expect(await pass(100)).to.eql(['a: s1 connected 1', 'a: s1 disconnected 0']);
  });
});
