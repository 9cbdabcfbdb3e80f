// Converts the `sql`, `audit` and `users.sql` settings into the SQL adapter's options.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { DatabaseOptions } from '../../../adapters/sql/database.js';
import { dialectOf } from '../../../adapters/sql/url/read-url.js';
import { passwordSourceOf } from '../schema/rotating-password.js';
import type { Settings } from '../schema/schema.js';
import { storeOf } from './store.js';

export function sessionsFileOf({ dataDir }: Settings): string {
  return join(dataDir, 'sessions.db');
}

export function sessionsUrlOf(settings: Settings): string {
  return settings.sql.url ?? sqliteUrlOf(sessionsFileOf(settings));
}

export function sessionsOptionsOf({ sql }: Settings): DatabaseOptions {
  return { name: 'sql.url', password: passwordSourceOf('sql', sql), maxConnections: sql.maxConnections };
}

export function auditUrlOf(settings: Settings): string {
  if (auditSharesDatabase(settings)) return sessionsUrlOf(settings);
  return settings.audit.url ?? sqliteUrlOf(join(settings.dataDir, 'audit.db'));
}

export function auditOptionsOf(settings: Settings): DatabaseOptions {
  const password = passwordSourceOf('audit', settings.audit);
  if (!auditSharesDatabase(settings)) return { name: 'audit.url', password };
  return { name: 'sql.url', password: password ?? passwordSourceOf('sql', settings.sql) };
}

export function usersOptionsOf({ users }: Settings): DatabaseOptions {
  return { name: 'users.sql.url', password: passwordSourceOf('users.sql', users.sql) };
}

/** Returns whether the sessions are on a server that nodes on other machines can use too. */
export function hasStoreServer(settings: Settings): boolean {
  const store = storeOf(settings);
  return store === 'sql' ? dialectOf(sessionsUrlOf(settings)) !== 'sqlite' : store !== 'memory';
}

/** A SQLite file is not shared, because it has one writer, and a long write to the audit log would delay logins. */
export function auditSharesDatabase(settings: Settings): boolean {
  return settings.audit.url === undefined && storeOf(settings) === 'sql' && hasStoreServer(settings);
}

function sqliteUrlOf(path: string): string {
  // Use a file: URL if the path has a question mark, which would otherwise start the URL's options.
  return `sqlite:${path.includes('?') ? pathToFileURL(path).href : path}`;
}
