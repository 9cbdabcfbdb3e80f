// Finds the login in a security context that either serializer has decoded.
import { integerToText, isUserId } from '../../../../domain/login/user.js';
import { JavaObject } from '../java-reader.js';
import { classNamesOf, fieldOf, itemsOf } from '../java-values.js';
import { CLASS_NAMES, SECURITY_PACKAGE, USER_FLAGS } from './class-names.js';

export interface Authentication {
  /** Undefined if it cannot be read, or only the application's code could compute it. */
  readonly name: string | undefined;
  /** Set if the token is of the application's own class, whose methods may not return its fields. */
  readonly ownTokenClass: string | undefined;
  /** Set if the principal is of the application's own class, and the name was not taken from the configured path. */
  readonly ownPrincipalClass?: string | undefined;
  readonly authorities: readonly string[];
  /** The class of an authority that could not be read, if there is one. */
  readonly unreadAuthorityClass?: string | undefined;
}

const MAX_AUTHORITIES = 1000;
const ANONYMOUS_TOKEN = `${SECURITY_PACKAGE}authentication.AnonymousAuthenticationToken`;

/**
 * Returns undefined if the context says that nobody is signed in. `namePath` lists the fields that lead to the name in a
 * principal of the application's own class.
 */
export function authenticationIn(context: unknown, namePath?: readonly string[]): Authentication | undefined {
  const token = fieldOf(context, 'authentication');
  const tokenClasses = classNamesOf(token);
  // Security's JSON omits the flag from tokens that are always authenticated, such as OAuth2's.
  const isImplied = !(token instanceof JavaObject) && isSpringClass(tokenClasses[0]);
  const isAuthenticated = inheritedFieldOf(token, 'authenticated') ?? (isImplied || undefined);
  if (token === null || isAuthenticated === false || tokenClasses.includes(ANONYMOUS_TOKEN)) return undefined;
  const ownTokenClass = ownClassOf(token);
  if (isAuthenticated !== true) return { name: undefined, ownTokenClass, authorities: [] };

  const principal = fieldOf(token, 'principal');
  const items = itemsOf(inheritedFieldOf(token, 'authorities'))?.slice(0, MAX_AUTHORITIES) ?? [];
  const authorities = items.map((item) => nameOf(authorityIn(item)));
  const unread = authorities.indexOf(undefined);
  const usesPath = namePath !== undefined && hasPath(principal, namePath);
  const name = nameOf(usesPath ? valueAt(principal, namePath) : nameIn(token, principal));
  return {
    name,
    ownTokenClass,
    ownPrincipalClass: usesPath && name !== undefined ? undefined : ownClassOf(principal),
    authorities: authorities.filter((authority) => authority !== undefined),
    unreadAuthorityClass: unread === -1 ? undefined : (classNamesOf(items[unread])[0] ?? 'unknown'),
  };
}

/** Whether the principal is of the class that sessiond writes too. */
export function hasUserPrincipal(context: unknown): boolean {
  return classNamesOf(valueAt(context, ['authentication', 'principal']))[0] === CLASS_NAMES.user;
}

/** Returns a value as a user ID or a role, or undefined if it cannot be one. */
export function nameOf(value: unknown): string | undefined {
  const text = integerToText(value);
  return isUserId(text) ? (text as string) : undefined;
}

/** The path does not apply to Spring's own principals, such as the one that sessiond writes. */
function hasPath(principal: unknown, [first = '']: readonly string[]): boolean {
  return !isSpringClass(classNamesOf(principal)[0]) && fieldOf(principal, first) !== undefined;
}

function valueAt(root: unknown, path: readonly string[]): unknown {
  return path.reduce((value, name) => fieldOf(value, name), root);
}

/**
 * Follows `Authentication.getName()`. A field of the application's own class is never used: it may be called `name` or
 * `username`, and still hold a name that several users share.
 */
function nameIn(token: unknown, principal: unknown): unknown {
  const ofToken = springFieldOf(token, 'name');
  if (ofToken !== undefined || typeof principal !== 'object') return ofToken ?? principal;
  const key = inheritedFieldOf(principal, 'nameAttributeKey');
  if (typeof key === 'string') return claimOf(principal, key);
  // In JSON, these properties show that the principal is a UserDetails, whose `username` is its name.
  if (USER_FLAGS.every((flag) => inheritedFieldOf(principal, flag) !== undefined)) {
    return inheritedFieldOf(principal, 'username');
  }
  return springFieldOf(principal, 'username') ?? springFieldOf(principal, 'name');
}

/** In JSON, an OIDC user has no `attributes`. Spring rebuilds them from the ID token and the user info. */
function claimOf(user: unknown, key: string): unknown {
  const claimsIn = (source: string): unknown => fieldOf(inheritedFieldOf(user, source), 'claims');
  const sources = [inheritedFieldOf(user, 'attributes'), claimsIn('idToken'), claimsIn('userInfo')];
  return sources.map((claims) => fieldOf(claims, key)).find((claim) => claim !== undefined);
}

/** `role` is read only from Spring's classes, because an application's `getAuthority()` may add a prefix to it. */
function authorityIn(item: unknown): unknown {
  return (
    springFieldOf(item, 'role') ?? (item instanceof JavaObject ? item.field('authority') : fieldOf(item, 'authority'))
  );
}

/** Returns a field that one of Spring Security's classes is known to declare. */
function springFieldOf(value: unknown, name: string): unknown {
  return classNamesOf(value)
    .filter(isSpringClass)
    .map((owner) => fieldOf(value, name, owner))
    .find((field) => field !== undefined);
}

/** Like `springFieldOf`, but in JSON, which names no superclasses, it takes the property from any class. */
function inheritedFieldOf(value: unknown, name: string): unknown {
  return value instanceof JavaObject ? springFieldOf(value, name) : fieldOf(value, name);
}

function ownClassOf(value: unknown): string | undefined {
  const [className] = classNamesOf(value);
  return isSpringClass(className) ? undefined : className;
}

function isSpringClass(className: string | undefined): boolean {
  return className?.startsWith(SECURITY_PACKAGE) ?? false;
}
