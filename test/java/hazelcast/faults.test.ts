import { holdsThrough } from '../../faults/short-run.js';
import { needs } from '../../support/machine.js';

describe('Hazelcast under faults', () => {
  needs('java', 'mvn');
  holdsThrough('hazelcast', ['node killed', 'member killed']);
});
