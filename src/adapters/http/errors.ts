import type { Context } from 'koa';
import { SessiondError, type ErrorCode } from '../../application/errors.js';
import { NotSignedIn } from '../../application/identify.js';
import type { Journal } from '../../application/journal.js';
import type { RefusalCode } from '../../domain/ending.js';

const STATUS: Record<Exclude<ErrorCode, RefusalCode> | 'NOT_FOUND' | 'SESSION_LIMIT', number> = {
  INVALID_REQUEST: 400,
  BAD_CREDENTIALS: 401,
  FORBIDDEN: 403,
  CROSS_SITE: 403,
  LOGIN_REFUSED: 403,
  NOT_FOUND: 404,
  SESSION_LIMIT: 409,
  PRECONDITION_FAILED: 412,
  TOO_LARGE: 413,
  TOO_MANY_ATTEMPTS: 429,
  RATE_LIMIT_EXCEEDED: 429,
  STORE_UNAVAILABLE: 503,
  USERS_UNAVAILABLE: 503,
  LOCK_UNAVAILABLE: 503,
  AUDIT_UNAVAILABLE: 503,
  OVERLOADED: 503,
};

export function crossSite(): SessiondError {
  return new SessiondError('CROSS_SITE', 'The request comes from an origin that is not in server.allowed-origins');
}

export function lacksRole(role: string): SessiondError {
  return new SessiondError('FORBIDDEN', `This needs the role ${role}`);
}

function statusOf(error: SessiondError): number {
  return error instanceof NotSignedIn ? 401 : ((STATUS as Partial<Record<string, number>>)[error.code] ?? 401);
}

/** Answers here, not in Koa's own handler, which would drop the CORS and cache headers. */
export function answerError(ctx: Context, error: unknown, journal: Journal): void {
  describeError(ctx, error instanceof SessiondError ? error : undefined);
  if (ctx.status >= 500) journal.failed(error, `${ctx.method} request`);
}

export function describeError(ctx: Context, error: SessiondError | undefined): void {
  ctx.status = error ? statusOf(error) : 500;
  ctx.body = { code: error?.code ?? 'INTERNAL_ERROR', message: error?.message ?? 'Something went wrong on the server' };
  ctx.type = 'json';
  ctx.set('Cache-Control', 'no-store');
  if (error?.retryAfterSeconds !== undefined) ctx.set('Retry-After', String(error.retryAfterSeconds));
}
