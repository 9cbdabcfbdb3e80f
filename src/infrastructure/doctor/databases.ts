// The checks of `sessiond doctor` for the session, audit and users databases.
import { setTimeout as pause } from 'node:timers/promises';
import { openDatabase, type Database, type DatabaseOptions } from '../../adapters/sql/database.js';
import { failureFinding, keysOf, type Group, type Keys } from '../../adapters/sql/doctor/connection-findings.js';
import { tableFindings } from '../../adapters/sql/doctor/table-findings.js';
import { usersFindings } from '../../adapters/sql/doctor/users-findings.js';
import { ConfigError } from '../../application/config-error.js';
import type { Logger } from '../../application/ports/telemetry/logger.js';
import type { Finding } from '../../application/telemetry/finding.js';
import {
  auditOptionsOf,
  auditSharesDatabase,
  auditUrlOf,
  hasStoreServer,
  sessionsOptionsOf,
  sessionsUrlOf,
  usersOptionsOf,
} from '../settings/derive/sql.js';
import type { Settings } from '../settings/schema/schema.js';

const DEADLINE_MS = 6000;
/** The connect time for all hosts of one URL. It is below DEADLINE_MS, so that a failure's real cause is reported. */
const CONNECT_BUDGET_MS = 4000;

const ignore = (): void => undefined;
const SILENT: Logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };

const LOCAL_AUDIT: Finding = {
  level: 'warning',
  check: 'audit.local',
  message:
    'Sessions are in a shared store and the audit log is a local file, so with several nodes each holds only a part.',
  remedy: 'Set audit.url to one MySQL or PostgreSQL database for all nodes.',
};

/** Checks the audit and users databases with the real settings. Changes nothing, never rejects, and ends within a few seconds. */
export async function diagnoseDatabases(settings: Settings): Promise<Finding[]> {
  return (await Promise.all([diagnoseAudit(settings), diagnoseUsers(settings)])).flat();
}

export function diagnoseSessionDatabase(settings: Settings): Promise<Finding[]> {
  return diagnose(
    'sql',
    sessionsUrlOf(settings),
    () => sessionsOptionsOf(settings),
    (database) => tableFindings('sql', database, settings.sql.migrate),
  );
}

async function diagnoseAudit(settings: Settings): Promise<Finding[]> {
  if (!settings.audit.enabled) return [{ level: 'ok', check: 'audit.enabled', message: 'The audit log is off.' }];
  const keys = auditKeysOf(settings);
  return diagnose(
    'audit',
    auditUrlOf(settings),
    () => auditOptionsOf(settings),
    async function* (database) {
      if (database.dialect === 'sqlite' && hasStoreServer(settings)) yield LOCAL_AUDIT;
      yield* tableFindings('audit', database, settings.audit.migrate, keys);
    },
    keys,
  );
}

function auditKeysOf(settings: Settings): Keys {
  if (!auditSharesDatabase(settings)) return keysOf('audit');
  const hasOwnPassword = (settings.audit.password ?? settings.audit.passwordFile) !== undefined;
  return { url: 'sql.url', password: keysOf(hasOwnPassword ? 'audit' : 'sql').password };
}

async function diagnoseUsers(settings: Settings): Promise<Finding[]> {
  const { url = '', query = '' } = settings.users.sql;
  if (settings.users.source !== 'sql') return [];
  return diagnose(
    'users.sql',
    url,
    () => usersOptionsOf(settings),
    (database) => usersFindings(database, query),
  );
}

/** Checks one database. After a failure or a timeout, the findings collected so far are still returned. */
async function diagnose(
  group: Group,
  url: string,
  optionsOf: () => DatabaseOptions,
  check: (database: Database) => AsyncIterable<Finding>,
  keys = keysOf(group),
): Promise<Finding[]> {
  const findings: Finding[] = [];
  const finished = new AbortController();
  let database: Database | undefined;
  const collect = async (): Promise<void> => {
    const options = { ...optionsOf(), readOnly: true, connectBudgetMs: CONNECT_BUDGET_MS };
    database = await openDatabase(url, SILENT, options);
    for await (const finding of check(database)) findings.push(finding);
  };
  const deadline = async (): Promise<never> => {
    await pause(DEADLINE_MS, undefined, { signal: finished.signal });
    throw new Error(`it gave no answer within ${DEADLINE_MS / 1000} seconds`);
  };
  try {
    await Promise.race([collect(), deadline()]);
    return [...findings];
  } catch (error) {
    if (!(error instanceof ConfigError)) return [...findings, failureFinding(group, error, keys)];
    const remedy = 'Correct the setting or its file. A node does not start with it.';
    return [{ level: 'problem', check: `${group}.settings`, message: error.message, remedy }];
  } finally {
    finished.abort();
    await database?.close();
  }
}
