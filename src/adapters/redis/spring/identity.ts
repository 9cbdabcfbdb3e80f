// Determines which user a Spring session belongs to.
import { isDeepStrictEqual } from 'node:util';
import { MAX_ROLES, type User } from '../../../domain/login/user.js';
import { MAX_USER_AGENT_LENGTH } from '../../../domain/session/binding.js';
import type { Client } from '../../../domain/session/session.js';
import { splitList } from '../../../domain/values/parse-values.js';
import { CONTEXT_WRITTEN, PRINCIPAL, SECURITY_CONTEXT } from './attribute-names.js';
import { fieldOf } from './java-values.js';
import { authenticationIn, nameOf, type Authentication } from './security/context-reader.js';
import type { IdentityWarnings } from './security/identity-warnings.js';
import type { SpringHash } from './spring-hash.js';

export interface IdentityPolicy {
  readonly userSource: 'security-context' | 'attributes';
  readonly principalNamePath: string | undefined;
  readonly requiredAuthorities: readonly string[];
}

export interface Identity {
  readonly user: User | undefined;
  readonly client: Client;
  /** The name under which Spring indexes the session. */
  readonly principal: string | undefined;
  readonly loginAt: number | undefined;
}

const FACTOR_PREFIX = 'FACTOR_';

export class IdentityReader {
  constructor(
    private readonly policy: IdentityPolicy,
    private readonly warnings: IdentityWarnings,
  ) {}

  /**
   * A Spring login keeps the attributes of the previous user and changes only the security context. So where there is a
   * context, the attributes count only if they name the same user.
   */
  of(hash: SpringHash): Identity {
    const written = identityInAttributes(hash);
    const nobody = { user: undefined, client: {}, principal: written.principal, loginAt: undefined };
    if (!hash.has(SECURITY_CONTEXT)) return this.hasLostContext(hash) ? nobody : written;
    const login = authenticationIn(hash.objects(SECURITY_CONTEXT), this.policy.principalNamePath?.split('.'));
    if (!login) return nobody;
    if (isOwnLogin(hash, written.user, login)) return written;

    const principal = written.principal ?? login.name;
    if (!this.hasRequiredAuthorities(login)) return { ...nobody, principal };
    if (this.policy.userSource === 'attributes' && (written.user?.userId ?? login.name) !== undefined) {
      return { ...identityInAttributes(hash, login.name, () => this.rolesOf(login)), principal };
    }

    // Attributes that sessiond wrote are no sign that the application names its users in attributes.
    const claimed = hash.has(CONTEXT_WRITTEN) ? undefined : written.user;
    if (login.name === undefined) {
      this.warnings.unreadableUser(login, claimed !== undefined);
      return nobody;
    }
    this.warnings.ownClasses(login);
    const user = { userId: login.name, username: login.name, roles: this.rolesOf(login) };
    if (claimed && contradicts(claimed, user)) this.warnings.attributesOutranked();
    if (written.user && written.user.userId !== user.userId) return { ...nobody, user, principal };
    return { ...written, user: { ...user, username: nameOf(hash.decoded('username')) ?? user.userId }, principal };
  }

  /** Whether the security context, and not an attribute, decides that the session belongs to another user. */
  belongsToAnother(hash: SpringHash, userId: string): boolean {
    const user = this.userByContext(hash);
    return user !== undefined && user.userId !== userId;
  }

  /** Whether the security context would give the user a role that they do not have. */
  grantsMoreThan(hash: SpringHash, { roles }: User): boolean {
    return this.userByContext(hash)?.roles.some((role) => !roles.includes(role)) ?? false;
  }

  private userByContext(hash: SpringHash): User | undefined {
    return this.policy.userSource === 'security-context' && hash.has(SECURITY_CONTEXT) ? this.of(hash).user : undefined;
  }

