// Finds settings that are valid but contradict each other, have no effect, or are weak. These do not prevent startup.
import { isDeepStrictEqual } from 'node:util';
import type { Finding } from '../../../application/telemetry/finding.js';
import { formatDuration } from '../../../domain/values/duration.js';
import { usersSourceOf } from '../derive/sessions.js';
import { hasStoreServer } from '../derive/sql.js';
import { addressedStoresOf, namedStoreOf, storeOf, type StoreName } from '../derive/store.js';
import { ENTRIES, type Settings } from '../schema/schema.js';
import { valueAt } from '../schema/setting.js';
import { bypassWarningsOf, missingRulesOf } from './destination-rules.js';
import { redisWarningsOf } from './redis-rules.js';

const MIN_SECRET_LENGTH = 16;

/** `keys` have no effect if `when` is true. A key that ends in a dot stands for its whole group. */
interface Dependency {
  readonly when: boolean;
  readonly keys: readonly string[];
  /** Keys not to report, because they are also used elsewhere, or because a profile or the Spring layout sets them. */
  readonly except?: readonly string[];
  readonly because: string;
  readonly remedy: string;
}

export function contradictionsOf(settings: Settings, expectsRules: boolean): Finding[] {
  return [
    ...beyondAbsoluteTimeout(settings),
    ...forgottenAtBrowserClose(settings),
    ...weakSecrets(settings),
    ...withoutEffect(settings),
    ...bypassWarningsOf(settings),
    ...(expectsRules ? missingRulesOf(settings) : []),
    ...(storeOf(settings) === 'redis' ? redisWarningsOf(settings) : []),
  ];
}

function warning(check: string, message: string, remedy: string): Finding {
  return { level: 'warning', check: `settings.${check}`, message, remedy };
}

function beyondAbsoluteTimeout({ session, redis }: Settings): Finding[] {
  const { timeout, cookie, rotation, absoluteTimeout } = session;
  const durations = {
    'session.timeout': timeout,
    'session.cookie.max-age': cookie.maxAge,
    'session.rotation.interval': rotation.interval,
  };
  const isShared = redis.layout === 'spring';
  const reach = isShared ? ', for the Spring application too' : '';
  const liftIt =
    isShared && redis.spring.bootVersion === undefined
      ? 'Set redis.spring.boot-version or session.absolute-timeout: off'
      : 'Raise session.absolute-timeout or set it to off';
  return Object.entries(durations).flatMap(([key, ms]) => {
    if (typeof ms !== 'number' || !Number.isFinite(ms) || ms <= absoluteTimeout) return [];
    return {
      level: 'problem',
      check: 'settings.absolute-timeout',
      message: `${key} is ${formatDuration(ms)}, but session.absolute-timeout ends every session ${formatDuration(absoluteTimeout)} after its login${reach}`,
      remedy: `${liftIt}, or lower ${key}`,
    };
  });
}

function forgottenAtBrowserClose({ session: { rememberMe, accounts, cookie } }: Settings): Finding[] {
  if (!rememberMe.enabled || !accounts.enabled || cookie.maxAge !== 'browser') return [];
  const message = 'Remember-me does not outlast the browser for a cookie with several accounts';
  return [warning('remember-me', message, 'Set session.cookie.max-age to absolute, or turn off session.accounts')];
}

function weakSecrets({ admin, jwt, oidc }: Settings): Finding[] {
  const secrets = Object.entries({
    'admin.token': admin.token,
    'admin.metrics-token': admin.metricsToken,
    'jwt.secret': jwt.secret,
    'oidc.client-secret': oidc.clientSecret,
  });
  return secrets.flatMap(([key, secret], index) => {
    if (secret === undefined) return [];
    const remedy = `Give ${key} a random value of its own, such as the output of \`openssl rand -hex 32\``;
    const [sameSecretKey] = secrets.slice(0, index).find(([, other]) => other === secret) ?? [];
    const short = `${key} is too short: with fewer than ${MIN_SECRET_LENGTH} characters it can be guessed`;
    return [
      ...(secret.length < MIN_SECRET_LENGTH ? [warning('short-secret', short, remedy)] : []),
      ...(sameSecretKey
        ? [warning('shared-secret', `${key} is the same as ${sameSecretKey}, so whoever has one has both`, remedy)]
        : []),
    ];
  });
}

function withoutEffect(settings: Settings): Finding[] {
  const changed = ENTRIES.filter(({ path, setting: { parser, fallback } }) => {
    return !isDeepStrictEqual(valueAt(settings, path), fallback === undefined ? undefined : parser.parse(fallback));
  }).map(({ key }) => key);
  const dependencies = [
    ...storeDependencies(settings),
    ...serviceDependencies(settings),
    ...sessionDependencies(settings),
  ];
  return dependencies.flatMap(({ when, keys, except = [], because, remedy }) => {
    const isListed = (key: string): boolean => keys.some((it) => (it.endsWith('.') ? key.startsWith(it) : key === it));
    const unused = when ? changed.filter((key) => isListed(key) && !except.includes(key)) : [];
    if (unused.length === 0) return [];
    const [verb, pronoun] = unused.length === 1 ? ['has', 'it'] : ['have', 'them'];
    const message = `${unused.join(', ')} ${verb} no effect, because ${because}`;
    return warning('no-effect', message, `${remedy}, or remove ${pronoun}`);
  });
}

