// Reads the URL options of other Redis clients. Each option is applied, rejected, or reported as having no effect.
import type { TlsAccess } from '../../../adapters/redis/connection/access.js';
import { parseDuration } from '../../../domain/values/duration.js';
import { containsAnotherOption, normalizeName, parseFlag } from '../../../domain/values/parse-values.js';

/** A URL fragment is treated as an option whose name begins with `#`. */
export type Option = readonly [name: string, value: string];

interface Values {
  username?: string;
  password?: string;
  database?: number;
  tls?: boolean;
  verify?: TlsAccess['verify'];
  checksName?: boolean;
  servername?: string;
  caFile?: string;
  certFile?: string;
  keyFile?: string;
  family?: number;
  timeoutMs?: number;
  connectTimeoutMs?: number;
}

export interface UrlOptions extends Readonly<Values> {
  /** The names of options that configure another client and have no effect in sessiond. */
  readonly ignored: readonly string[];
  /** Why the options cannot be used. It completes the sentence "redis.url ...". */
  readonly refusal?: string;
}

interface Reader {
  readonly field: keyof Values;
  /** Describes the allowed values. It completes the sentence "it must be ...". */
  readonly allowed: string;
  /** Returns undefined if the value is not allowed. */
  read(value: string): Values[keyof Values];
}

const MIN_TIMEOUT_MS = 10;
const MAX_TIMEOUT_MS = 300_000;

const text = (field: keyof Values): Reader => ({
  field,
  allowed: 'text that is not empty',
  read: (value) => value || undefined,
});
const flag = (field: keyof Values): Reader => ({ field, allowed: 'true or false', read: parseFlag });
const words = (field: keyof Values, meanings: Values[keyof Values][], spellings: string[]): Reader => ({
  field,
  allowed: `one of ${spellings.join(', ')}`,
  read: (value) => meanings[spellings.indexOf(value.toLowerCase().replace(/^(ssl\.)?cert_/, ''))],
});
const verifyIf = (expected: boolean): Reader => ({
  ...flag('verify'),
  read: (value) => (parseFlag(value) === undefined ? undefined : parseFlag(value) === expected ? 'full' : 'none'),
});

/**
 * `unit` applies to a number that is written without one. If `unit` is undefined, such a number must be at least 1000
 * and is read as milliseconds, because a smaller one could be meant as seconds.
 */
const time = (field: keyof Values, unit?: 's' | 'ms'): Reader => ({
  field,
  allowed: 'a time from 10ms to 5m, written with its unit, such as 5s',
  read: (value) => {
    const isBare = /^[\d.]+$/.test(value);
    if (isBare && unit === undefined && Number(value) < 1000) return undefined;
    const ms = parseDuration(isBare ? value + (unit ?? 'ms') : value) ?? 0;
    return ms >= MIN_TIMEOUT_MS && ms <= MAX_TIMEOUT_MS ? ms : undefined;
  },
});

/**
 * The supported options, under their names in ioredis, redis-py, Lettuce, go-redis, redis-rs and StackExchange.Redis.
 */
const SUPPORTED: readonly (readonly [names: string, Reader])[] = [
  ['username user', text('username')],
  ['password', text('password')],
  [
    'db database defaultDatabase',
    {
      field: 'database',
      allowed: 'a whole number',
      read: (value) => (/^\d{1,6}$/.test(value) ? Number(value) : undefined),
    },
  ],
  ['ssl tls', flag('tls')],
  ['ssl_cert_reqs', words('verify', ['none', 'full', 'full'], ['none', 'optional', 'required'])],
  ['verifyPeer', words('verify', ['none', 'chain', 'full', 'none', 'full'], ['none', 'ca', 'full', 'false', 'true'])],
  ['rejectUnauthorized tls.rejectUnauthorized tls[rejectUnauthorized]', verifyIf(true)],
  ['skip_verify insecure', verifyIf(false)],
  ['#insecure', { field: 'verify', allowed: 'alone', read: () => 'none' }],
  ['ssl_check_hostname', flag('checksName')],
  ['sslHost sni servername tls.servername tls[servername]', text('servername')],
  ['ssl_ca_certs', text('caFile')],
  ['ssl_certfile', text('certFile')],
  ['ssl_keyfile', text('keyFile')],
  ['family', words('family', [0, 4, 6], ['0', '4', '6'])],
  ['timeout', time('timeoutMs')],
  ['socket_timeout read_timeout', time('timeoutMs', 's')],
  ['commandTimeout socketTimeout syncTimeout', time('timeoutMs', 'ms')],
  ['socket_connect_timeout dial_timeout', time('connectTimeoutMs', 's')],
  ['connectTimeout', time('connectTimeoutMs', 'ms')],
  ['connect_timeout', time('connectTimeoutMs')],
];