  /**
   * Whether a session without a context must have had one, which Spring has removed at a logout or a failed login. Its
   * attributes may then name a user who came before that context's.
   */
  private hasLostContext(hash: SpringHash): boolean {
    if (hash.has(CONTEXT_WRITTEN)) return true;
    const isLeftover = this.policy.userSource === 'security-context' && hash.isLeftover('userId');
    if (isLeftover) this.warnings.leftoverAttributes();
    return isLeftover;
  }

  private hasRequiredAuthorities({ authorities }: Authentication): boolean {
    const required = this.policy.requiredAuthorities;
    if (required.length === 0 && authorities.some((name) => name.startsWith(FACTOR_PREFIX))) {
      this.warnings.factorsNotRequired();
    }
    return required.every((name) => authorities.includes(name));
  }

  private rolesOf({ authorities, unreadAuthorityClass }: Authentication): string[] {
    if (unreadAuthorityClass !== undefined) this.warnings.unreadableAuthority(unreadAuthorityClass);
    if (authorities.length > MAX_ROLES) this.warnings.tooManyAuthorities();
    return authorities.slice(0, MAX_ROLES);
  }
}

/**
 * Returns the attributes that name the user and client of a session that sessiond creates. An undefined value removes
 * the attribute.
 */
export function attributesOf(
  user: User | undefined,
  { ipAddress, userAgent }: Client,
  hasContext: boolean,
): Record<string, unknown> {
  return {
    userId: user?.userId,
    username: user?.username,
    roles: user?.roles,
    ipAddress,
    userAgent,
    // Spring prefers this attribute to the context and never updates it, so it would index the next user under this name.
    [PRINCIPAL]: hasContext ? undefined : user?.userId,
    [CONTEXT_WRITTEN]: hasContext || undefined,
  };
}

/** Whether the context is the one that sessiond wrote. Spring may have encoded it again, so its bytes do not tell. */
function isOwnLogin(hash: SpringHash, user: User | undefined, { name, authorities }: Authentication): boolean {
  if (!user || !hash.has(CONTEXT_WRITTEN) || hash.isLeftover('userId')) return false;
  return name === user.userId && isDeepStrictEqual(authorities, user.roles);
}

/** With `defaultRoles`, the roles of an earlier login through sessiond do not count. */
function identityInAttributes(hash: SpringHash, defaultName?: string, defaultRoles?: () => string[]): Identity {
  const principal = nameOf(hash.decoded(PRINCIPAL));
  const userId = nameOf(hash.decoded('userId')) ?? principal ?? defaultName;
  const username = nameOf(hash.decoded('username'));
  const usesDefault = defaultRoles && (!hash.has('roles') || hash.isLeftover('roles'));
  const roles = usesDefault ? defaultRoles() : rolesIn(hash.decoded('roles'));
  const [ipAddress, userAgent, loginTime] = ['ipAddress', 'userAgent', 'loginTime'].map((name) => hash.decoded(name));
  const loginAt =
    typeof loginTime === 'string' && /(Z|[+-]\d\d:\d\d)$/.test(loginTime) ? Date.parse(loginTime) : loginTime;
  return {
    user: userId === undefined ? undefined : { userId, username: username ?? userId, roles },
    client: {
      ...(typeof ipAddress === 'string' && { ipAddress }),
      ...(typeof userAgent === 'string' && { userAgent: userAgent.slice(0, MAX_USER_AGENT_LENGTH) }),
    },
    principal,
    loginAt: typeof loginAt === 'number' && Number.isSafeInteger(loginAt) ? loginAt : undefined,
  };
}

function rolesIn(value: unknown): string[] {
  const items: unknown[] = Array.isArray(value) ? value : typeof value === 'string' ? splitList(value) : [];
  const names = items.flatMap((item) => nameOf(fieldOf(item, 'authority') ?? fieldOf(item, 'role') ?? item) ?? []);
  return names.slice(0, MAX_ROLES);
}

function contradicts(claimed: User, actual: User): boolean {
  return claimed.userId !== actual.userId || claimed.roles.some((role) => !actual.roles.includes(role));
}
