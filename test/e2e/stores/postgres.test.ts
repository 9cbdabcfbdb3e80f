import { EXPRESS } from '../../drop-in/apps.js';
import { worksOnTwoNodes } from './all-cases.js';
import { survivesOutages } from './outage-cases.js';
import { withSqlStore } from './stores.js';

describe('two nodes on PostgreSQL', () => {
  const store = withSqlStore('postgres');
  worksOnTwoNodes(store, EXPRESS);
  describe('an outage', () => survivesOutages(store));
});
