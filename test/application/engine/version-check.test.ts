import { expect } from 'chai';
import { storageBackendContract, twoNodeContract } from '../../../src/testing/index.js';
import { TestStore } from './test-store.js';

class UncheckedStore extends TestStore {
  compareAndSet(key, expected, next) {
    return super.compareAndSet(key, this.records.get(key), next);
  }
}

/** Runs the suite's cases whose names match, and returns whether each one passed. */
function outcomesOf(suite, open, pattern) {
  const cases = [];
  suite((name, run) => pattern.test(name) && cases.push(run), open);
  return Promise.all(
    cases.map((run) =>
      run().then(
        () => 'passed',
        () => 'failed',
      ),
    ),
  );
}

describe('the contract suites', () => {
  for (const [Store, expected] of [
    [TestStore, 'passed'],
    [UncheckedStore, 'failed'],
  ]) {
    it(`have ${expected} for a backend ${expected === 'passed' ? 'with' : 'without'} its version check`, async () => {
      const openTwice = () => {
        const store = new Store();
        return { one: store.open(), other: store.open(), close: () => store.stop() };
      };
      const outcomes = [
        ...(await outcomesOf(storageBackendContract, () => ({ backend: new Store() }), /expected version|concurrent/)),
        ...(await outcomesOf(twoNodeContract, openTwice, /simultaneous logins/)),
      ];
      expect(outcomes).to.eql(Array(5).fill(expected));
    });
  }
});
