import type { BindingAction } from '../../../domain/session/binding.js';
import { parseFlag } from '../../../domain/values/parse-values.js';
import { optional, setting } from './setting.js';
import {
  duration,
  durationBetween,
  durationOrOff,
  either,
  flag,
  limit,
  mapOf,
  numberThat,
  oneOf,
  text,
  textThat,
  whole,
  type ValueParser,
} from './value-parsers.js';

const MAX_LIMIT = 10_000;

const httpToken = textThat('letters, digits and any of _.-', (name) => /^[\w.-]+$/.test(name));
const cookiePath = textThat('a path that starts with /', (path) => /^\/[!-:<-~]*$/.test(path));
const cookieDomain = textThat('a domain name', (domain) => /^[a-z\d.-]+$/i.test(domain));
const redirectUrl = textThat('a path or an http(s) URL, percent-encoded', (url) =>
  /^(\/|https?:\/\/)[!-~]*$/i.test(url),
);
const share = numberThat('a number from 0 to below 1', (value) => value >= 0 && value < 1);

function bindingAction(whenTrue: BindingAction): ValueParser<BindingAction> {
  return {
    allowed: `one of false, warn, reject, invalidate, true (${whenTrue})`,
    parse: (raw) => {
      const isOn = parseFlag(raw);
      if (isOn === undefined) return oneOf('warn', 'reject', 'invalidate').parse(raw);
      return isOn ? whenTrue : 'off';
    },
    show: (action) => action !== 'off' && action,
  };
}

