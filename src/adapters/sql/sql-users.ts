import { SessiondError } from '../../application/errors.js';
import type { UserRecord, UserSource } from '../../application/ports/identity/user-source.js';
import { normalizeName, parseFlag, splitList } from '../../domain/values/parse-values.js';
import { QUERY_TIMEOUT_MS, rowsOf, type Database } from './database.js';

type Row = ReadonlyMap<string, unknown>;

/** PostgreSQL's errors for an ID that does not fit the column's type or encoding, such as text for an integer. */
const NO_SUCH_VALUE = new Set(['22P02', '22003', '22P05']);

/**
 * MySQL's error for an ID that the column's character set cannot represent. It is also the error for a join of columns
 * with incompatible collations.
 */
const MIXED_COLLATIONS = /^ER_CANT_AGGREGATE_/;

/** Finds users with the operator's own query. If it returns several rows for a user, their roles are combined. */
export class SqlUsers implements UserSource {
  readonly name = 'sql';
  private latestHash: string | undefined;

  constructor(
    private readonly database: Database,
    private readonly query: string,
  ) {}

  find(userId: string): Promise<UserRecord | undefined> {
    return this.lookUp(userId).catch((cause: unknown) => (cannotBeStored(userId, cause) ? undefined : fail(cause)));
  }

  /** This ID has signed in before, so no error means that it cannot be stored. A changed schema gives the same codes. */
  findToCompare(userId: string): Promise<UserRecord | undefined> {
    return this.lookUp(userId).catch(fail);
  }

  decoyHash(): string | undefined {
    return this.latestHash;
  }

  private async lookUp(userId: string): Promise<UserRecord | undefined> {
    // Require an exact match. A collation may ignore case or trailing spaces, which would let one user sign in under
    // many IDs.
    const rows = (await this.select(userId)).filter((row) => textOf(row.get('userid')) === userId);
    const user = recordOf(userId, rows);
    if (user?.passwordHash) this.latestHash = user.passwordHash;
    return user;
  }

  private async select(userId: string): Promise<Row[]> {
    const result: unknown = await this.database.knex.raw(this.query, { userId }).timeout(QUERY_TIMEOUT_MS);
    return rowsOf(this.database.dialect, result).map((columns) => {
      const row = new Map(Object.entries(columns).map(([name, value]) => [normalizeName(name), value]));
      checkColumns([...row.keys()]);
      return row;
    });
  }
}

export function checkColumns(names: readonly string[]): void {
  const normalized = names.map(normalizeName);
  if (!normalized.includes('userid') || !normalized.includes('passwordhash'))
    throw new Error('users.sql.query must return the columns userId and passwordHash');
}

export function cannotBeStored(userId: string, error: unknown): boolean {
  const { code = '' } = error as { code?: string };
  return NO_SUCH_VALUE.has(code) || (MIXED_COLLATIONS.test(code) && /\P{ASCII}/u.test(userId));
}

function fail(cause: unknown): never {
  throw new SessiondError('USERS_UNAVAILABLE', 'The user database is unavailable', { cause, retryAfterSeconds: 5 });
}

function recordOf(userId: string, rows: Row[]): UserRecord | undefined {
  const [first] = rows;
  if (!first) return undefined;
  return {
    userId,
    username: textOf(first.get('username')) || userId,
    roles: [...new Set(rows.flatMap((row) => rolesOf(row.get('roles'))))],
    passwordHash: textOf(first.get('passwordhash')),
    disabled: rows.some((row) => isDisabled(row.get('disabled'))),
  };
}

function textOf(value: unknown): string {
  if (Buffer.isBuffer(value)) return value.toString();
  return ['string', 'number', 'bigint'].includes(typeof value) ? String(value) : '';
}

function rolesOf(value: unknown): string[] {
  if (Array.isArray(value)) return value.map(textOf).filter(Boolean);
  const text = textOf(value).trim();
  return text.startsWith('[') ? rolesOf(JSON.parse(text)) : splitList(text);
}

/** Any value other than NULL or a recognised "false", such as a lockout date, disables the account. */
function isDisabled(value: unknown): boolean {
  if (value === null || value === undefined) return false;
  return parseFlag(Buffer.isBuffer(value) ? value[0] : value) ?? true;
}
