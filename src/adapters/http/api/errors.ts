import type { Context } from 'koa';
import { INTERNAL_ERROR, SessiondError, type ErrorCode } from '../../../application/errors.js';
import { NotSignedInError } from '../../../application/sessions/resolve-token.js';
import type { SessionReporter } from '../../../application/telemetry/session-reporter.js';
import type { RefusalCode } from '../../../domain/session/ending.js';
import { errorResponse, setKoaResponse, type JsonResponse } from './json-response.js';

const STATUS: Record<Exclude<ErrorCode, RefusalCode> | 'NOT_FOUND' | 'SESSION_LIMIT', number> = {
  INVALID_REQUEST: 400,
  BAD_CREDENTIALS: 401,
  REAUTHENTICATION_REQUIRED: 401,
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

export function crossSiteError(): SessiondError {
  return new SessiondError('CROSS_SITE', 'The request comes from an origin that is not in server.allowed-origins');
}

export function missingRoleError(role: string): SessiondError {
  return new SessiondError('FORBIDDEN', `This needs the role ${role}`);
}

function statusOf(error: SessiondError): number {
  return error instanceof NotSignedInError ? 401 : ((STATUS as Partial<Record<string, number>>)[error.code] ?? 401);
}

/** Writes the error response. Koa's own error handler is not used, because it drops the CORS and cache headers. */
export function respondWithError(ctx: Context, error: unknown, reporter: SessionReporter): void {
  setErrorResponse(ctx, error);
  if (ctx.status >= 500) reporter.failed(error, `${ctx.method} request`);
}

export function setErrorResponse(ctx: Context, error: unknown): void {
  setKoaResponse(ctx, errorResponseFor(error));
}

/** Adds the fields from which Express, Koa and Fastify take the status and headers of an error response. */
export function withHttpStatus(error: unknown): unknown {
  if (!(error instanceof SessiondError)) return error;
  const status = statusOf(error);
  const retryAfter = error.retryAfterSeconds === undefined ? {} : { 'Retry-After': String(error.retryAfterSeconds) };
  const headers = { 'Cache-Control': 'no-store', ...retryAfter };
  return Object.assign(error, { status, statusCode: status, expose: true, headers });
}

/**
 * Logs a failure to load or store a session, because the application may not be awaiting it. A refused login and a write
 * to an ended session have log lines of their own.
 */
export function logStoreFailure(reporter: SessionReporter, error: unknown, during: string): void {
  const isRefusal = error instanceof SessiondError && [401, 403, 409].includes(statusOf(error));
  if (!isRefusal) reporter.failed(error, during);
}

export function errorResponseFor(error: unknown): JsonResponse {
  if (!(error instanceof SessiondError)) return errorResponse({ status: 500, ...INTERNAL_ERROR });
  const { code, message, retryAfterSeconds } = error;
  return errorResponse({ status: statusOf(error), code, message, retryAfterSeconds });
}
