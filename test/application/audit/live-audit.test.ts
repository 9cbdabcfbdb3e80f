import { expect } from 'chai';
import sinon from 'sinon';
import { LiveAudit } from '../../../src/application/audit/live-audit.js';
import { atOnce, rejection } from '../../support/wait.js';

describe('LiveAudit', () => {
  it('serves at most 100 viewers, and cleans up after those that fail to subscribe', async () => {
    const [listen, unsubscribe] = [sinon.stub().rejects(new Error('down')), sinon.spy()];
    const live = new LiveAudit({ listen }, { onIncident: async () => unsubscribe }, {});
    await atOnce(100, () => rejection(live.watch({})));
    expect(unsubscribe.callCount).to.equal(100);
    listen.resolves(() => undefined);
    const stops = await atOnce(100, () => live.watch({}));
    expect((await rejection(live.watch({}))).code).to.equal('OVERLOADED');
    for (const stop of stops) stop();
  });

  describe('with a viewer', () => {
    let clock, feed, live, lookup;

    beforeEach(() => {
      clock = sinon.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
      const nothing = () => undefined;
      const listen = async (listener) => ((feed = listener), nothing);
      lookup = sinon.stub().resolves({ state: 'live', session: { user: { roles: ['ROLE_ADMIN'] } } });
      live = new LiveAudit({ listen }, { onIncident: async () => nothing }, { find: lookup }, 'ROLE_ADMIN');
    });
    afterEach(() => clock.restore());

    async function viewerOf(sessionId) {
      const viewer = { sessionId, show: sinon.spy(), keepAlive: sinon.spy(), end: sinon.spy() };
      await live.watch(viewer);
      return viewer;
    }

    it("ends the stream when a check finds that the administrator's session has ended without an event", async () => {
      const [bySession, byToken] = [await viewerOf('s'), await viewerOf(undefined)];
      await clock.nextAsync();
      expect([bySession.keepAlive.callCount, bySession.end.callCount]).to.eql([1, 0]);
      lookup.resolves({ state: 'unknown' });
      await clock.runToLastAsync();
      await clock.runToLastAsync();
      expect([bySession.end.called, byToken.end.called, byToken.keepAlive.called]).to.eql([true, false, true]);
    });

    it('does not show events of anonymous sessions', async () => {
      const viewer = await viewerOf(undefined);
      feed.event({ kind: 'created', sessionId: 's', userId: undefined, client: {} });
      expect(viewer.show.called).to.equal(false);
    });

    it('ends its streams and refuses new viewers once it is closed', async () => {
      const viewer = await viewerOf(undefined);
      live.close();
      expect(viewer.end.called).to.equal(true);
      expect((await rejection(viewerOf(undefined))).message).to.include('shutting down');
    });
  });
});
