import type { Authentication } from '../login/authentication.js';
import type { User } from '../login/user.js';
import type { Secrets } from '../token/secrets.js';

/** The client that made a request. The binding check compares only the fields that the session has stored. */
export interface Client {
  readonly ipAddress?: string;
  readonly userAgent?: string;
}

/** A snapshot of a session at the time `asOf`. All times are milliseconds since 1970 on the store's clock. */
export interface Session {
  readonly id: string;
  /** Undefined for an anonymous session. */
  readonly user: User | undefined;
  /** Undefined for an anonymous session, and if the store or the release that created the session did not keep it. */
  readonly authentication?: Authentication | undefined;
  readonly client: Client;
  readonly secrets: Secrets;
  readonly createdAt: number;
  readonly loginAt: number;
  /** Infinity when there is no absolute timeout. */
  readonly absoluteAt: number;
  readonly idleTimeoutMs: number;
  /** The time from which the idle timeout is measured. */
  readonly refreshedAt: number;
  readonly usedAt: number;
  /** The latest expiry time of any cookie that has been sent for this session. */
  readonly cookieUntil: number;
  readonly asOf: number;
}

export interface SignedInSession extends Session {
  readonly user: User;
}

export function isSignedIn(session: Session): session is SignedInSession {
  return session.user !== undefined;
}
