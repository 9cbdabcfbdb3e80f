import { formatAddress, type Address } from '../../adapters/redis/drivers/driver.js';
import { durationBetween, flag, listOf, oneOf, password, text, textThat, urlThat, whole, type Kind } from './kinds.js';
import { optional, setting } from './setting.js';

const node: Kind<Address> = {
  allowed: 'host:port',
  parse: (raw) => {
    const [, host, port] = /^\[?([\w.:-]+?)\]?:(\d{1,5})$/.exec(typeof raw === 'string' ? raw.trim() : '') ?? [];
    return host !== undefined && Number(port) <= 65_535 ? { host, port: Number(port) } : undefined;
  },
  show: formatAddress,
};

const url = urlThat('a URL such as redis://user:password@host:6379/0 or rediss://host, percent-encoded', (written) => {
  const parsed = URL.parse(written);
  return (
    parsed?.host &&
    /^rediss?:$/.test(parsed.protocol) &&
    /^(\/\d*)?$/.test(parsed.pathname) &&
    !/%(?![\da-f]{2})/i.test(written)
  );
});

const namespace = textThat('text without braces, spaces or wildcards', (name) => /^[^\s{}*?[\]]{1,100}$/.test(name));

export const redis = {
  mode: setting(oneOf('standalone', 'sentinel', 'cluster'), 'standalone', 'The topology.'),
  client: setting(oneOf('ioredis', 'node-redis'), 'ioredis', 'The client library.'),
  url: optional(url, 'The server. What the URL leaves out comes from the next five keys.'),
  host: optional(text, "The server's host; 127.0.0.1 if only the port is set."),
  port: optional(whole(1, 65_535), "The server's port; 6379 if only the host is set."),
  username: optional(text, 'The ACL user on the data nodes.'),
  password: optional(password, 'The password on the data nodes.'),
  database: setting(whole(0, 1_000_000), 0, 'The database number. A cluster has only 0.'),
  nodes: setting(listOf(node), [], 'The sentinels, or some of the cluster nodes.'),
  sentinel: {
    master: setting(text, 'mymaster', "The master's name at the sentinels."),
    username: optional(text, 'The ACL user on the sentinels.'),
    password: optional(password, 'The password on the sentinels.'),
  },
  tls: {
    enabled: setting(flag, false, 'Use TLS to every server. A `rediss://` URL does so too.'),
    caFile: optional(text, "The certificates to trust, in place of the system's."),
    certFile: optional(text, 'A client certificate.'),
    keyFile: optional(text, "The client certificate's key."),
  },
  connectTimeout: setting(durationBetween('10ms', '5m'), '3s', 'How long a new connection may take.'),
  timeout: setting(
    durationBetween('10ms', '5m'),
    '3s',
    "The time for all of a request's store work, retries included.",
  ),
  waitReplicas: setting(
    whole(0, 100),
    0,
    'Logins and endings are answered once this many replicas hold them, else with 503.',
  ),
  namespace: setting(namespace, 'session', 'The prefix of every key and channel.'),
  layout: setting(
    oneOf('native', 'spring'),
    'native',
    '`spring` shares sessions with Spring Session, and changes four defaults.',
  ),
  spring: {
    serializer: setting(
      oneOf('json', 'jdk'),
      'json',
      "The Spring application's Redis serializer. Spring's own default is `jdk`.",
    ),
  },
};
