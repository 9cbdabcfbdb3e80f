// Validation rules that involve more than one setting.
import { needsSecure } from '../../../adapters/http/token/session-cookie.js';
import { ConfigError } from '../../../application/config-error.js';
import { pathBelow } from '../../../domain/messaging/destination.js';
import { addressedStoresOf, namedStoreOf, storeOf } from '../derive/store.js';
import type { Settings } from '../schema/schema.js';
import type { Rule } from '../schema/setting.js';
import { MASK } from '../schema/value-parsers.js';
import { oidcRules } from './oidc-rules.js';
import { redisRules } from './redis-rules.js';

const MIN_PRODUCTION_TOKEN_LENGTH = 32;

export function enforce(rules: readonly Rule[]): void {
  const broken = rules.find(([isBroken]) => isBroken);
  if (broken) throw new ConfigError(broken[1]);
}

export function checkConsistency(settings: Settings): void {
  const { cookie, rotation, tokenFormat } = settings.session;
  const { users } = settings;
  enforce([
    [
      cookie.secure === false && needsSecure(cookie),
      `session.cookie.secure is false, but must be true or auto: browsers require it of a __Host- or __Secure- name (session.cookie.name is ${cookie.name}), of same-site: None and of partitioned`,
    ],
    [
      /^__Host-/i.test(cookie.name) && (cookie.path !== '/' || cookie.domain !== undefined),
      `session.cookie.name is ${cookie.name}, so session.cookie.path must be / and session.cookie.domain must be unset`,
    ],
    [
      Number.isFinite(rotation.interval) && tokenFormat === 'id-only',
      'session.rotation.interval is set, so session.token-format must be split: an id-only token has no secret to rotate',
    ],
    [
      users.source === 'sql' && (users.sql.url === undefined || users.sql.query === undefined),
      'users.source is sql, so users.sql.url and users.sql.query must be set',
    ],
    ...storeRules(settings),
    ...(storeOf(settings) === 'redis' ? redisRules(settings) : []),
    ...(settings.redis.layout === 'spring' ? springRules(settings) : []),
    ...socketRules(settings),
    ...oidcRules(settings),
  ]);
}

function storeRules(settings: Settings): Rule[] {
  const [store, addressed] = [storeOf(settings), addressedStoresOf(settings)];
  return [
    [
      settings.session.store === undefined && addressed.length > 1,
      `there are addresses for ${addressed.join(' and ')}, so session.store must say which of them holds the sessions`,
    ],
    [
      store === 'hazelcast' && !addressed.includes(store),
      'session.store is hazelcast, so hazelcast.members must be set',
    ],
  ];
}

function springRules({ redis, session }: Settings): Rule[] {
  return [
    [
      redis.mode === 'cluster',
      "redis.layout is spring, so redis.mode must be standalone or sentinel: Spring's keys have no hash tag, so on a cluster no script can change a session in one step",
    ],
    [
      session.tokenFormat !== 'id-only',
      'redis.layout is spring, so session.token-format must be id-only: to Spring the ID is the whole token',
    ],
    [
      session.accounts.enabled,
      'redis.layout is spring, so session.accounts.enabled must be false: Spring cannot read a cookie of several accounts',
    ],
  ];
}

function socketRules({ websocket, jwt }: Settings): Rule[] {
  const { brokerPrefixes, relay, userPrefix, message } = websocket;
  const prefixes = [...brokerPrefixes, ...Object.keys(relay), userPrefix];
  const overlapping = prefixes.find((one, index) =>
    prefixes.some((other, otherIndex) => index !== otherIndex && pathBelow(other, one) !== undefined),
  );
  const unknownTarget = Object.values(relay).find((target) =>
    brokerPrefixes.every((it) => pathBelow(it, target) === undefined),
  );
  return [
    [
      overlapping !== undefined,
      `${overlapping ?? ''} overlaps another prefix, but websocket.broker-prefixes, the keys of websocket.relay and websocket.user-prefix must all be apart`,
    ],
    [
      unknownTarget !== undefined,
      `websocket.relay leads to ${unknownTarget ?? ''}, but must lead to one of websocket.broker-prefixes (${brokerPrefixes.join(', ')})`,
    ],
    [
      message.bufferSizeKb < message.maxSizeKb,
      `websocket.message.buffer-size-kb is ${message.bufferSizeKb}, but must be at least max-size-kb (${message.maxSizeKb})`,
    ],
    [
      [jwt.secret, jwt.publicKeyFile, jwt.jwksUrl].filter((key) => key !== undefined).length > 1,
      'only one of jwt.secret, jwt.public-key-file and jwt.jwks-url may be set',
    ],
  ];
}

/**
 * Rejects a secret that equals the mask. If the output of `sessiond config` were used as a settings file, anyone who
 * knows the mask could authenticate.
 */
export function checkNoMask({ admin, jwt, oidc }: Settings): void {
  const secrets = {
    'admin.token': admin.token,
    'admin.metrics-token': admin.metricsToken,
    'jwt.secret': jwt.secret,
    'oidc.client-secret': oidc.clientSecret,
  };
  enforce(
    Object.entries(secrets).map(([key, secret]) => [
      secret === MASK,
      `${key} is the mask that \`sessiond config\` prints, but must be a secret`,
    ]),
  );
}

/** Checks the prod profile's requirements. A library needs no admin token, because it might not serve the routes. */
export function checkForProduction(
  settings: Settings,
  role: 'server' | 'library' | 'drop-in',
  hasOwnStore = false,
): void {
  const { token } = settings.admin;
  enforce([
    [
      token === undefined ? role === 'server' : token.length < MIN_PRODUCTION_TOKEN_LENGTH,
      `admin.token is ${token === undefined ? 'unset' : 'too short'}, but the prod profile needs one of ${MIN_PRODUCTION_TOKEN_LENGTH} or more characters`,
    ],
    [
      (settings.jwt.secret?.length ?? Infinity) < MIN_PRODUCTION_TOKEN_LENGTH,
      `jwt.secret is too short, but the prod profile needs one of ${MIN_PRODUCTION_TOKEN_LENGTH} or more characters`,
    ],
    [
      /^http:\/\/(?!(localhost|127(\.\d+){3}|\[::1\])([:/]|$))/i.test(settings.jwt.jwksUrl ?? ''),
      'jwt.jwks-url is plain HTTP, but the prod profile needs https:// unless the host is loopback',
    ],
    [
      // An application that already keeps its sessions in memory only gets a warning, as it does from its library.
      role !== 'drop-in' && !hasOwnStore && namedStoreOf(settings) === undefined,
      'session.store is unset and no store has an address. The prod profile needs redis.url, sql.url or hazelcast.members, or session.store: sql for a SQLite file, or session.store: memory if a restart may sign everyone out',
    ],
  ]);
}
