import { STORE_TABLE } from '../../src/adapters/sql/store/store-schema.js';
import { isMissingTable } from '../../src/adapters/sql/schema.js';
import { execute, withDatabase } from './sql.js';

/**
 * Like `withDatabase`, with `emptyStore()`, which returns the settings of an empty session store. It reuses one
 * database on a server, because creating one takes longer than most tests.
 */
export function withSessionDatabase(kind, options) {
  const database = withDatabase(kind, options);
  let url;
  database.emptyStore = async () => {
    if (url === undefined || kind === 'sqlite') url = await database.create();
    else
      await execute(url, `DELETE FROM ${STORE_TABLE}`).catch((error) => {
        if (!isMissingTable(error)) throw error;
      });
    return { sql: { url } };
  };
  return database;
}
