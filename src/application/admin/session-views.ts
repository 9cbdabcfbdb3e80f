import { remainingSeconds } from '../../domain/session/lifetime.js';
import type { SignedInSession } from '../../domain/session/session.js';
import type { ConnectionLease } from '../ports/storage/connection-registry.js';
import type { ConnectionRow, SessionRow } from '../response-bodies.js';

export function toSessionRow(session: SignedInSession): SessionRow {
  return {
    sessionId: session.id,
    userId: session.user.userId,
    username: session.user.username,
    loginTime: new Date(session.loginAt).toISOString(),
    lastAccessTime: new Date(session.usedAt).toISOString(),
    ipAddress: session.client.ipAddress ?? null,
    userAgent: session.client.userAgent ?? null,
    remainingTime: remainingSeconds(session),
    roles: session.user.roles,
    loginMethod: session.authentication?.method ?? null,
  };
}

export function toConnectionRow({ connectionId, sessionId, connectedAt }: ConnectionLease): ConnectionRow {
  return { connectionId, sessionId: sessionId ?? null, connectedAt: new Date(connectedAt).toISOString() };
}
