import { EXPRESS } from '../../drop-in/apps.js';
import { worksOnTwoNodes } from '../../e2e/stores/all-cases.js';
import { survivesOutages } from '../../e2e/stores/outage-cases.js';
import { hazelcastStore } from '../../e2e/stores/stores.js';
import { withHazelcast } from '../../support/hazelcast.js';

// One member is enough here, because the contract suites and the fault suite run on three.
describe('two nodes on Hazelcast', () => {
  const store = hazelcastStore(withHazelcast(1));
  worksOnTwoNodes(store, EXPRESS);
  describe('an outage', () => survivesOutages(store));
});