/** Options that request what sessiond already does. */
const REDUNDANT = /^(abortconnect=false|protocol=(resp)?2|sslprotocols=tls12(\|tls13)?)$/;

const IGNORED = new Set(
  `name client_name connectionName libraryName libraryVersion lib_name lib_version protocol decode_responses encoding
  health_check_interval socket_keepalive keepAlive noDelay retry_on_timeout max_retries maxRetriesPerRequest connectRetry
  min_retry_backoff max_retry_backoff max_connections pool_size pool_timeout pool_fifo min_idle_conns max_idle_conns
  conn_max_idle_time conn_max_lifetime idle_timeout write_timeout asyncTimeout lazyConnect enableReadyCheck
  enableOfflineQueue enableAutoPipelining abortConnect allowAdmin`
    .split(/\s+/)
    .map(normalizeName),
);

const ALTERNATIVES: readonly (readonly [RegExp, string])[] = [
  [/ssl|tls|cert|verif|secure/, 'For TLS, write rediss:// and use the redis.tls settings'],
  [/sentinel|master|servicename/, 'For Sentinel, set redis.mode, redis.nodes and the redis.sentinel settings'],
  [/cluster|addr/, 'For a cluster, set redis.mode and redis.nodes'],
  [/prefix|namespace/, 'The prefix of the keys is redis.namespace'],
  [/auth|pass|pwd|token/, 'Write the password as redis://:password@host, or in redis.password'],
  [/timeout/, 'Use session.store-timeout or redis.connect-timeout'],
  [/^#/, 'Remove it, or write %23 for a # in a password'],
];

/** Tries the exact spelling first, because `socket_timeout` is in seconds and `socketTimeout` in milliseconds. */
function readerOf(name: string): Reader | undefined {
  const find = (normalize: (name: string) => string): Reader | undefined =>
    SUPPORTED.find(([names]) => names.split(' ').map(normalize).includes(normalize(name)))?.[1];
  return find((exact) => exact.toLowerCase()) ?? find(normalizeName);
}

/** Whether an option's value may be printed. */
export function isShowable(name: string): boolean {
  return readerOf(name)?.field !== 'password';
}

export function readOptions(options: readonly Option[]): UrlOptions {
  const values: Values = {};
  const ignored: string[] = [];
  const refuse = (refusal: string): UrlOptions => ({ ignored, refusal });
  for (const [name, value] of options) {
    const [reader, normalizedName] = [readerOf(name), normalizeName(name)];
    if (REDUNDANT.test(`${normalizedName}=${value.toLowerCase()}`)) continue;
    if (reader?.field === 'password' ? /[?;](ssl|tls)=/i.test(value) : containsAnotherOption(value)) {
      return refuse('has an option whose value holds another option. Join options with &');
    }
    if (IGNORED.has(normalizedName)) ignored.push(name);
    else if (reader) {
      const read = reader.read(value);
      if (read === undefined) return refuse(`has the option ${name}, which must be ${reader.allowed}`);
      if ((values[reader.field] ?? read) !== read)
        return refuse(`has the option ${name}, which contradicts an earlier one`);
      Object.assign(values, { [reader.field]: read });
    } else {
      // Do not show a name that follows a password. It may be the rest of a password with an unencoded separator.
      const isSafe = values.password === undefined && value !== '' && /^[\w.[\]-]{1,40}$/.test(name);
      const unnamed = name.startsWith('#') ? 'a fragment' : 'an option';
      const alternative = ALTERNATIVES.find(([pattern]) => pattern.test(normalizedName))?.[1] ?? 'Remove it';
      return refuse(`has ${isSafe ? `the option ${name}` : unnamed} that sessiond does not support. ${alternative}`);
    }
  }
  return { ...values, ignored };
}
