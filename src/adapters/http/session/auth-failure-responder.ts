import type { Context } from 'koa';
import { reauthenticationRequired, SessiondError, type ErrorCode } from '../../../application/errors.js';
import { NotSignedInError, type Rejection } from '../../../application/sessions/resolve-token.js';
import {
  loginRedirectFor,
  redirectFor,
  type RedirectUrls,
  type RequestedPage,
} from '../../../domain/login/redirects.js';
import { setErrorResponse } from '../api/errors.js';

export interface Refusal {
  readonly code: ErrorCode;
  readonly message: string;
}

/**
 * Customizes the response to a refused request. The JSON error is already set on `ctx`, and the handler may change any
 * part of it. If there is a handler, the configured redirect is not applied.
 */
export type RefusalHandler = (ctx: Context, refusal: Refusal) => unknown;

export interface RefusalHandlers {
  /**
   * Called when the request has no signed-in session, for any reason except the per-user session limit. It is also
   * called when the login is older than the route allows.
   */
  readonly invalidSession?: RefusalHandler;
  /** Called when the per-user session limit has ended the request's session. */
  readonly expiredSession?: RefusalHandler;
  /** Called when a login is refused because of the password, the throttle, the session limit or a login hook. */
  readonly refusedLogin?: RefusalHandler;
}

/** How a page navigation is sent to a login page. */
export interface Navigation {
  /** The page to come back to. Undefined if the request cannot be repeated by a link. */
  readonly requested: RequestedPage | undefined;
  /** The login page to use if the settings name none. */
  readonly fallbackUrl?: string | undefined;
  /** If this is false, the status stays 401, and the login page appears only in the Location header. */
  readonly mayRedirect?: boolean;
}

const LOGIN_REFUSALS = new Set<ErrorCode>(['BAD_CREDENTIALS', 'TOO_MANY_ATTEMPTS', 'SESSION_LIMIT', 'LOGIN_REFUSED']);

export function isLoginRefusal(error: unknown): error is SessiondError {
  return error instanceof SessiondError && !(error instanceof NotSignedInError) && LOGIN_REFUSALS.has(error.code);
}

/** Responds to a failed authentication: with a redirect for a page navigation, and with a JSON error otherwise. */
export class AuthFailureResponder {
  constructor(
    private readonly urls: RedirectUrls,
    private readonly handlers: RefusalHandlers,
  ) {}

  async respondToMissingSession(ctx: Context, rejection: Rejection, navigation: Navigation): Promise<void> {
    setErrorResponse(ctx, new NotSignedInError(rejection));
    await this.askForLogin(ctx, rejection, navigation);
  }

  /** The session stays alive. */
  async respondToOldLogin(ctx: Context, navigation: Navigation): Promise<void> {
    const error = reauthenticationRequired();
    setErrorResponse(ctx, error);
    await this.askForLogin(ctx, { code: 'REAUTHENTICATION_REQUIRED', message: error.message }, navigation);
  }

  async respondToRefusedLogin(ctx: Context, error: SessiondError): Promise<void> {
    const { code, message } = error;
    setErrorResponse(ctx, error);
    if (this.handlers.refusedLogin) await runHandler(this.handlers.refusedLogin, ctx, { code, message });
    else redirect(ctx, loginRedirectFor(code, this.urls));
  }

  private async askForLogin(
    ctx: Context,
    { code, message }: Refusal & { code: Parameters<typeof redirectFor>[0] },
    { requested, fallbackUrl, mayRedirect = true }: Navigation,
  ): Promise<void> {
    const handler = code === 'SESSION_LIMIT' ? this.handlers.expiredSession : this.handlers.invalidSession;
    if (handler) await runHandler(handler, ctx, { code, message });
    else redirect(ctx, redirectFor(code, this.urls, requested, fallbackUrl));
    if (!mayRedirect && ctx.status >= 300 && ctx.status < 400) ctx.status = 401;
  }
}

/** Removes Content-Type first. Koa keeps a type once it is set, so it would label the handler's own body as JSON. */
async function runHandler(handler: RefusalHandler, ctx: Context, refusal: Refusal): Promise<void> {
  ctx.remove('Content-Type');
  await handler(ctx, refusal);
  if (ctx.type === '' && ctx.body) ctx.type = 'json';
}

function redirect(ctx: Context, url: string | undefined): void {
  if (url === undefined || ctx.accepts('json', 'html') !== 'html') return;
  ctx.status = 302;
  ctx.set('Location', url);
}
