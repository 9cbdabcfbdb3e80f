import type { Context } from 'koa';
import type { CheckPassword } from '../../../application/login/check-password.js';
import type { RequestContext } from '../../../application/sessions/request-context.js';
import type { Login, Started, StartSession } from '../../../application/sessions/start-session.js';
import { isOpen } from '../response/exchange.js';
import type { TokenTransport } from '../token/token-transport.js';

export interface LoginServices {
  readonly checkPassword: CheckPassword;
  readonly startSession: StartSession;
  readonly transport: TokenTransport;
}

interface Credentials {
  readonly userId: string;
  readonly password: string;
  readonly remember?: boolean | undefined;
  readonly transport?: RequestContext['via'] | undefined;
}

/** Checks the password, and then does what `startAndSend` does. */
export async function logInWithPassword(
  services: LoginServices,
  ctx: Context,
  requestContext: RequestContext,
  { userId, password, remember, transport }: Credentials,
): Promise<Started | undefined> {
  const via = services.transport.choose(transport);
  services.transport.accounts.checkAlias(ctx.req);
  const login = await services.checkPassword.run(requestContext, userId, password);
  return startAndSend(services, ctx, requestContext, { ...login, remember }, via);
}

/** Starts the session and adds its token to the response. Returns undefined if the client has disconnected. */
export async function startAndSend(
  { startSession, transport }: Omit<LoginServices, 'checkPassword'>,
  ctx: Context,
  requestContext: RequestContext,
  login: Login,
  via: RequestContext['via'],
): Promise<Started | undefined> {
  // Nobody would receive the token, and the new session could evict one in use.
  if (!isOpen(ctx)) return undefined;
  const started = await startSession.run(requestContext, login);
  if (!isOpen(ctx)) {
    startSession.abandon(started);
    return undefined;
  }
  transport.send(ctx, { ...requestContext, via }, started.token, started.session);
  return started;
}
