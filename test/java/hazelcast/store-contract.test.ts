import { withHazelcast } from '../../support/hazelcast.js';
import { keepsTheContracts } from '../../support/storage-contracts.js';

describe('the Hazelcast store on three members', () => {
  const cluster = withHazelcast(3);
  const stall = () => {
    cluster.freeze();
    return () => cluster.thaw();
  };
  keepsTheContracts(() => cluster.create(), { stall });
});
