import type { RefusalCode } from '../domain/session/ending.js';

export type ErrorCode =
  | RefusalCode
  | 'INVALID_REQUEST'
  | 'TOO_LARGE'
  | 'BAD_CREDENTIALS'
  | 'REAUTHENTICATION_REQUIRED'
  | 'TOO_MANY_ATTEMPTS'
  | 'RATE_LIMIT_EXCEEDED'
  | 'LOGIN_REFUSED'
  | 'PRECONDITION_FAILED'
  | 'LOCK_UNAVAILABLE'
  | 'FORBIDDEN'
  | 'CROSS_SITE'
  | 'STORE_UNAVAILABLE'
  | 'USERS_UNAVAILABLE'
  | 'AUDIT_UNAVAILABLE'
  | 'OVERLOADED';

/** An error with a stable `code` and a `message` that is safe to show to clients. The `cause` is only for the log. */
export class SessiondError extends Error {
  override readonly name: string = 'SessiondError';
  readonly code: ErrorCode;
  readonly retryAfterSeconds: number | undefined;

  constructor(code: ErrorCode, message: string, options: { cause?: unknown; retryAfterSeconds?: number } = {}) {
    super(message, options);
    this.code = code;
    this.retryAfterSeconds = options.retryAfterSeconds;
  }
}

/** The error for a store that did not respond. The requested change may or may not have been made. */
export function storeUnavailable(cause: unknown): SessiondError {
  return new SessiondError('STORE_UNAVAILABLE', 'The session store is unavailable', { cause, retryAfterSeconds: 1 });
}

/** The error for a write made while a login is copying the session's attributes. The copy would miss the write. */
export function attributesFrozen(): SessiondError {
  return new SessiondError('LOCK_UNAVAILABLE', 'A login is replacing the session', { retryAfterSeconds: 1 });
}

/**
 * Returns the message of the innermost error. Log this and never the whole error object, because database drivers
 * attach a command's arguments to their errors.
 */
export function reasonOf(error: unknown): string {
  if (error instanceof SessiondError && error.cause !== undefined) return reasonOf(error.cause);
  if (error instanceof AggregateError) return error.errors.map(reasonOf).join('; ');
  return error instanceof Error ? error.message : String(error);
}

export function reauthenticationRequired(): SessiondError {
  return new SessiondError('REAUTHENTICATION_REQUIRED', 'This needs a more recent login. Sign in again.');
}

export function noSuchSession(): SessiondError {
  return new SessiondError('NOT_FOUND', 'There is no such session');
}

/** The only information that a client gets about an error that is not a SessiondError. */
export const INTERNAL_ERROR = { code: 'INTERNAL_ERROR', message: 'Something went wrong on the server' } as const;
