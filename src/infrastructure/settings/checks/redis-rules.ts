// Rules that involve several `redis` settings. Some prevent startup, and the others only cause a warning.
import type { Finding } from '../../../application/telemetry/finding.js';
import { databaseOf, tlsOf, urlOf } from '../derive/redis.js';
import { redis as schema } from '../schema/redis.js';
import type { Settings } from '../schema/schema.js';
import type { Rule, Setting } from '../schema/setting.js';

type RedisSettings = Settings['redis'];
type Warning = readonly [applies: boolean, message: string, remedy: string];

export function redisRules({ redis }: Settings): Rule[] {
  const { mode, nodes, host = '' } = redis;
  const [url, tls, database] = [urlOf(redis), tlsOf(redis), databaseOf(redis)];
  const hasSeed = nodes.length > 0 || (mode === 'cluster' && (redis.url ?? redis.host) !== undefined);
  const { database: asked = database } = url.options;
  return [
    [url.refusal !== undefined, `redis.url ${url.refusal ?? ''}`],
    [
      // Obeying the option would abandon the sessions in the database that is currently in use.
      asked !== database,
      `redis.url asks for database ${asked} in an option, but sessiond takes the database from the path or from redis.database, which gives ${database}. Write redis://host:port/${asked} to use database ${asked}, or remove the option to keep the sessions in database ${database}`,
    ],
    [
      redis.url === undefined && nodes.length === 0 && /[/@,=]|^[^:]*:[^:]*$/.test(host),
      'redis.host must be a host name or an IP address alone. Put a port in redis.port, or a whole URL in redis.url',
    ],
    [
      mode === 'standalone' && nodes.length > 0,
      'redis.nodes is set, so redis.mode must be sentinel or cluster, not standalone',
    ],
    [mode !== 'standalone' && !hasSeed, `redis.mode is ${mode}, so redis.nodes must list at least one host:port`],
    [mode === 'cluster' && database !== 0, `redis.database is ${database}, but must be 0 on a cluster`],
    [
      (tls.certFile === undefined) !== (tls.keyFile === undefined),
      'redis.tls.cert-file and redis.tls.key-file must be set together',
    ],
    [
      !tls.enabled && hasTlsOption(redis),
      'redis.url has an option for TLS, but would connect in clear text. Write rediss:// to use TLS, or remove the option',
    ],
    [
      !tls.enabled && (tls.caFile ?? tls.certFile) !== undefined,
      'redis.tls names files, so redis.tls.enabled must be true',
    ],
    [!tls.enabled && tls.servername !== undefined, 'redis.tls.servername is set, so redis.tls.enabled must be true'],
    [!tls.enabled && !redis.tls.verify, 'redis.tls.verify is false, so redis.tls.enabled must be true'],
  ];
}

/** Returns a warning for each `redis` setting that has no effect or is risky. These do not prevent startup. */
export function redisWarningsOf({ redis, session }: Settings): Finding[] {
  const findings = (check: string, warnings: Warning[]): Finding[] =>
    warnings
      .filter(([applies]) => applies)
      .map(([, message, remedy]) => ({ level: 'warning', check, message, remedy }));
  const inUrl = urlOf(redis).options.timeoutMs;
  const overriddenTimeout: Warning = [
    inUrl !== undefined && inUrl !== (session.storeTimeout ?? inUrl),
    'session.store-timeout overrides an option in redis.url, which has another value',
    'Remove session.store-timeout, or the option',
  ];
  return [
    ...findings('redis.settings', [...modeWarnings(redis), ...urlWarnings(redis), overriddenTimeout]),
    ...findings('redis.tls', tlsWarnings(redis)),
  ];
}

function hasTlsOption(redis: RedisSettings): boolean {
  const { verify, checksName, servername, caFile, certFile } = urlOf(redis).options;
  return (verify ?? checksName ?? servername ?? caFile ?? certFile) !== undefined;
}

/** Returns undefined if the value equals the default, because then the operator may not have set it. */
function unlessDefault<Value>(value: Value, { parser, fallback }: Setting<Value>): Value | undefined {
  return value === parser.parse(fallback) ? undefined : value;
}

