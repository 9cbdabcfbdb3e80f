// Times one comparison of all sessions with the users table, beside a scan that only reads the sessions.
// ONLY=SQLite,Redis selects the stores.
import { openDatabase } from '../../src/adapters/sql/database.js';
import { SqlUsers } from '../../src/adapters/sql/sql-users.js';
import { scanSessions } from '../../src/application/admin/scan-sessions.js';
import { CompareWithSource } from '../../src/application/login/compare-with-source.js';
import { sourceStampOf } from '../../src/application/login/source-stamp.js';
import { recordingLogger } from '../../test/support/nodes.js';
import { execute, startDatabase } from '../../test/support/sql.js';
import { storageFor } from '../../test/support/storage.js';
import { isSelected } from '../support/entrants.js';
import { printTable, quantile, timed } from '../support/figures.js';
import { fill } from '../support/fill.js';
import { STORES } from '../support/stores.js';

const [SIZE, ROUNDS] = [100_000, 3];
const QUERY = 'SELECT id AS user_id, hash AS password_hash, roles FROM accounts WHERE id = :userId';

const url = await (await startDatabase('postgres')).create();
await execute(
  url,
  'CREATE TABLE accounts (id TEXT PRIMARY KEY, hash TEXT, roles TEXT)',
  `INSERT INTO accounts SELECT 'user-' || n, 'hash', 'ROLE_USER' FROM generate_series(0, ${SIZE}) n`,
);
const users = new SqlUsers(await openDatabase(url, recordingLogger()), QUERY);
const authentication = { method: 'password', source: sourceStampOf(users, await users.find('user-0')) };

const rows = [];
for (const name of ['Redis', 'SQLite', 'PostgreSQL'].filter(isSelected)) {
  const { config, stop } = await STORES[name]();
  await fill(config, SIZE, { authentication });
  const { store, directory, close } = await storageFor(config);
  const read = async () => {
    let count = 0;
    for await (const page of scanSessions(directory, undefined)) count += page.length;
    if (count !== SIZE) throw new Error(`The scan found ${count} sessions`);
  };
  const compare = () => new CompareWithSource(users, store, directory, undefined, true).all(() => true);
  const times = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, work] of [read, compare].entries()) times[index].push(await timed(work));
  }
  rows.push([name, ...times.map((ms) => (quantile(ms, 0.5) / 1000).toFixed(1))]);
  await close();
  await stop();
}
printTable(['Store', 'Reading the sessions, s', 'Comparing them with the table, s'], rows);
process.exit();
