import { dialectOf, readUrl } from '../../../adapters/sql/url/read-url.js';
import type { Target } from '../../../adapters/sql/url/target.js';
import { ConfigError } from '../../../application/config-error.js';
import { reasonOf } from '../../../application/errors.js';
import { rotatingPassword } from './rotating-password.js';
import { optional, setting } from './setting.js';
import { durationOrOff, flag, MASK, text, textThat, urlThat, whole, type ValueParser } from './value-parsers.js';

/**
 * Returns a parser for a database URL. If the scheme is known but the URL is invalid, the parser throws a ConfigError
 * with the specific reason. `check` can throw to reject the URL for other reasons.
 */
function databaseUrl(key: string, check?: (target: Target) => void): ValueParser<string> {
  const parser = urlThat('a percent-encoded mysql:// or postgres:// URL, or sqlite:PATH', (url) => {
    if (dialectOf(url) === undefined) return false;
    try {
      const target = readUrl(url, {});
      check?.(target);
      return true;
    } catch (error) {
      throw new ConfigError(`${key} cannot be used: ${reasonOf(error)}`);
    }
  });
  // Also mask MySQL's numbered passwords, such as `password2`, and an `ssl` option that contains a private key.
  const mask = (url: string): string =>
    (parser.mask?.(url) ?? MASK).replace(/(password\d=|ssl=(?=[^&]*(?:key|passphrase)))[^&]*/gi, `$1${MASK}`);
  return { ...parser, mask, show: mask };
}

function checkHoldsAuditLog(target: Target): void {
  if (target.dialect === 'postgres' && target.relocation !== undefined) throw new ConfigError(target.relocation);
  if (target.dialect === 'sqlite' && target.mode === 'ro')
    throw new ConfigError('the audit log must be written to. Remove mode=ro or immutable');
}

function checkHoldsSessions(target: Target): void {
  if (target.dialect === 'sqlite' && target.mode === 'ro')
    throw new ConfigError('sessions must be written to it. Remove mode=ro or immutable');
}

const passwords = {
  password: optional(
    rotatingPassword,
    'The database password, which overrides one in the URL. In library use, it can be a function that returns ' +
      'the current password.',
  ),
  passwordFile: optional(
    text,
    'The path of a file that holds the database password. It is read again for each new connection.',
  ),
};

export const sql = {
  url: optional(
    databaseUrl('sql.url', checkHoldsSessions),
    'The URL of the database that holds the sessions: `sqlite:`, `postgres://` or `mysql://`. If it is unset and ' +
      '`session.store` is `sql`, it is the SQLite file `<data-dir>/sessions.db`.',
  ),
  ...passwords,
  migrate: setting(
    flag,
    true,
    'Create or upgrade the session tables at startup. If `false`, run `sessiond migrate` yourself.',
  ),
  maxConnections: setting(
    whole(1, 1000),
    10,
    'The maximum number of connections from one node to PostgreSQL or MySQL for sessions.',
  ),
};

export const usersSql = {
  url: optional(
    databaseUrl('users.sql.url'),
    'The URL of the database that holds your users, if `users.source` is `sql`.',
  ),
  ...passwords,
  query: optional(
    textThat('a query that takes :userId', (query) => /:userId\b/.test(query)),
    'The SQL query that finds the user whose ID is `:userId`. It must return the columns `userId` and ' +
      '`passwordHash`, and may return `username`, `roles` and `disabled`.',
  ),
};

export const audit = {
  enabled: setting(flag, true, 'Record logins, ended sessions and security incidents in the audit log.'),
  url: optional(
    databaseUrl('audit.url', checkHoldsAuditLog),
    'The URL of the audit database. If unset, it is `sql.url` when sessions are in PostgreSQL or MySQL, and ' +
      'otherwise the SQLite file `<data-dir>/audit.db`.',
  ),
  ...passwords,
  migrate: setting(
    flag,
    true,
    'Create or upgrade the audit tables at startup. If `false`, run `sessiond migrate` yourself.',
  ),
  retention: setting(
    durationOrOff,
    'off',
    'How long audit events are kept. `off` keeps them forever, except that `LOGIN_FAILED` events are always ' +
      'deleted after 90 days at the latest.',
  ),
  maxBacklog: setting(
    whole(1, 1_000_000_000),
    1_000_000,
    'The maximum number of events that wait to be written to the audit database. Above it, the oldest are ' +
      'lost. In Redis, the limit is divided equally among the 64 shards.',
  ),
};
