// Maps the keys of a Spring Boot application.yml to the equivalent sessiond settings.
import { normalizeName, parseFlag } from '../../../domain/values/parse-values.js';
import { isRecord } from '../schema/value-parsers.js';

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

const MAPPED_KEYS = new Set(MAPPINGS.map(([key]) => normalizeName(key)));

export function isMappedKey(key: string): boolean {
  return MAPPED_KEYS.has(normalizeName(key));
}

export function isBootKey(key: string): boolean {
  return BOOT_GROUPS.some((group) => `${normalizeName(key)}.`.startsWith(`${group}.`));
}

interface Leaf {
  readonly path: readonly string[];
  readonly raw: unknown;
}

/** Returns all values in a document with their paths. Keys such as `nodes[0]` and `nodes[1]` become one list. */
export function leavesIn(data: unknown): Leaf[] {
  const walk = (raw: unknown, path: readonly string[]): Leaf[] =>
    isRecord(raw) ? Object.entries(raw).flatMap(([name, inner]) => walk(inner, [...path, name])) : [{ path, raw }];
  return mergeIndexedKeys(walk(data, []));
}

export function mapSpringKeys<Written extends Leaf>(
  leaves: readonly Written[],
): { mapped: (Written & { settings: object })[]; ignored: string[] } {
  const candidates = leaves.filter(({ path }) => isMappedKey(path.join('.')));
  const mapped = MAPPINGS.flatMap(([key, mapping]) =>
    candidates
      .filter(({ path }) => normalizeName(path.join('.')) === normalizeName(key))
      .map((leaf) => ({ ...leaf, settings: mapping(leaf.raw) }))
      .filter(({ settings }) => Object.keys(settings).length > 0),
  );
  const ignored = leaves.filter((leaf) => !mapped.some(({ path }) => path === leaf.path));
  return { mapped, ignored: ignored.map(({ path }) => path.join('.').replace(/[:=].*/s, '')) };
}

function mergeIndexedKeys(leaves: readonly Leaf[]): Leaf[] {
  const lists = new Map<string, unknown[]>();
  return leaves.flatMap((leaf) => {
    const [, name] = /^(.+)\[\d+\]$/.exec(leaf.path.at(-1) ?? '') ?? [];
    if (name === undefined) return leaf;
    const path = leaf.path.with(-1, name);
    const list = lists.get(path.join('.')) ?? [];
    lists.set(path.join('.'), list);
    return list.push(leaf.raw) === 1 ? { path, raw: list } : [];
  });
}
