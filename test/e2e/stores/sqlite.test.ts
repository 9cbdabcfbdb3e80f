import { KOA } from '../../drop-in/apps.js';
import { worksOnTwoNodes } from './all-cases.js';
import { survivesOutages } from './outage-cases.js';
import { withSqlStore } from './stores.js';

describe('two nodes on SQLite', () => {
  const store = withSqlStore('sqlite');
  worksOnTwoNodes(store, KOA, { isThorough: false });
  describe('an outage', () => survivesOutages(store));
});