function modeWarnings(redis: RedisSettings): Warning[] {
  const { mode, nodes, sentinel } = redis;
  const unusedAddress = (name: 'url' | 'host' | 'port'): Warning => [
    nodes.length > 0 && redis[name] !== undefined,
    `redis.mode is ${mode} and redis.nodes is set, so the address in redis.${name} is not used`,
    name === 'url'
      ? 'Move its credentials, database and TLS to their own settings, and remove redis.url'
      : `Remove redis.${name}`,
  ];
  const sentinelValues = [
    unlessDefault(sentinel.master, schema.sentinel.master),
    sentinel.username,
    sentinel.password,
    sentinel.passwordFile,
  ];
  return [
    unusedAddress('url'),
    unusedAddress('host'),
    unusedAddress('port'),
    [
      mode !== 'sentinel' && sentinelValues.some((value) => value !== undefined),
      `redis.mode is ${mode}, so the redis.sentinel settings are not used`,
      'Set redis.mode to sentinel, or remove them',
    ],
    [
      mode === 'standalone' && redis.natMap !== undefined,
      'redis.mode is standalone, so redis.nat-map is not used',
      'Set redis.mode to sentinel or cluster, or remove redis.nat-map',
    ],
  ];
}

function urlWarnings(redis: RedisSettings): Warning[] {
  const { options, ...url } = urlOf(redis);
  const differ = (one: unknown, other: unknown): boolean => one !== undefined && other !== undefined && one !== other;
  const urlWins = (name: string, inUrl: unknown, setting: unknown): Warning => [
    differ(inUrl, setting),
    `redis.url overrides redis.${name}, which has another value`,
    `Remove redis.${name}, or that part of redis.url`,
  ];
  const settingWins = (name: string, inUrl: unknown, setting: unknown): Warning => [
    differ(inUrl, setting),
    `redis.${name} overrides an option in redis.url, which has another value`,
    `Remove redis.${name}, or the option`,
  ];
  const passwordName = redis.passwordFile === undefined ? 'password' : 'password-file';
  const password = redis.passwordFile ?? redis.password;
  return [
    urlWins('host', url.host, redis.host),
    urlWins('port', url.port, redis.port),
    urlWins('username', url.username, redis.username),
    urlWins(passwordName, url.password, password),
    urlWins('database', url.database, unlessDefault(redis.database, schema.database)),
    urlWins('timeout', options.timeoutMs, unlessDefault(redis.timeout, schema.timeout)),
    urlWins('connect-timeout', options.connectTimeoutMs, unlessDefault(redis.connectTimeout, schema.connectTimeout)),
    settingWins('username', url.username === undefined ? options.username : undefined, redis.username),
    settingWins(passwordName, url.password === undefined ? options.password : undefined, password),
    settingWins('tls.enabled', options.tls, unlessDefault(redis.tls.enabled, schema.tls.enabled)),
    settingWins('tls.servername', options.servername, redis.tls.servername),
    settingWins('tls.ca-file', options.caFile, redis.tls.caFile),
    settingWins('tls.cert-file', options.certFile, redis.tls.certFile),
    settingWins('tls.key-file', options.keyFile, redis.tls.keyFile),
    [
      url.username !== undefined && (url.password ?? password ?? options.password) === undefined,
      'redis.url has a user name and no password',
      'If the text before the @ is the password, put a colon in front of it: redis://:password@host',
    ],
    [
      options.ignored.length > 0,
      `These options in redis.url tune other clients, and have no effect: ${options.ignored.join(', ')}`,
      'Remove them',
    ],
  ];
}

function tlsWarnings(redis: RedisSettings): Warning[] {
  const { enabled, verify } = tlsOf(redis);
  const source = redis.tls.verify
    ? 'An option in redis.url turns verification off (as redis.tls.verify: false does)'
    : 'redis.tls.verify is false';
  return [
    [
      enabled && verify === 'none',
      `${source}, so any server on the network path can pose as Redis`,
      "Put the authority's certificate in redis.tls.ca-file, and turn verification on",
    ],
    [
      enabled && verify === 'chain',
      'An option in redis.url turns the check of the name off, so any certificate from a trusted authority is accepted',
      'Set redis.tls.servername to the name in the certificate, and remove the option',
    ],
  ];
}
