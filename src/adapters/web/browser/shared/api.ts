import type { ErrorBody } from '../../../../application/response-bodies.js';
import { config, urlOf } from './config.js';

const TIMEOUT_MS = 30_000;
const TOKEN_KEY = 'sessiond.token';

export class ApiError extends Error {
  constructor(
    readonly code: string,
    message: string,
    readonly status = 0,
  ) {
    super(message);
  }
}

export const credentials = {
  /** Kept only in memory, so it is lost when the tab is closed or reloaded. */
  adminToken: undefined as string | undefined,
  /** Returns the session token, which exists only if the server uses the token header instead of a cookie. */
  sessionToken: (): string | null => sessionStorage.getItem(TOKEN_KEY),
  /** Called for every response which says that the credentials are no longer valid. */
  onRefused: undefined as ((error: ApiError) => void) | undefined,
  /** Called for every response which says that the user's roles do not allow the request. */
  onForbidden: undefined as (() => void) | undefined,
};

interface Options {
  readonly json?: unknown;
  /** Replaces the default timeout, for requests that may take any amount of time. */
  readonly signal?: AbortSignal;
}

/** Sends a request to the server. Rejects with an ApiError unless the response is successful. */
export async function request(method: string, path: string, { json, signal }: Options = {}): Promise<Response> {
  const { adminToken } = credentials;
  const sessionToken = credentials.sessionToken();
  const headers = {
    ...(json !== undefined && { 'Content-Type': 'application/json' }),
    ...(adminToken !== undefined && { Authorization: `Bearer ${adminToken}` }),
    ...(sessionToken && { [config.tokenHeader]: sessionToken }),
  };
  const init = { method, headers, body: JSON.stringify(json), signal: signal ?? AbortSignal.timeout(TIMEOUT_MS) };
  const response = await fetch(urlOf(path), init).catch(() => {
    throw new ApiError('UNREACHABLE', 'The server cannot be reached');
  });
  const issued = response.headers.get(config.tokenHeader);
  if (issued !== null) sessionStorage.setItem(TOKEN_KEY, issued);
  if (response.ok) return response;

  // A proxy's own error page is not JSON.
  const body = (await response.json().catch(() => ({}))) as Partial<ErrorBody>;
  const { status } = response;
  const error = new ApiError(body.code ?? 'UNREACHABLE', body.message ?? `The server answered ${status}`, status);
  if (error.code === 'FORBIDDEN') credentials.onForbidden?.();
  if (status === 401 && path !== 'sessions/login' && !needsRecentLogin(error)) {
    if (sessionToken === credentials.sessionToken()) sessionStorage.removeItem(TOKEN_KEY);
    credentials.onRefused?.(error);
  }
  throw error;
}

/** Returns whether a request was refused only because the login is too old. The session is still live. */
export function needsRecentLogin(error: unknown): boolean {
  return error instanceof ApiError && error.code === 'REAUTHENTICATION_REQUIRED';
}

export async function get<Body>(path: string): Promise<Body> {
  return (await (await request('GET', path)).json()) as Body;
}

export function messageOf(error: unknown): string {
  return error instanceof ApiError ? `${error.message.replace(/\.$/, '')}.` : 'Something went wrong.';
}
