import { expect } from 'chai';
import sinon from 'sinon';
import { LiveAudit } from '../../src/application/audit/live-audit.js';
import { atOnce, rejection } from '../support/wait.js';

describe('the live audit', () => {
  it('serves 100 viewers, and keeps nothing of those it could not subscribe', async () => {
    const [listen, unsubscribe] = [sinon.stub().rejects(new Error('down')), sinon.spy()];
    const live = new LiveAudit({ listen }, { onIncident: async () => unsubscribe }, {});
    await atOnce(100, () => rejection(live.watch({})));
    expect(unsubscribe.callCount).to.equal(100);
    listen.resolves(() => undefined);
    const stops = await atOnce(100, () => live.watch({}));
    expect((await rejection(live.watch({}))).code).to.equal('OVERLOADED');
    for (const stop of stops) stop();
  });
});
