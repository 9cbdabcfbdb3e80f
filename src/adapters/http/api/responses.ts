import type { Rejection } from '../../../application/sessions/resolve-token.js';
import type { ValidatedSession } from '../../../application/sessions/validate-session.js';
import { messageFor } from '../../../domain/session/ending.js';
import { remainingSeconds } from '../../../domain/session/lifetime.js';
import type { SignedInSession } from '../../../domain/session/session.js';
import { isoTime } from '../../../domain/values/iso-time.js';
import type { JsonResponse } from './json-response.js';
import type { CurrentSessionBody, LoginBody } from '../../../application/response-bodies.js';

/**
 * If the token is a bare UUID, its holder sees that UUID as the session ID, because they already know it. Everyone else
 * sees the UUID's digest.
 */
function ownIdOf(session: SignedInSession, token: string): string {
  return token.includes('.') ? session.id : token;
}

export function loginBody(session: SignedInSession, token: string): LoginBody {
  const { sessionId, userId, username, roles, loginTime, remainingTime } = currentBody(session, token);
  return { sessionId, userId, username, roles, loginTime, expiresIn: remainingTime };
}

export function currentBody(session: SignedInSession, token: string): CurrentSessionBody {
  const { userId, username, roles } = session.user;
  return {
    sessionId: ownIdOf(session, token),
    userId,
    username,
    roles,
    loginTime: isoTime(session.loginAt),
    lastAccessTime: isoTime(session.usedAt),
    remainingTime: remainingSeconds(session),
  };
}

export function validationResponse(validated: ValidatedSession | Rejection): JsonResponse {
  if (validated.ok) return { status: 200, body: { valid: true, remainingTime: remainingSeconds(validated.session) } };
  const { code } = validated;
  // Include the message only if it differs from the code's standard message.
  const message = validated.message === messageFor(code) ? undefined : validated.message;
  return { status: 401, body: { valid: false, reason: messageFor('NOT_FOUND'), code, message } };
}
