// Checks a database that holds tables of sessiond's own: the audit log's or the session store's.
import { existsSync } from 'node:fs';
import { reasonOf } from '../../../application/errors.js';
import type { Finding } from '../../../application/telemetry/finding.js';
import { AUDIT_SCHEMA } from '../audit/audit-schema.js';
import { NOW_MS, rowsOf, type Database } from '../database.js';
import { codeOf } from '../driver-errors.js';
import { isReadOnly } from '../drivers/server.js';
import { schemaVersionOf, type Schema } from '../schema.js';
import { checkWritable } from '../sqlite-file.js';
import { STORE_SCHEMA } from '../store/store-schema.js';
import type { SqliteTarget } from '../url/target.js';
import { connectionFindings, keysOf } from './connection-findings.js';

type Owner = 'audit' | 'sql';

const OWNERS: Record<Owner, { schema: Schema; contents: string; updatedColumn: string; clockUse: string }> = {
  audit: {
    schema: AUDIT_SCHEMA,
    contents: 'The audit log',
    updatedColumn: 'additional_info',
    clockUse: "Retention goes by the nodes' clocks.",
  },
  sql: {
    schema: STORE_SCHEMA,
    contents: 'The session store',
    updatedColumn: 'group_name',
    clockUse: "Sessions expire by the database's clock.",
  },
};
const MAX_SKEW_MS = 2000;
const DENIED = /^(42501|ER_(DB|TABLE|COLUMN)ACCESS_DENIED_ERROR)$/;

/** Checks the database without changing it. Throws if the database cannot be used at all. */
export async function* tableFindings(
  group: Owner,
  database: Database,
  mayMigrate: boolean,
  keys = keysOf(group),
): AsyncIterable<Finding, void, void> {
  const { target, knex } = database;
  const { schema } = OWNERS[group];
  if (target.dialect === 'sqlite') {
    const file = fileFinding(group, target);
    yield file;
    if (file.level === 'problem') return;
    if (!existsSync(target.path)) return yield schemaFinding(group, 0, mayMigrate, keys.url);
  }
  yield* connectionFindings(group, database, keys);
  if (target.dialect !== 'sqlite') {
    yield await writableFinding(group, database, target.dialect, keys.url);
    yield await clockFinding(group, database, target.dialect);
  }
  const version = await schemaVersionOf(knex, schema).catch((error: unknown) => {
    if (!DENIED.test(codeOf(error))) throw error;
  });
  if (version === undefined) return yield rightsFinding(group, [`SELECT on ${schema.versionTable}`]);
  yield schemaFinding(group, version, mayMigrate, keys.url);
  if (version === schema.steps.length) yield rightsFinding(group, await missingTableRights(group, database));
  else if (version < schema.steps.length && mayMigrate)
    yield rightsFinding(group, (await mayCreate(group, database)) ? [] : ['CREATE']);
}

function fileFinding(group: Owner, { path, mode }: SqliteTarget): Finding {
  const check = `${group}.file`;
  if (mode === 'memory') {
    const message = `${OWNERS[group].contents} is kept in memory, and is lost when the node stops.`;
    return { level: 'warning', check, message, remedy: `Name a file or a server in ${group}.url.` };
  }
  try {
    checkWritable(path, mode !== 'rw');
    return { level: 'ok', check, message: `${OWNERS[group].contents} can be written to ${path}.` };
  } catch (error) {
    const message = `${OWNERS[group].contents} cannot be written to ${path}: ${reasonOf(error)}`;
    const remedy = `Let this user write to the file and its folder, or change data-dir or ${group}.url.`;
    return { level: 'problem', check, message, remedy };
  }
}

async function writableFinding(
  group: Owner,
  { knex }: Database,
  dialect: 'mysql' | 'postgres',
  urlKey: string,
): Promise<Finding> {
  const { schema } = OWNERS[group];
  const check = `${group}.read-only`;
  if (!(await isReadOnly(dialect, async (sql) => rowsOf(dialect, await knex.raw(sql)))))
    return { level: 'ok', check, message: `The ${schema.name} database takes writes.` };
  const remedy = `Name the primary or the writer endpoint in ${urlKey}, and not a replica.`;
  return { level: 'problem', check, message: `The ${schema.name} database is read-only.`, remedy };
}

