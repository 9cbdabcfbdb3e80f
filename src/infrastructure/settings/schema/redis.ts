import { maskNodes, natMap, node } from '../urls/redis-addresses.js';
import { redisUrl } from '../urls/redis-url.js';
import { rotatingPassword } from './rotating-password.js';
import { optional, setting } from './setting.js';
import { spring } from './spring.js';
import { durationBetween, flag, listOf, oneOf, text, textThat, whole } from './value-parsers.js';

const namespace = textThat('text without braces, spaces or wildcards', (name) => /^[^\s{}*?[\]]{1,100}$/.test(name));

export const redis = {
  mode: setting(
    oneOf('standalone', 'sentinel', 'cluster'),
    'standalone',
    'The Redis topology: a single server, a master that Sentinel monitors, or Redis Cluster.',
  ),
  client: setting(
    oneOf('ioredis', 'node-redis'),
    'ioredis',
    'The client library that sessiond uses to connect to Redis.',
  ),
  url: optional(
    redisUrl,
    'The URL of the Redis server. Parts that it omits are taken from `redis.host`, `redis.port`, ' +
      '`redis.username`, `redis.password` or `redis.password-file`, and `redis.database`.',
  ),
  host: optional(text, 'The host name or IP address of the Redis server. It is 127.0.0.1 if only `redis.port` is set.'),
  port: optional(whole(1, 65_535), 'The port of the Redis server. It is 6379 if only `redis.host` is set.'),
  username: optional(
    text,
    'The ACL user name for the Redis servers that hold the data. Sentinels use `redis.sentinel.username`.',
  ),
  password: optional(
    rotatingPassword,
    'The password for the Redis servers that hold the data. In library use, it can be a function that returns ' +
      'the current password.',
  ),
  passwordFile: optional(
    text,
    'The path of a file that holds the Redis password, as an alternative to `redis.password`. It is read ' +
      'again for each new connection.',
  ),
  database: setting(whole(0, 1_000_000), 0, 'The Redis database number. It must be 0 on a cluster.'),
  nodes: setting(
    { ...listOf(node), mask: maskNodes },
    [],
    'In `sentinel` mode, the addresses of the sentinels. In `cluster` mode, the addresses of some cluster ' +
      'nodes, from which the others are discovered.',
  ),
  natMap: optional(
    natMap,
    'Translates the addresses that sentinels or cluster nodes announce into addresses that sessiond can ' +
      'reach, for example across NAT.',
  ),
  sentinel: {
    master: setting(text, 'mymaster', 'The name under which the sentinels monitor the master.'),
    username: optional(text, 'The ACL user name for connecting to the sentinels.'),
    password: optional(rotatingPassword, 'The password for connecting to the sentinels.'),
    passwordFile: optional(
      text,
      "The path of a file that holds the sentinels' password, as an alternative to `redis.sentinel.password`. " +
        'It is read again for each new connection.',
    ),
  },
  tls: {
    enabled: setting(
      flag,
      false,
      'Use TLS for all connections to Redis servers and sentinels. A `rediss://` URL also turns TLS on.',
    ),
    caFile: optional(text, "The path of a file with the CA certificates to trust for Redis, instead of the system's."),
    certFile: optional(
      text,
      'The path of the client certificate that sessiond presents to Redis. Requires `redis.tls.key-file`.',
    ),
    keyFile: optional(text, 'The path of the private key for `redis.tls.cert-file`.'),
    servername: optional(text, "The host name that every Redis server's certificate must contain."),
    verify: setting(
      flag,
      true,
      'Verify the certificates of Redis servers. `false` accepts any certificate, such as a self-signed one, ' +
        'and logs a warning.',
    ),
  },
  connectTimeout: setting(
    durationBetween('10ms', '5m'),
    '3s',
    'How long to wait for a new connection to Redis to be established.',
  ),
  timeout: setting(
    durationBetween('10ms', '5m'),
    '3s',
    'The default of `session.store-timeout`, whichever store is used.',
  ),
  waitReplicas: setting(
    whole(0, 100),
    0,
    'How many replicas must confirm a login or the end of a session before sessiond responds. If too few ' +
      'confirm in time, the response is 503. With 0, sessiond does not wait.',
  ),
  namespace: setting(namespace, 'session', 'The prefix of every Redis key and channel that sessiond uses.'),
  layout: setting(
    oneOf('native', 'spring'),
    'native',
    'The format of sessions in Redis. `spring` shares sessions with Spring Session, and changes the defaults ' +
      'of `redis.namespace`, `session.token-format`, `session.cookie.base64` and `session.cookie.max-age`.',
  ),
  spring,
};
