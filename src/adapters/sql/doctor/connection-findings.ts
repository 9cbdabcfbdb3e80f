// Connection checks shared by the session, audit and users databases, and the remedies for their failures.
import { isIPv4 } from 'node:net';
import { reasonOf } from '../../../application/errors.js';
import type { Finding } from '../../../application/telemetry/finding.js';
import type { Database } from '../database.js';
import { codeOf } from '../driver-errors.js';
import { SERVER_NAMES } from '../drivers/server.js';
import { formatEndpoint, isSocket, type Endpoint } from '../url/target.js';

/** The prefix of the database's settings. The names of its checks have the same prefix. */
export type Group = 'audit' | 'sql' | 'users.sql';

/** The settings that messages send the user to. They are another group's if two groups share a database. */
export interface Keys {
  readonly url: string;
  readonly password: string;
}

export function keysOf(group: Group): Keys {
  return { url: `${group}.url`, password: `${group}.password` };
}

/** Known causes of failure. The first pattern that matches an error's code and message is used. */
const CAUSES: readonly [pattern: RegExp, check: string, remedy: (keys: Keys) => string][] = [
  [/^NO_PASSWORD /, 'credentials', ({ password }) => `Make sure that ${password} or its file gives the password.`],
  [/^WRONG_ROLE /, 'role', ({ url }) => `Name a server of that role in ${url}, or change target_session_attrs.`],
  [
    /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH|ETIMEDOUT|ENOENT|EACCES) /,
    'connection',
    ({ url }) => `Check the host and port in ${url}, that the server runs, and that no firewall is in the way.`,
  ],
  [
    /^(NO_ANSWER|PROTOCOL_\w+|ECONNRESET|ERR_(OUT_OF_RANGE|BUFFER_\w+)) |error establishing an SSL|invalid response|terminated unexpectedly/,
    'endpoint',
    ({ url }) => `Check that the scheme and the port in ${url} belong to the same kind of server.`,
  ],
  [
    /^HANDSHAKE_NO_SSL_SUPPORT |does not support SSL/,
    'tls',
    ({ url }) => `Turn on TLS on the server. On a network that you trust, remove the demand for it from ${url}.`,
  ],
  [
    /^ER_SECURE_TRANSPORT_REQUIRED |no encryption|SSL off|MYSQL_CLEAR_PASSWORD|allowPublicKeyRetrieval/,
    'tls',
    ({ url }) => `Require TLS in ${url}. If it still fails, check that the server admits this user from this host.`,
  ],
  [
    /^(HANDSHAKE_SSL_ERROR|ERR_(TLS|SSL)_\w+) |certificate|channel.binding/i,
    'tls',
    ({ url }) =>
      `In ${url}, name the authority's file in sslrootcert or ssl-ca, use the host name that the certificate has, and add a client certificate if the server asks for one.`,
  ],
  [
    /^(3D000|ER_BAD_DB_ERROR|ER_NO_DB_ERROR) /,
    'database',
    ({ url }) => `Create the database, or correct its name in the path of ${url}.`,
  ],
  [
    /^(42501|ER_(DB|TABLE|COLUMN)ACCESS_DENIED_ERROR) /,
    'rights',
    ({ url }) => `Check the database's name in ${url}, and grant the user access to it and its tables.`,
  ],
  [
    /^(28\w{3}|ER_ACCESS_DENIED\w*|ER_HOST_NOT_PRIVILEGED) |password/i,
    'credentials',
    ({ url, password }) =>
      `Check the user and password in ${url} or ${password}, and that the user may connect from this host. Percent-encode a password in a URL.`,
  ],
  [/^SQLITE_(NOTADB|CORRUPT)/, 'file', ({ url }) => `Name a sound SQLite file in ${url}, or restore this one.`],
];

export function failureFinding(group: Group, error: unknown, keys: Keys): Finding {
  const { url } = keys;
  const message = reasonOf(error);
  const [, check = 'connection', remedy] =
    CAUSES.find(([pattern]) => pattern.test(`${codeOf(error)} ${message}`)) ?? [];
  return {
    level: 'problem',
    check: `${group}.${check}`,
    message: `The database in ${url} cannot be used: ${message}`,
    remedy: remedy?.(keys) ?? `Check ${url}, and look for the cause in the database's own log.`,
  };
}

/** Connects, and reports on the connection and its encryption. Throws if it cannot connect. */
export async function* connectionFindings(
  group: Group,
  database: Database,
  { url } = keysOf(group),
): AsyncIterable<Finding> {
  const { knex, target } = database;
  await knex.raw(target.dialect === 'sqlite' ? 'PRAGMA schema_version' : 'SELECT 1');
  const route = database.route();
  if (target.dialect === 'sqlite' || !route) return;
  const where = formatEndpoint(route.endpoint);
  yield { level: 'ok', check: `${group}.connection`, message: `${SERVER_NAMES[target.dialect]} answers at ${where}.` };

  const check = `${group}.tls`;
  const option = target.dialect === 'postgres' ? 'sslmode=verify-full' : 'ssl-mode=VERIFY_IDENTITY';
  const remedy = `Add ${option} to ${url}, with the authority's file in ${target.dialect === 'postgres' ? 'sslrootcert' : 'ssl-ca'} if it is a private one.`;
  const hasChannelBinding = target.dialect === 'postgres' && target.channelBinding === 'require';
  if (route.isEncrypted && target.tls.use === 'always' && (target.tls.verify !== 'nothing' || hasChannelBinding)) {
    yield { level: 'ok', check, message: 'The connection is encrypted, and the server is verified.' };
  } else if (isLocal(route.endpoint)) {
    yield { level: 'ok', check, message: 'The connection stays on this machine.' };
  } else if (route.isEncrypted) {
    yield { level: 'warning', check, message: `TLS is used, but another server could pose as ${where}.`, remedy };
  } else {
    yield { level: 'warning', check, message: `The connection to ${where} is in clear text.`, remedy };
  }
}

function isLocal(endpoint: Endpoint): boolean {
  const host = endpoint.host.toLowerCase();
  return isSocket(endpoint) || host === 'localhost' || host === '::1' || (isIPv4(host) && host.startsWith('127.'));
}
