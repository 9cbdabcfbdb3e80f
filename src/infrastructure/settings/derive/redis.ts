// Converts the `redis` settings into the Redis adapter's options.
import { canonicalAddress } from '../../../adapters/http/request/addresses.js';
import type { TlsAccess } from '../../../adapters/redis/connection/access.js';
import type { Deployment } from '../../../adapters/redis/connection/deployment.js';
import type { RedisOptions } from '../../../adapters/redis/redis-storage.js';
import type { PasswordSource } from '../../../application/ports/storage/password-source.js';
import { passwordSourceOf } from '../schema/rotating-password.js';
import type { Settings } from '../schema/schema.js';
import { natMapOf } from '../urls/redis-addresses.js';
import { readRedisUrl, type RedisUrl } from '../urls/redis-url.js';
import { readNamedFile, storageOptionsOf } from './sessions.js';

type RedisSettings = Settings['redis'];
type TlsSettings = Omit<RedisSettings['tls'], 'verify'> & Pick<TlsAccess, 'verify'>;

export function urlOf({ url = '' }: RedisSettings): RedisUrl {
  return readRedisUrl(url) ?? { usesTls: false, options: { ignored: [] } };
}

export function databaseOf(redis: RedisSettings): number {
  return urlOf(redis).database ?? redis.database;
}

/** Returns the timeout option in the URL if there is one, and otherwise `redis.timeout`. */
export function redisTimeoutOf(redis: RedisSettings): number {
  return urlOf(redis).options.timeoutMs ?? redis.timeout;
}

/** Returns the `redis.tls` settings merged with the TLS options in the URL. */
export function tlsOf(redis: RedisSettings): TlsSettings {
  const { tls } = redis;
  const { usesTls, options } = urlOf(redis);
  const verify = tls.verify ? (options.verify ?? 'full') : 'none';
  return {
    enabled: tls.enabled || usesTls,
    caFile: tls.caFile ?? options.caFile,
    certFile: tls.certFile ?? options.certFile,
    keyFile: tls.keyFile ?? options.keyFile,
    servername: tls.servername ?? options.servername,
    verify: verify === 'full' && options.checksName === false ? 'chain' : verify,
  };
}

export function redisOptionsOf(settings: Settings): RedisOptions {
  const { redis } = settings;
  const url = urlOf(redis);
  return {
    ...storageOptionsOf(settings),
    client: redis.client,
    deployment: deploymentOf(redis),
    timeoutMs: settings.session.storeTimeout ?? redisTimeoutOf(redis),
    waitReplicas: redis.waitReplicas,
    namespace: redis.namespace,
    spring:
      redis.layout === 'spring'
        ? { ...redis.spring, absoluteTimeoutMs: settings.session.absoluteTimeout, canonicalAddress }
        : undefined,
    access: {
      username: url.username ?? redis.username ?? url.options.username,
      password: fixedPassword(url.password) ?? passwordSourceOf('redis', redis) ?? fixedPassword(url.options.password),
      database: databaseOf(redis),
      tls: readTls(tlsOf(redis)),
      family: url.options.family ?? 0,
      connectTimeoutMs: url.options.connectTimeoutMs ?? redis.connectTimeout,
    },
  };
}

function deploymentOf(redis: RedisSettings): Deployment {
  const { mode, nodes, sentinel } = redis;
  const url = urlOf(redis);
  const address = {
    host: url.host ?? redis.host?.replace(/^\[(.*)\]$/, '$1') ?? '127.0.0.1',
    port: url.port ?? redis.port ?? 6379,
  };
  const natMap = natMapOf(redis.natMap);
  if (mode === 'standalone') return { mode, address };
  if (mode === 'cluster') return { mode, natMap, nodes: nodes.length > 0 ? nodes : [address] };
  const password = passwordSourceOf('redis.sentinel', sentinel);
  return { mode, natMap, nodes, master: sentinel.master, username: sentinel.username, password };
}

function fixedPassword(password: string | undefined): PasswordSource | undefined {
  return password === undefined ? undefined : () => Promise.resolve(password);
}

function readTls({ enabled, caFile, certFile, keyFile, servername, verify }: TlsSettings): TlsAccess | undefined {
  if (!enabled) return undefined;
  return {
    ca: readNamedFile('redis.tls.ca-file', caFile),
    cert: readNamedFile('redis.tls.cert-file', certFile),
    key: readNamedFile('redis.tls.key-file', keyFile),
    servername,
    verify,
  };
}