export const session = {
  store: optional(
    oneOf('memory', 'redis', 'sql', 'hazelcast'),
    'Where sessions are stored. If unset, it is the store whose address is configured. Without an address, it is ' +
      '`sql` in `sessiond serve`, which means a SQLite file, and `memory` in library use.',
  ),
  storeTimeout: optional(
    durationBetween('10ms', '5m'),
    'The total time that one request may spend on calls to the session store, including retries. After that it ' +
      'gets 503. If unset, it is `redis.timeout`.',
  ),
  timeout: setting(
    duration,
    '30m',
    'The idle timeout: a session ends if it is not refreshed for this long. `session.refresh.policy` decides ' +
      'which requests refresh it.',
  ),
  absoluteTimeout: setting(
    durationOrOff,
    '8h',
    'The maximum lifetime of a session, however active it is, counted from its latest login.',
  ),
  rememberMe: {
    enabled: setting(flag, false, 'Let a login ask for a long session, with `remember: true`.'),
    timeout: setting(duration, '30d', 'The idle timeout and the absolute timeout of such a session.'),
  },
  rememberEnded: setting(
    durationBetween('0s', '30d'),
    '30m',
    'How long the reason that a session ended is kept, so that its client can be told. After that, the client ' +
      'gets `NOT_FOUND`.',
  ),
  tokenFormat: setting(
    oneOf('split', 'id-only'),
    'split',
    'The format of the session token. `split` is a session ID plus a secret. `id-only` is a bare UUID, which ' +
      'cannot be rotated.',
  ),
  transport: setting(
    oneOf('cookie', 'header', 'both'),
    'both',
    'How the session token is sent between client and server: in a cookie, in the header that ' +
      '`session.header-name` names, or both.',
  ),
  headerName: setting(httpToken, 'X-Auth-Token', 'The name of the HTTP header that carries the session token.'),
  maxInMemory: setting(
    whole(1, 10_000_000),
    100_000,
    'The maximum number of signed-in sessions in the memory store. At the limit, logins get 503.',
  ),
  maxAnonymous: setting(
    whole(1, 100_000_000),
    100_000,
    'The approximate maximum number of anonymous sessions. At the limit, creating one ends a stale one.',
  ),
  maxAnonymousKb: setting(
    whole(1, 1_000_000_000),
    16_384,
    'The approximate maximum size, in KiB, of the attributes of all anonymous sessions together. Above it, ' +
      'some anonymous sessions are ended, starting with large ones.',
  ),
  refresh: {
    enabled: setting(
      flag,
      true,
      'Let requests restart the idle timeout. `false` is the same as setting `session.refresh.policy` to ' +
        '`manual`.',
    ),
    policy: setting(
      oneOf('every-request', 'threshold', 'manual'),
      'threshold',
      'Which requests restart the idle timeout: all of them, those that come after `session.refresh.threshold` ' +
        'has passed, or only an explicit refresh (`manual`).',
    ),
    threshold: setting(
      share,
      0.5,
      'With the `threshold` policy, the fraction of the idle timeout that must have passed since the last ' +
        'refresh before a request restarts it.',
    ),
  },
  cookie: {
    name: setting(
      httpToken,
      'SESSION_ID',
      'The name of the session cookie. For a name that starts with `__Host-` or `__Secure-`, the attributes ' +
        'that browsers require are checked at startup.',
    ),
    path: setting(cookiePath, '/', 'The `Path` attribute of the session cookie.'),
    domain: optional(
      cookieDomain,
      'The `Domain` attribute of the session cookie. If unset, browsers send the cookie only to the host that ' +
        'set it.',
    ),
    httpOnly: setting(
      flag,
      true,
      'Add the `HttpOnly` attribute, which hides the session cookie from scripts in the page.',
    ),
    secure: setting(
      either(oneOf('auto'), flag, 'one of auto, true, false'),
      'auto',
      'Whether the session cookie has the `Secure` attribute. `auto` adds it unless the request is plain HTTP ' +
        'to a loopback host.',
    ),
    sameSite: setting(oneOf('Strict', 'Lax', 'None'), 'Strict', 'The `SameSite` attribute of the session cookie.'),
    maxAge: optional(
      either(oneOf('absolute', 'browser'), duration, `absolute, browser, or ${duration.allowed}`),
      'The lifetime of the session cookie. If unset, it is the idle timeout. `absolute` lasts until the ' +
        "session's absolute timeout. `browser` sends no `Max-Age`, so the cookie lasts until the browser closes.",
    ),
    partitioned: setting(
      flag,
      false,
      'Add the `Partitioned` attribute to the session cookie, for pages that another site embeds in a frame.',
    ),
    base64: setting(flag, false, 'Encode the value of the session cookie in base64, as Spring Session does.'),
  },
  security: {
    validateIp: setting(
      bindingAction('invalidate'),
      true,
      'What happens when a session is used from a different IP address. `warn` records it, `reject` also ' +
        'refuses the request, and `invalidate` also ends the session.',
    ),
    validateUserAgent: setting(
      bindingAction('warn'),
      false,
      'What happens when a session is used from a different browser, judged by its `User-Agent`. The actions ' +
        'are those of `session.security.validate-ip`.',
    ),
    ipv4Prefix: setting(
      whole(0, 32),
      32,
      'How many leading bits of an IPv4 address must match for `session.security.validate-ip` to treat it as ' +
        'unchanged.',
    ),
    ipv6Prefix: setting(
      whole(0, 128),
      64,
      'How many leading bits of an IPv6 address must match for `session.security.validate-ip` to treat it as ' +
        'unchanged.',
    ),
    endOthersMaxAge: setting(
      durationOrOff,
      'off',
      'How recently users must have given their credentials before they may end their other sessions. Otherwise ' +
        'they get 401 `REAUTHENTICATION_REQUIRED`.',
    ),
  },
  concurrency: {
    maximumSessions: setting(
      limit(MAX_LIMIT),
      -1,
      'The maximum number of sessions that one user may have at the same time.',
    ),
    byRole: setting(
      mapOf({ ...text, allowed: 'a role' }, limit(MAX_LIMIT)),
      {},
      'Session limits for users with certain roles, which replace `session.concurrency.maximum-sessions`. If ' +
        "several of a user's roles have a limit, the lowest applies.",
    ),
    maxSessionsPreventsLogin: setting(
      flag,
      false,
      "When a user is at the session limit, refuse the new login instead of ending one of the user's sessions.",
    ),
    evict: setting(
      oneOf('oldest', 'least-recently-used'),
      'oldest',
      "Which of a user's sessions is ended when a new login would exceed the session limit.",
    ),
  },
  fixation: setting(
    oneOf('change-session-id', 'migrate-session', 'new-session', 'none'),
    'change-session-id',
    "What a login does with the client's existing session, to prevent session fixation. `change-session-id` " +
      'issues a new token and keeps the attributes and creation time. `migrate-session` keeps only the ' +
      'attributes, and `new-session` keeps neither. With `none`, the old token still works.',
  ),
  creationPolicy: setting(
    oneOf('always', 'if-required', 'never', 'stateless'),
    'if-required',
    'When the middleware creates a session: for every visitor (`always`), at login or when an attribute is ' +
      'first set (`if-required`), or only at login (`never`). `stateless` neither creates nor reads sessions.',
  ),
  invalidSessionUrl: optional(
    redirectUrl,
    'Where to redirect a browser that opens a protected page without a valid session.',
  ),
  expiredUrl: optional(
    redirectUrl,
    'Where to redirect a browser whose session was ended by the session limit. If ' +
      '`session.invalid-session-url` is also set, that URL is used instead.',
  ),
  authenticationErrorUrl: optional(
    redirectUrl,
    'Where to redirect a browser whose form login is refused because of the session limit.',
  ),
  accounts: {
    enabled: setting(flag, false, 'Let one browser be signed in to several accounts at the same time.'),
    parameter: setting(
      httpToken,
      '_s',
      "The query parameter that selects which of the browser's accounts a request uses.",
    ),
    maximum: setting(whole(1, 20), 5, 'The maximum number of accounts that one browser can be signed in to.'),
  },
  rotation: {
    interval: setting(durationOrOff, 'off', 'How often the secret in a session token is replaced with a new one.'),
    grace: setting(
      duration,
      '30s',
      'After a rotation, how long the previous secret still works, counted from the first use of the new one.',
    ),
  },
};
