// The headers in which forward auth names the user, and the query parameters that shape them.
import { z } from 'zod';
import { SessiondError } from '../../../../application/errors.js';
import { encodeIdentity, encodeRoles, type IdentityEncoding } from '../../../../domain/login/identity-encoding.js';
import type { User } from '../../../../domain/login/user.js';
import type { HeaderSpecs } from '../../api/route.js';

export const IDENTITY_HEADERS: HeaderSpecs = {
  'X-Session-Id': { description: 'The public session ID.', required: true },
  'X-User-Id': { description: 'The user ID, as percent-encoded UTF-8.', required: true },
  'X-User-Name': { description: "The user's name, as percent-encoded UTF-8.", required: true },
  'X-User-Roles': { description: "The user's roles, each percent-encoded, separated by commas.", required: true },
};

/** The prefixes keep a user's name out of the headers that HTTP defines, such as Set-Cookie. */
const COPY_NAME = /^([Rr][Ee][Mm][Oo][Tt][Ee]|[Xx])(-[A-Za-z\d]+)+$/;
const COPY_NAME_RULE = 'must be one header name that starts with Remote- or X-';
/** sessiond's own headers, and those that make a proxy serve another resource. */
const RESERVED_NAME = /^x-(session-id|user-(id|name|roles)|accel-.*|sendfile)$/;

const copyOf = (header: string): z.ZodOptional<z.ZodString> =>
  z
    .string(COPY_NAME_RULE)
    .regex(COPY_NAME, COPY_NAME_RULE)
    .optional()
    .describe(`The name of one more response header, which gets the value of \`${header}\`.`);

export const identityQuery = {
  'identity-encoding': z
    .enum(['full', 'minimal'], 'must be full or minimal')
    .optional()
    .describe('`minimal` leaves the characters of e-mail addresses and most other user IDs unescaped.'),
  'user-id-header': copyOf('X-User-Id'),
  'user-name-header': copyOf('X-User-Name'),
  'user-roles-header': copyOf('X-User-Roles'),
};

type IdentityQuery = z.output<z.ZodObject<typeof identityQuery>>;

export interface IdentityFormat {
  readonly encoding: IdentityEncoding;
  readonly idCopy: string | undefined;
  readonly nameCopy: string | undefined;
  readonly rolesCopy: string | undefined;
}

/**
 * Throws if a copy would replace another header. `isProxysQuery` is false where the visitor writes the query, who could
 * otherwise have their name sent as their roles.
 */
export function identityFormatOf(query: IdentityQuery, tokenHeader: string, isProxysQuery: boolean): IdentityFormat {
  const { 'user-id-header': idCopy, 'user-name-header': nameCopy, 'user-roles-header': rolesCopy } = query;
  const names = [idCopy, nameCopy, rolesCopy].filter((name) => name !== undefined).map((name) => name.toLowerCase());
  for (const [index, name] of names.entries()) {
    if (!isProxysQuery) throw new SessiondError('INVALID_REQUEST', 'Headers cannot be named on a path below the route');
    if (RESERVED_NAME.test(name) || name === tokenHeader.toLowerCase() || names.indexOf(name) < index)
      throw new SessiondError('INVALID_REQUEST', `The header ${name} already has another use`);
  }
  return { encoding: query['identity-encoding'] ?? 'full', idCopy, nameCopy, rolesCopy };
}

/** Returns alternating names and values. */
export function identityHeadersOf(sessionId: string, user: User, format: IdentityFormat): string[] {
  const { encoding, idCopy, nameCopy, rolesCopy } = format;
  const id = encodeIdentity(user.userId, encoding);
  const name = encodeIdentity(user.username, encoding);
  const roles = encodeRoles(user.roles, encoding);
  const headers = ['X-Session-Id', sessionId, 'X-User-Id', id, 'X-User-Name', name, 'X-User-Roles', roles];
  if (idCopy !== undefined) headers.push(idCopy, id);
  if (nameCopy !== undefined) headers.push(nameCopy, name);
  if (rolesCopy !== undefined) headers.push(rolesCopy, roles);
  return headers;
}
