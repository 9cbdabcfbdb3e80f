// The short fault suite in the Spring layout, which does not support Cluster.
import { needs } from '../support/machine.js';
import { faultsOn } from './faults.js';
import { holdsThrough } from './short-run.js';

describe('under faults', function () {
  this.timeout(180_000);
  needs('redis-server');

  holdsThrough('standalone', faultsOn('standalone'), { layout: 'spring' });
  holdsThrough('sentinel', ['manual failover', 'master killed'], { layout: 'spring', waitReplicas: 1 });
});
