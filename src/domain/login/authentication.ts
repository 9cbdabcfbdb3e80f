export const LOGIN_METHODS = ['password', 'oidc', 'application', 'back-end', 'import', 'spring'] as const;
type LoginMethod = (typeof LOGIN_METHODS)[number];

/** What the users file or table held for a user. A difference shows that the entry has changed since. */
export interface SourceStamp {
  readonly name: 'file' | 'sql';
  /** Set if sessiond created the file. It tells a file that was created again from one that was edited. */
  readonly fileId?: string | undefined;
  /** A digest of the roles. */
  readonly roles: string;
  /** A digest of the password hash. */
  readonly password: string;
}

/** How the user of a session signed in. */
export interface Authentication {
  readonly method: LoginMethod;
  /** When the user gave their credentials, if that was before the session's login. 0 means that it is not known. */
  readonly at?: number | undefined;
  readonly isRemembered?: boolean | undefined;
  /** Set for a password that was checked against the users file or table. */
  readonly source?: SourceStamp | undefined;
  /** The OpenID provider's names for the user and for its own session. */
  readonly provider?: { readonly sub: string; readonly sid?: string | undefined } | undefined;
}

/** The fields of a session that tell the age of its login. */
interface LoginTimes {
  readonly authentication?: Authentication | undefined;
  readonly loginAt: number;
  readonly asOf: number;
}

/** Returns when the user gave their credentials, or 0 if that is not known. */
export function authenticatedAtOf({ authentication, loginAt }: LoginTimes): number {
  return authentication ? Math.min(authentication.at ?? loginAt, loginAt) : 0;
}

/** Ages are compared in whole seconds, so that a maximum of 0 accepts a login that has just happened. */
export function isAuthenticatedWithin(session: LoginTimes, maxAgeMs: number): boolean {
  const at = authenticatedAtOf(session);
  return maxAgeMs === Infinity || (at > 0 && Math.floor((session.asOf - at) / 1000) * 1000 <= maxAgeMs);
}
