// Maps the keys of Spring Boot's settings to the equivalent sessiond settings.
import { normalizeName, parseFlag } from '../../../domain/values/parse-values.js';
import type { Property } from '../sources/property.js';

/** The key groups of Spring Boot and common starters. Their keys are mapped or ignored, but never rejected. */
const BOOT_GROUPS = `
  spring logging management info debug trace springdoc eureka feign ribbon resilience4j mybatis mybatis-plus
  server.servlet server.reactive server.tomcat server.jetty server.undertow server.netty server.ssl server.http2
  server.compression server.error server.shutdown server.forward-headers-strategy server.address server.server-header
  server.max-http-header-size server.max-http-request-header-size server.mime-mappings`
  .trim()
  .split(/\s+/)
  .map(normalizeName);

/** Converts a Spring value into sessiond settings. If the result is empty, the Spring key is reported as ignored. */
type Mapping = (raw: unknown) => Record<string, unknown>;

const to =
  (key: string, implied: object = {}): Mapping =>
  (raw) => ({ [key]: raw, ...implied });
const rewritten =
  (key: string, pattern: RegExp, replacement: string): Mapping =>
  (raw) => ({ [key]: typeof raw === 'string' ? raw.replace(pattern, replacement) : raw });
/**
 * Maps a timeout. In Spring, a bare number is milliseconds. 0 means no timeout, which sessiond does not support, so it
 * is ignored.
 */
const inMs =
  (key: string): Mapping =>
  (raw) =>
    typeof raw === 'string' && /^0(m?s)?$/.test(raw) ? {} : rewritten(key, /^\d+$/, '$&ms')(raw);
const each = (from: string, into: string, names: string[]): Record<string, Mapping> =>
  Object.fromEntries(names.map((name) => [from + name, to(into + name)]));

/** `jdbc` is ignored here, because `springStoreOf` refuses it unless `session.store` is set. */
const storeType: Mapping = (raw) => {
  const name = typeof raw === 'string' ? normalizeName(raw) : undefined;
  return name === 'jdbc' ? {} : { 'session.store': name === 'none' ? 'memory' : raw };
};

const REDIS: Record<string, Mapping> = {
  ...each('', 'redis.', ['host', 'port', 'username', 'password', 'database']),
  // In Spring, a single word before the @ is the password.
  url: rewritten('redis.url', /^(rediss?:\/\/)([^:@/]+@)/i, '$1:$2'),
  ...each('sentinel.', 'redis.sentinel.', ['master', 'username', 'password']),
  timeout: inMs('redis.timeout'),
  'connect-timeout': inMs('redis.connect-timeout'),
  ssl: to('redis.tls.enabled'),
  // An SSL bundle turns TLS on. sessiond cannot read its certificates, so they must also be set in redis.tls.
  'ssl.bundle': (raw) => ({ 'redis.tls.enabled': parseFlag(raw) ?? true }),
  'ssl.enabled': to('redis.tls.enabled'),
  'cluster.nodes': to('redis.nodes', { 'redis.mode': 'cluster' }),
  'sentinel.nodes': to('redis.nodes', { 'redis.mode': 'sentinel' }),
};

const under = (prefix: string): [string, Mapping][] =>
  Object.entries(REDIS).map(([key, mapping]) => [prefix + key, mapping]);

/** If two keys map to the same setting, the later one in this list wins, as in Spring. */
const MAPPINGS: [key: string, mapping: Mapping][] = [
  ...under('spring.redis.'),
  ...under('spring.data.redis.'),
  ...Object.entries({
    ...each('server.servlet.session.cookie.', 'session.cookie.', [
      'name',
      'domain',
      'path',
      'http-only',
      'secure',
      'partitioned',
    ]),
    'server.servlet.session.cookie.max-age': rewritten('session.cookie.max-age', /^-\d+[a-z]*$/i, 'browser'),
    // Most browsers treat a cookie without a SameSite attribute as Lax.
    'server.servlet.session.cookie.same-site': rewritten('session.cookie.same-site', /^omitted$/i, 'Lax'),
    'server.servlet.session.timeout': to('session.timeout'),
    'spring.session.timeout': to('session.timeout'),
    'spring.session.store-type': storeType,
    'spring.session.redis.namespace': to('redis.namespace'),
    'spring.session.data.redis.namespace': to('redis.namespace'),
  }),
];

export const MAPPED_KEYS = MAPPINGS.map(([key]) => key);
const NORMALIZED_KEYS = new Set(MAPPED_KEYS.map(normalizeName));

export function isMappedKey(key: string): boolean {
  return NORMALIZED_KEYS.has(normalizeName(key));
}

export function isBootKey(key: string): boolean {
  const normalized = `${normalizeName(key)}.`;
  return BOOT_GROUPS.some((group) => normalized.startsWith(`${group}.`));
}

/** Returns the properties that have an equivalent, from lowest to highest precedence, each with its settings. */
export function mapSpringKeys(
  properties: readonly Property[],
): { property: Property; settings: Record<string, unknown> }[] {
  const byKey = new Map(properties.map((property) => [normalizeName(property.key), property]));
  return MAPPINGS.flatMap(([key, mapping]) => {
    const property = byKey.get(normalizeName(key));
    const settings = property ? mapping(property.raw) : {};
    return property && Object.keys(settings).length > 0 ? { property, settings } : [];
  });
}
