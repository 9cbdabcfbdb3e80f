import { remainingSeconds } from '../../domain/lifetime.js';
import type { SignedInSession } from '../../domain/session.js';

/** Its holder sees a bare-UUID session under that UUID, which they already have. Everyone else sees the digest. */
function identityOf(session: SignedInSession, token: string): object {
  const { userId, username, roles } = session.user;
  const sessionId = token.includes('.') ? session.id : token;
  return { sessionId, userId, username, roles, loginTime: new Date(session.loginAt).toISOString() };
}

export function loginBody(session: SignedInSession, token: string): object {
  return { ...identityOf(session, token), expiresIn: remainingSeconds(session) };
}

export function currentBody(session: SignedInSession, token: string): object {
  const lastAccessTime = new Date(session.usedAt).toISOString();
  return { ...identityOf(session, token), lastAccessTime, remainingTime: remainingSeconds(session) };
}