async function clockFinding(group: Owner, { knex }: Database, dialect: 'mysql' | 'postgres'): Promise<Finding> {
  const { schema, clockUse } = OWNERS[group];
  const check = `${group}.clock`;
  const askedAt = Date.now();
  const databaseTime = Number(rowsOf(dialect, await knex.raw(`SELECT ${NOW_MS[dialect]} AS ms`))[0]?.ms);
  const skewMs = Math.max(askedAt - databaseTime, databaseTime - Date.now());
  if (skewMs <= MAX_SKEW_MS)
    return { level: 'ok', check, message: `The ${schema.name} database's clock agrees with this one.` };
  const message = `The ${schema.name} database's clock is ${Math.round(skewMs / 1000)} s ${databaseTime > askedAt ? 'ahead of' : 'behind'} this machine's.`;
  return { level: 'warning', check, message, remedy: `Run NTP on both. ${clockUse}` };
}

function schemaFinding(group: Owner, version: number, mayMigrate: boolean, urlKey: string): Finding {
  const { schema } = OWNERS[group];
  const check = `${group}.schema`;
  const state =
    version === 0
      ? `The ${schema.name} schema does not exist yet`
      : `The ${schema.name} schema is at version ${version}`;
  if (version === schema.steps.length) return { level: 'ok', check, message: `${state}.` };
  if (version > schema.steps.length) {
    const message = `${state}, but this release knows only version ${schema.steps.length}.`;
    return { level: 'problem', check, message, remedy: `Upgrade sessiond, or name another database in ${urlKey}.` };
  }
  if (mayMigrate) return { level: 'ok', check, message: `${state}. A node brings it up to date when it starts.` };
  return {
    level: 'problem',
    check,
    message: `${state}, and ${group}.migrate is false.`,
    remedy: 'Run `sessiond migrate`.',
  };
}

function rightsFinding(group: Owner, missing: readonly string[]): Finding {
  const { schema } = OWNERS[group];
  const check = `${group}.rights`;
  if (missing.length === 0)
    return { level: 'ok', check, message: `The ${schema.name} user has the rights that it needs.` };
  const remedy = missing.includes('CREATE')
    ? 'Grant it, or run `sessiond migrate` as a user who has it.'
    : `Grant SELECT, INSERT, UPDATE and DELETE on ${schema.table}, and SELECT on ${schema.versionTable}.`;
  return { level: 'problem', check, message: `The ${schema.name} user lacks ${missing.join(', ')}.`, remedy };
}

async function missingTableRights(group: Owner, database: Database): Promise<string[]> {
  const {
    schema: { table, keyColumn },
    updatedColumn,
  } = OWNERS[group];
  const statements = {
    SELECT: `SELECT * FROM ${table} WHERE 1 = 0`,
    INSERT: `INSERT INTO ${table} (${keyColumn}) VALUES ('')`,
    UPDATE: `UPDATE ${table} SET ${updatedColumn} = NULL WHERE 1 = 0`,
    DELETE: `DELETE FROM ${table} WHERE 1 = 0`,
  };
  const missing: string[] = [];
  for (const [right, statement] of Object.entries(statements))
    if (!(await isAllowed(database, `EXPLAIN ${statement}`))) missing.push(right);
  return missing;
}

async function mayCreate(group: Owner, database: Database): Promise<boolean> {
  const { schema } = OWNERS[group];
  const { knex, dialect } = database;
  if (dialect === 'sqlite') return true;
  // MySQL checks privileges when a statement is prepared, so the statement is prepared but never executed.
  if (dialect === 'mysql') return isAllowed(database, `PREPARE probe FROM 'CREATE TABLE ${schema.table} (id INT)'`);
  const result: unknown = await knex.raw("SELECT has_schema_privilege(current_schema(), 'CREATE') AS allowed");
  return rowsOf(dialect, result)[0]?.allowed === true;
}

async function isAllowed({ knex }: Database, statement: string): Promise<boolean> {
  try {
    await knex.raw(statement);
    return true;
  } catch (error) {
    // Other errors, such as one from a read-only server, do not mean that a privilege is missing.
    if (/^(ER_NO_SUCH_TABLE|42P01|SQLITE_ERROR)$/.test(codeOf(error))) throw error;
    return !DENIED.test(codeOf(error));
  }
}
