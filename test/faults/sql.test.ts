import { needs } from '../support/machine.js';
import { PROGRAMS } from '../support/sql.js';
import { holdsThrough } from './short-run.js';

const PLANS = {
  sqlite: ['node killed', 'every node killed'],
  postgres: ['node killed', 'cut link', 'database killed'],
  mariadb: ['node killed', 'cut link', 'database killed'],
};

for (const [kind, faults] of Object.entries(PLANS)) {
  describe(`${kind} under faults`, function () {
    this.timeout(180_000);
    needs(...PROGRAMS[kind]);
    holdsThrough(kind, faults);
  });
}
