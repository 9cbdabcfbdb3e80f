// The keys of a Spring Boot application.yml, as far as they have a meaning here.
import { foldName, parseFlag } from '../../domain/words.js';
import { isRecord } from './kinds.js';

/** Spring Boot's own groups. Their keys are mapped or ignored, and never a mistake. */
const BOOT_GROUP =
  /^(spring|logging|management|info|debug|server\.(servlet|reactive|tomcat|jetty|undertow|netty|ssl|http2|compression|error|shutdown|forwardheadersstrategy|address))(\.|$)/;

type Mapping = (raw: unknown) => Record<string, unknown>;

const to =
  (key: string, implied: object = {}): Mapping =>
  (raw) => ({ [key]: raw, ...implied });
/** To Spring a bare number is milliseconds here. */
const inMs =
  (key: string): Mapping =>
  (raw) => ({ [key]: typeof raw === 'string' ? raw.replace(/^\d+$/, '$&ms') : raw });
const each = (from: string, into: string, names: string[]): Record<string, Mapping> =>
  Object.fromEntries(names.map((name) => [from + name, to(into + name)]));

const REDIS: Record<string, Mapping> = {
  ...each('', 'redis.', ['host', 'port', 'username', 'password', 'database', 'url']),
  ...each('sentinel.', 'redis.sentinel.', ['master', 'username', 'password']),
  timeout: inMs('redis.timeout'),
  'connect-timeout': inMs('redis.connect-timeout'),
  ssl: to('redis.tls.enabled'),
  'ssl.enabled': to('redis.tls.enabled'),
  // Naming a bundle turns TLS on. Its certificates are Java's, and must be named again in redis.tls.
  'ssl.bundle': (raw) => ({ 'redis.tls.enabled': parseFlag(raw) ?? true }),
  'sentinel.nodes': to('redis.nodes', { 'redis.mode': 'sentinel' }),
  'cluster.nodes': to('redis.nodes', { 'redis.mode': 'cluster' }),
};

const under = (prefix: string): [string, Mapping][] =>
  Object.entries(REDIS).map(([key, mapping]) => [prefix + key, mapping]);

/** Of two keys that mean the same, the later in this list wins, as it does for Spring. */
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
      'same-site',
      'max-age',
      'partitioned',
    ]),
    'server.servlet.session.timeout': to('session.timeout'),
    'spring.session.timeout': to('session.timeout'),
    'spring.session.store-type': (raw: unknown) => ({
      'session.store': typeof raw === 'string' && foldName(raw) === 'none' ? 'memory' : raw,
    }),
    'spring.session.redis.namespace': to('redis.namespace'),
    'spring.session.data.redis.namespace': to('redis.namespace'),
  }),
];

export function isBootKey(key: string): boolean {
  return BOOT_GROUP.test(foldName(key));
}

export interface Leaf {
  readonly path: readonly string[];
  readonly raw: unknown;
}

/** The values under Spring Boot's groups. */
export function bootLeavesIn(data: unknown, path: readonly string[] = []): Leaf[] {
  if (isRecord(data)) return Object.entries(data).flatMap(([name, inner]) => bootLeavesIn(inner, [...path, name]));
  return isBootKey(path.join('.')) ? [{ path, raw: data }] : [];
}

export function translate(leaves: readonly Leaf[]): { mapped: (Leaf & { settings: object })[]; ignored: string[] } {
  const isAt =
    (key: string) =>
    ({ path }: Leaf): boolean =>
      foldName(path.join('.')) === foldName(key);
  return {
    mapped: MAPPINGS.flatMap(([key, mapping]) =>
      leaves.filter(isAt(key)).map((leaf) => ({ ...leaf, settings: mapping(leaf.raw) })),
    ),
    ignored: leaves.filter((leaf) => !MAPPINGS.some(([key]) => isAt(key)(leaf))).map(({ path }) => path.join('.')),
  };
}
