import { FASTIFY } from '../../drop-in/apps.js';
import { worksOnTwoNodes } from './all-cases.js';
import { survivesOutages } from './outage-cases.js';
import { withSqlStore } from './stores.js';

describe('two nodes on MariaDB', () => {
  const store = withSqlStore('mariadb');
  worksOnTwoNodes(store, FASTIFY, { isThorough: false });
  describe('an outage', () => survivesOutages(store));
});
