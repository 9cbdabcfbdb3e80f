import { expect } from 'chai';
import fc from 'fast-check';
import sinon from 'sinon';
import { Deadlines } from '../../../src/adapters/redis/connection/deadlines.js';

describe('the deadlines of Redis calls', () => {
  let clock;
  beforeEach(() => (clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] })));
  afterEach(() => clock.restore());

  it('expire every unfinished call once and on time, and no finished one', () => {
    const call = fc.record({ pauseMs: fc.nat(20), withinMs: fc.integer({ min: 1, max: 200 }), takesMs: fc.nat(300) });
    fc.assert(
      fc.property(fc.array(call, { maxLength: 40 }), (calls) => {
        const deadlines = new Deadlines();
        const endings = calls.map(({ pauseMs, withinMs, takesMs }) => {
          clock.tick(pauseMs);
          const [startedAt, times] = [performance.now(), []];
          const end = () => (times.push(performance.now() - startedAt), deadlines.remove(deadline));
          const deadline = deadlines.add(startedAt + withinMs, end);
          setTimeout(() => times.length === 0 && end(), takesMs);
          return times;
        });
        clock.tick(1000);
        calls.forEach(({ withinMs, takesMs }, index) => {
          expect(endings[index]).to.have.length(1);
          expect(endings[index][0]).to.be.within(Math.min(takesMs, withinMs - 5), Math.min(takesMs, withinMs) + 1);
        });
        expect(deadlines.size).to.equal(0);
      }),
    );
  });
});
