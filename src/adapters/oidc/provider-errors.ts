// Explains the libraries' errors. The errors themselves are never passed on, because they carry tokens and claims.
import { SessiondError, type ErrorCode } from '../../application/errors.js';

const MAX_CAUSES = 5;
const MAX_REASON_LENGTH = 300;

export function providerUnavailable(reason: string): SessiondError {
  const options = { cause: new Error(reason), retryAfterSeconds: 5 };
  return new SessiondError('USERS_UNAVAILABLE', 'The sign-in provider is unavailable', options);
}

/** Returns the outage that caused the error, or else a refusal whose cause tells the log which check failed. */
export function refusalFor(error: unknown, code: ErrorCode, message: string): SessiondError {
  return outageIn(error) ?? new SessiondError(code, message, { cause: new Error(explain(error)) });
}

export function outageIn(error: unknown): SessiondError | undefined {
  return causesOf(error).find((cause) => cause instanceof SessiondError);
}

export function explain(error: unknown): string {
  // A JSON parser's message quotes the text that it failed on.
  const causes = causesOf(error).filter((cause) => !(cause instanceof SyntaxError));
  const innermost: (Error & { error?: unknown; code?: unknown }) | undefined = causes.at(-1);
  const parts = [innermost?.message === '' ? innermost.code : innermost?.message, innermost?.error];
  return parts
    .filter((part) => typeof part === 'string')
    .join(': ')
    .slice(0, MAX_REASON_LENGTH);
}

function causesOf(error: unknown): Error[] {
  const causes: Error[] = [];
  for (let cause = error; cause instanceof Error && causes.length < MAX_CAUSES; cause = cause.cause) causes.push(cause);
  return causes;
}
