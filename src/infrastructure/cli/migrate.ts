import { createLogger } from '../../adapters/log/logger.js';
import { AUDIT_SCHEMA } from '../../adapters/sql/audit/audit-schema.js';
import { openDatabase, type DatabaseOptions } from '../../adapters/sql/database.js';
import { migrate as migrateSchema, type Schema } from '../../adapters/sql/schema.js';
import { STORE_SCHEMA } from '../../adapters/sql/store/store-schema.js';
import {
  auditOptionsOf,
  auditSharesDatabase,
  auditUrlOf,
  sessionsOptionsOf,
  sessionsUrlOf,
} from '../settings/derive/sql.js';
import { namedStoreOf, storeOf } from '../settings/derive/store.js';
import type { Settings } from '../settings/schema/schema.js';

export async function migrate(settings: Settings): Promise<void> {
  const upgrade = async (schema: Schema, url: string, options: DatabaseOptions): Promise<void> => {
    const database = await openDatabase(url, createLogger(settings.log.level), options);
    try {
      await migrateSchema(database, schema);
      console.log(`The ${schema.name} schema is at version ${schema.steps.length}.`);
    } finally {
      await database.close();
    }
  };
  if (settings.audit.enabled || !auditSharesDatabase(settings))
    await upgrade(AUDIT_SCHEMA, auditUrlOf(settings), auditOptionsOf(settings));
  // The default file is left to the node, which may run as another user.
  const isDefaultFile = namedStoreOf(settings) === undefined && settings.sql.migrate;
  if (storeOf(settings) === 'sql' && !isDefaultFile)
    await upgrade(STORE_SCHEMA, sessionsUrlOf(settings), sessionsOptionsOf(settings));
}
