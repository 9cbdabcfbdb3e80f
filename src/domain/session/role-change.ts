import type { Authentication, SourceStamp } from '../login/authentication.js';
import type { RolesChanged } from './event.js';
import type { Session } from './session.js';

export interface RoleChange {
  /** Unique to this change. It is part of the audit event's ID. */
  readonly changeId: string;
  /** The change applies only to a session of this user. */
  readonly userId: string;
  readonly roles: readonly string[];
  readonly actor: string;
  /** Set if the users file or table has changed. The session records it, so that the change is applied only once. */
  readonly source?: SourceStamp | undefined;
}

type Subject = Pick<Session, 'id' | 'user' | 'client' | 'authentication'>;

export interface RoleUpdate {
  readonly user: NonNullable<Session['user']>;
  readonly authentication: Authentication | undefined;
  /** Undefined if the session has these roles already, and only records the source's change. */
  readonly event: Omit<RolesChanged, 'at'> | undefined;
}

/** Returns what a store must write to a live session, or undefined if the change leaves it as it is. */
export function roleUpdateFor(
  { id, user, client, authentication }: Subject,
  change: RoleChange,
): RoleUpdate | undefined {
  const { changeId, userId, roles, actor, source } = change;
  if (user?.userId !== userId) return undefined;
  const isSame = hasSameRoles(user.roles, roles);
  // Another node may have applied the source's change, and an administrator may have set other roles since.
  if (source ? source.roles === authentication?.source?.roles : isSame) return undefined;
  return {
    user: { userId, username: user.username, roles },
    authentication: source && authentication ? { ...authentication, source } : authentication,
    event: isSame
      ? undefined
      : { kind: 'roles-changed', sessionId: id, userId, client, changeId, actor, before: user.roles, after: roles },
  };
}

export function hasSameRoles(one: readonly string[], other: readonly string[]): boolean {
  return one.every((role) => other.includes(role)) && other.every((role) => one.includes(role));
}
