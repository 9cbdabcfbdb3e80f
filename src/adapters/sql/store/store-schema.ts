import { INDEX_NAMES } from '../../../application/ports/storage/storage-backend.js';
import type { Dialect } from '../database.js';
import type { Schema } from '../schema.js';

export const STORE_TABLE = 't_session_store';

function createTable(dialect: Dialect): string[] {
  const name = dialect === 'postgres' ? 'VARCHAR(100) COLLATE "C"' : 'VARCHAR(100)';
  const columns = `record_key ${name} NOT NULL PRIMARY KEY, version VARCHAR(32) NOT NULL, group_name ${name},
    ${INDEX_NAMES.map((index) => `${index}_score BIGINT`).join(', ')},
    body ${dialect === 'mysql' ? 'MEDIUMTEXT' : 'TEXT'} NOT NULL`;
  const indexes = INDEX_NAMES.map((index) => ({
    name: `ix_session_store_${index}`,
    on: index === 'rank' ? 'group_name, rank_score' : `${index}_score`,
    where: `${index}_score IS NOT NULL`,
  }));
  if (dialect !== 'mysql') {
    return [
      `CREATE TABLE IF NOT EXISTS ${STORE_TABLE} (${columns})`,
      ...indexes.map(
        ({ name, on, where }) => `CREATE INDEX IF NOT EXISTS ${name} ON ${STORE_TABLE} (${on}) WHERE ${where}`,
      ),
    ];
  }
  const inline = indexes.map(({ name, on }) => `INDEX ${name} (${on})`).join(', ');
  return [
    `CREATE TABLE IF NOT EXISTS ${STORE_TABLE} (${columns}, ${inline}) ENGINE InnoDB CHARACTER SET ascii COLLATE ascii_bin`,
  ];
}

export const STORE_SCHEMA: Schema = {
  name: 'session',
  table: STORE_TABLE,
  keyColumn: 'record_key',
  versionTable: 't_session_store_version',
  steps: [createTable],
};
