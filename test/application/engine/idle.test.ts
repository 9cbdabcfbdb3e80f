import { expect } from 'chai';
import sinon from 'sinon';
import { add } from '../../../src/testing/sessions.js';
import { stoppedAfterEach } from '../../support/machine.js';
import { until } from '../../support/wait.js';
import { drain, sweepAll, TestStore } from './test-store.js';

describe('an idle node of the storage engine', () => {
  const own = stoppedAfterEach();
  afterEach(() => sinon.restore());

  /** Returns the calls that the node makes in ten seconds of a fake clock. */
  async function callsInTenSeconds(listener) {
    const clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
    const node = (await own(new TestStore())).open();
    await node.feed.listen({ event: () => undefined, ...listener });
    await drain(node);
    await clock.tickAsync(1000);
    const intercept = sinon.spy(node, 'intercept');
    for (let round = 0; round < 20; round++) {
      await node.expiry.sweepIfDue();
      expect(await node.backlog.mayHaveEvents()).to.equal(false);
      for (let step = 0; step < 50; step++) await clock.tickAsync(10);
    }
    return intercept.callCount;
  }

  it('makes at most six calls a second', async () => {
    expect(await callsInTenSeconds({ mayWait: () => true })).to.be.within(1, 60);
  });

  it('keeps polling quickly for a listener that cannot wait', async () => {
    expect(await callsInTenSeconds({})).to.be.above(120);
  });

  it('finds the events and the incidents that another node has left behind', async () => {
    const store = await own(new TestStore());
    const [node, other] = [store.open(), store.open()];
    const incident = { type: 'LOGIN_FAILED', reason: 'BAD_CREDENTIALS', userId: 'mallory' };
    const leaveEvent = () => add(other.store, 'alice').then(() => sweepAll(other));
    for (const leave of [leaveEvent, () => other.backlog.addIncident(incident, 1)]) {
      await node.backlog.take();
      expect(await node.backlog.mayHaveEvents()).to.equal(false);
      await leave();
      await until(() => node.backlog.mayHaveEvents());
      expect(await drain(node)).to.have.length(1);
    }
  });
});
