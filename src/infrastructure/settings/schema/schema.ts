import { parseRange } from '../../../adapters/http/request/addresses.js';
import { hazelcast } from './hazelcast.js';
import { jwt } from './jwt.js';
import { oidc } from './oidc.js';
import { redis } from './redis.js';
import { session } from './session.js';
import { entriesOf, optional, setting, type ValuesOf } from './setting.js';
import { audit, sql, usersSql } from './sql.js';
import {
  bearerToken,
  duration,
  durationBetween,
  flag,
  listOf,
  oneOf,
  text,
  textThat,
  whole,
  type ValueParser,
} from './value-parsers.js';
import { websocket } from './websocket.js';

const origin: ValueParser<string> = {
  allowed: 'an origin such as https://app.example.com',
  parse: (raw) => {
    const url = typeof raw === 'string' && !raw.includes('*') ? URL.parse(raw) : null;
    return url?.host && ['', '/'].includes(url.pathname) ? `${url.protocol}//${url.host}` : undefined;
  },
};

const timeZone = textThat('a time zone such as UTC or Europe/Paris', (name) => {
  try {
    return new Intl.DateTimeFormat('en', { timeZone: name });
  } catch {
    return false;
  }
});

const pageTitle = textThat('text of up to 100 characters', (title) => /^\P{Cc}{1,100}$/u.test(title));

const schema = {
  dataDir: setting(
    text,
    '.sessiond',
    'The folder for the files that sessiond creates: generated credentials, the default users file and the ' +
      'default SQLite databases.',
  ),
  log: {
    level: setting(
      oneOf('debug', 'info', 'warn', 'error', 'silent'),
      'info',
      'The lowest level that is logged. The log is written to standard output as JSON lines, or as readable ' +
        'text on a terminal.',
    ),
  },
  server: {
    host: setting(text, '127.0.0.1', 'The address that the HTTP server listens on.'),
    port: setting(whole(0, 65_535), 8080, 'The port that the HTTP server listens on. 0 picks a free port.'),
    trustedProxies: setting(
      listOf(textThat('an address or CIDR range', parseRange)),
      [],
      'The reverse proxies whose `X-Forwarded-*` headers are trusted. These headers are ignored from any other ' +
        'address.',
    ),
    allowedOrigins: setting(
      listOf(origin),
      [],
      "Origins other than the server's own whose pages may use the session cookie. They are allowed CORS " +
        'requests, state-changing methods such as POST, and sockets.',
    ),
    keepAliveTimeout: setting(
      durationBetween('1ms', '1d'),
      '75s',
      "How long an idle HTTP connection stays open. Keep it longer than your proxy's idle timeout.",
    ),
    requestTimeout: setting(
      durationBetween('100ms', '1h'),
      '20s',
      'How long a client may take to send a complete HTTP request. A slower client gets 408.',
    ),
    maxConnections: setting(
      whole(1, 10_000_000),
      16_000,
      'The maximum number of HTTP connections to one node. At the limit, an old connection is closed or the new ' +
        'one gets 503. WebSockets count towards `websocket.max-connections` instead.',
    ),
    drainDelay: setting(
      durationBetween('0s', '5s'),
      '1s',
      'How long a node that is shutting down keeps serving requests while `/health/ready` returns 503, so that ' +
        'load balancers have time to notice.',
    ),
  },
  admin: {
    token: optional(
      bearerToken,
      'The token that grants access to the admin routes. Send it as `Authorization: Bearer <token>`.',
    ),
    role: setting(
      text,
      'ROLE_ADMIN',
      'Signed-in users who have this role can use the admin routes without the admin token.',
    ),
    metricsToken: optional(bearerToken, 'A bearer token that grants access to `/metrics` only.'),
    activeWindow: setting(
      duration,
      '5m',
      'The admin statistics count a session as active if it was used within this time.',
    ),
    timeZone: setting(timeZone, 'UTC', 'The time zone that decides when "today" starts in the admin statistics.'),
  },
  pages: {
    account: setting(flag, true, 'Serve the account page at `/`. In library use, the default is `false`.'),
    console: setting(flag, true, 'Serve the admin console at `/console`. In library use, the default is `false`.'),
    signIn: setting(flag, true, 'Serve the pages at `/sessions/sign-in` and `/sessions/sign-out`.'),
    title: setting(pageTitle, 'sessiond', 'The name at the top of the pages, such as that of your site.'),
    chat: setting(
      flag,
      true,
      'Show a chat room on the account page. The `prod` profile changes the default to `false`.',
    ),
  },
  users: {
    source: optional(
      oneOf('file', 'sql', 'none'),
      'Where a password login looks up users: the users file or an SQL database. `none` turns password login ' +
        'off, so that only back ends can create sessions. If unset, it is `file`.',
    ),
    file: optional(
      text,
      'The path of the users file, in YAML, JSON or htpasswd format. If unset, it is `<data-dir>/users.yml`.',
    ),
    sql: usersSql,
    endSessionsOnNewPassword: setting(
      flag,
      true,
      "When a user's password hash changes in the file or table, end the sessions that the old password created.",
    ),
    throttle: {
      maxFailures: setting(
        whole(1, 1_000_000),
        10,
        'How many failed logins are allowed for one user ID from one network within `users.throttle.window`. ' +
          'Further attempts get 429 until the window ends.',
      ),
      window: setting(
        duration,
        '15m',
        'The period in which failed logins are counted. It starts at the first failure.',
      ),
    },
  },
  oidc,
  redis,
  sql,
  hazelcast,
  session,
  jwt,
  websocket,
  audit,
};

export type Settings = ValuesOf<typeof schema> & {
  /** The store to use if the settings name none. It defaults to `memory`. */
  readonly defaultStore?: 'memory' | 'sql' | undefined;
};

export const ENTRIES = entriesOf(schema);
