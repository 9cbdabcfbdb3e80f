import type { Context, Middleware, Next } from 'koa';
import { SessiondError } from '../../../application/errors.js';
import { isAuthenticatedWithin } from '../../../domain/login/authentication.js';
import type { Api } from '../api/api.js';
import { crossSiteError, missingRoleError, respondWithError, setErrorResponse } from '../api/errors.js';
import type { HttpServices } from '../api/http-services.js';
import { age } from '../api/schemas.js';
import { parseInput } from '../request/input.js';
import { keepToken } from '../response/keep-token.js';
import { isLoginRefusal, type Navigation } from './auth-failure-responder.js';
import { CurrentSession, currentSessionOf, type SessionServices } from './current-session.js';
import { defineNativeSession } from './native-session.js';
import type { KoaSession, RequestSession } from './request-session.js';

declare module 'koa' {
  interface ExtendableContext {
    get session(): KoaSession;
    /** Null or an empty object signs out. Any other object replaces the attributes. */
    set session(value: RequestSession | Record<string, unknown> | null);
  }
}

/** Returns the middleware that loads the session before the application's handlers run, and saves it afterwards. */
export function sessionMiddleware(
  services: SessionServices,
  http: HttpServices,
  api: Pick<Api, 'likelyRoute'>,
): Middleware {
  const { clientResolver, transport, authFailures, reporter } = http;
  return async (ctx: Context, next: Next) => {
    clientResolver.checkKoaProxy(ctx.app.proxy);
    const current = new CurrentSession(ctx, services, http, api.likelyRoute(ctx));
    defineNativeSession(ctx, current);
    try {
      await current.begin();
      try {
        await next();
      } finally {
        await current.finish();
      }
    } catch (error) {
      if (!(error instanceof SessiondError) || ctx.headerSent) {
        keepToken(ctx, transport.headerName);
        throw error;
      }
      if (isLoginRefusal(error)) await authFailures.respondToRefusedLogin(ctx, error);
      else respondWithError(ctx, error, reporter);
    }
  };
}

interface Requirements {
  readonly role?: string;
  /** How long ago the user may have given their credentials, in seconds or as a duration such as `5m`. */
  readonly maxAge?: number | string;
}

/** Lets only signed-in users through who meet the requirements. `sessiond.middleware()` must run before it. */
export function requireSession({ role, maxAge }: Requirements = {}): Middleware {
  const maxAgeMs = maxAge === undefined ? Infinity : parseInput(age, maxAge, 'maxAge');
  return async (ctx: Context, next: Next) => {
    const current = currentSessionOf(ctx);
    if (!current) throw new Error('requireSession() needs app.use(sessiond.middleware()) before it');
    current.requireStore();
    const { unitOfWork, propertySession, requestContext, http } = current;
    const { user } = propertySession ?? unitOfWork;
    // A stateless login has no session, and has happened in this request.
    const isRecent = !unitOfWork.session || isAuthenticatedWithin(unitOfWork.session, maxAgeMs);
    if (requestContext.via === 'cookie' && http.clientResolver.isCrossSiteWrite(ctx.req))
      setErrorResponse(ctx, crossSiteError());
    else if (!user) await http.authFailures.respondToMissingSession(ctx, unitOfWork.rejection, navigationOf(ctx, http));
    else if (role !== undefined && !user.roles.includes(role)) setErrorResponse(ctx, missingRoleError(role));
    else if (!isRecent) await http.authFailures.respondToOldLogin(ctx, navigationOf(ctx, http));
    else await next();
  };
}

function navigationOf({ req, method, originalUrl }: Context, { clientResolver }: HttpServices): Navigation {
  const isLink = method === 'GET' || method === 'HEAD';
  return { requested: isLink ? { origin: clientResolver.originOf(req), uri: originalUrl } : undefined };
}
