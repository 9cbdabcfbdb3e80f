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
  NOT_FOUND: 404,
  SESSION_LIMIT: 409,
  TOO_LARGE: 413,
  TOO_MANY_ATTEMPTS: 429,
  RATE_LIMIT_EXCEEDED: 429,
  STORE_UNAVAILABLE: 503,
  USERS_UNAVAILABLE: 503,
  OVERLOADED: 503,
};

export function statusOf(error: SessiondError): number {
  return error instanceof NotSignedIn ? 401 : ((STATUS as Partial<Record<string, number>>)[error.code] ?? 401);
}

/** Answers here, not in Koa's own handler, which would drop the CORS and cache headers. */
export function answerError(ctx: Context, error: unknown, journal: Journal): void {
  const known = error instanceof SessiondError ? error : undefined;
  ctx.status = known ? statusOf(known) : 500;
  ctx.body = { code: known?.code ?? 'INTERNAL_ERROR', message: known?.message ?? 'Something went wrong on the server' };
  ctx.type = 'json';
  if (known?.retryAfterSeconds !== undefined) ctx.set('Retry-After', String(known.retryAfterSeconds));
  if (ctx.status >= 500) journal.failed(error, `${ctx.method} request`);
}