function switchedOff(group: string, isEnabled: boolean, except: string[] = []): Dependency {
  return {
    when: !isEnabled,
    keys: [`${group}.`],
    except: [`${group}.enabled`, ...except],
    because: `${group}.enabled is false`,
    remedy: `Set ${group}.enabled to true`,
  };
}

function storeDependencies(settings: Settings): Dependency[] {
  const [store, isNamed] = [storeOf(settings), namedStoreOf(settings) !== undefined];
  const kept = `sessions are kept in ${{ memory: 'memory', redis: 'Redis', sql: 'an SQL database', hazelcast: 'Hazelcast' }[store]}`;
  const remedyFor = (name: StoreName, address: string): string => {
    if (addressedStoresOf(settings).includes(name)) return `Set session.store to ${name}`;
    return isNamed ? `Set ${address} and set session.store to ${name}` : `Set ${address}`;
  };
  const forStore = (name: StoreName, title: string, address: string): Dependency => ({
    when: store !== name,
    keys: [`${name}.`],
    except: ['redis.timeout'],
    because: `${settings.session.store ? `session.store is ${store}` : `no ${title} address is set`}, so ${kept}`,
    remedy: remedyFor(name, address),
  });
  return [
    forStore('redis', 'Redis', 'redis.url or redis.host'),
    {
      when: store === 'redis' && settings.redis.layout === 'native',
      keys: ['redis.spring.'],
      because: 'redis.layout is native',
      remedy: 'Set redis.layout to spring to share sessions with Spring',
    },
    forStore('sql', 'SQL', 'sql.url'),
    forStore('hazelcast', 'Hazelcast', 'hazelcast.members'),
    { when: store !== 'memory', keys: ['session.max-in-memory'], because: kept, remedy: 'Set session.store to memory' },
    {
      when: store === 'sql' && !hasStoreServer(settings),
      keys: ['sql.max-connections'],
      because: 'sessions are kept in SQLite',
      remedy: 'Name a server in sql.url',
    },
    {
      when: settings.session.storeTimeout !== undefined,
      keys: ['redis.timeout'],
      because: 'session.store-timeout takes its place',
      remedy: 'Move its value to session.store-timeout',
    },
  ];
}

function serviceDependencies(settings: Settings): Dependency[] {
  const { jwt, audit, websocket } = settings;
  const usersSource = usersSourceOf(settings);
  return [
    {
      when: usersSource !== 'sql',
      keys: ['users.sql.'],
      because: `users.source is ${usersSource}`,
      remedy: 'Set users.source to sql',
    },
    {
      when: usersSource !== 'file',
      keys: ['users.file'],
      because: `users.source is ${usersSource}`,
      remedy: 'Set users.source to file',
    },
    {
      when: (jwt.secret ?? jwt.publicKeyFile ?? jwt.jwksUrl) === undefined,
      keys: ['jwt.'],
      because: 'no key to verify tokens with is set',
      remedy: 'Set jwt.secret, jwt.public-key-file or jwt.jwks-url',
    },
    {
      ...switchedOff('websocket', websocket.enabled, [
        'websocket.session.max-sessions-per-user',
        'websocket.rate-limit.enabled',
        'websocket.sockjs.enabled',
      ]),
      keys: ['websocket.', 'jwt.'],
    },
    switchedOff('websocket.sockjs', websocket.sockjs.enabled || !websocket.enabled),
    switchedOff('websocket.rate-limit', websocket.rateLimit.enabled || !websocket.enabled),
    switchedOff('audit', audit.enabled),
  ];
}

function sessionDependencies({ session }: Settings): Dependency[] {
  const { refresh, concurrency, security, rotation, accounts, transport } = session;
  const hasLimit = [concurrency.maximumSessions, ...Object.values(concurrency.byRole)].some((limit) => limit > 0);
  return [
    switchedOff('session.accounts', accounts.enabled),
    switchedOff('session.remember-me', session.rememberMe.enabled),
    switchedOff('session.refresh', refresh.enabled, refresh.policy === 'manual' ? ['session.refresh.policy'] : []),
    {
      when: refresh.enabled && refresh.policy !== 'threshold',
      keys: ['session.refresh.threshold'],
      because: `session.refresh.policy is ${refresh.policy}`,
      remedy: 'Set session.refresh.policy to threshold',
    },
    {
      when: !hasLimit,
      keys: ['session.concurrency.max-sessions-prevents-login', 'session.concurrency.evict'],
      because: 'there is no limit on sessions per user',
      remedy: 'Set session.concurrency.maximum-sessions',
    },
    {
      when: hasLimit && concurrency.maxSessionsPreventsLogin,
      keys: ['session.concurrency.evict'],
      because: 'a login at the limit is refused',
      remedy: 'Set session.concurrency.max-sessions-prevents-login to false',
    },
    {
      when: security.validateIp === 'off',
      keys: ['session.security.ipv4-prefix', 'session.security.ipv6-prefix'],
      because: 'session.security.validate-ip is false',
      remedy: 'Set session.security.validate-ip',
    },
    {
      when: !Number.isFinite(rotation.interval),
      keys: ['session.rotation.grace'],
      because: 'session.rotation.interval is off',
      remedy: 'Set session.rotation.interval',
    },
    {
      when: transport === 'header',
      keys: ['session.cookie.', 'session.accounts.enabled'],
      except: ['session.cookie.secure', 'session.cookie.base64', 'session.cookie.max-age'],
      because: 'session.transport is header',
      remedy: 'Set session.transport to cookie or both',
    },
  ];
}
