import type { Context } from 'koa';
import { z } from 'zod';
import type { LogoutHints } from '../../../../application/oidc/logout-hints.js';
import type { ProviderLogin } from '../../../../application/oidc/provider-login.js';
import type { StartSession } from '../../../../application/sessions/start-session.js';
import { route, type Route } from '../../api/route.js';
import { failedSignInPage } from '../../pages/failed-sign-in-page.js';
import { pageSpec, type PageResponder } from '../../pages/page-responder.js';
import { firstValue, pageUrl } from '../../pages/page-urls.js';
import { startAndSend } from '../../session/log-in.js';
import type { Flow, FlowCookies } from '../../token/flow-cookies.js';
import type { TokenTransport } from '../../token/token-transport.js';

interface Dependencies {
  readonly providerLogin: ProviderLogin;
  readonly hints: LogoutHints;
  readonly flowCookies: FlowCookies;
  readonly startSession: StartSession;
  readonly transport: TokenTransport;
  readonly pageResponder: PageResponder;
}

interface CallbackOptions {
  readonly keepsIdToken: boolean;
  /** Undefined unless a cookie may hold several accounts. */
  readonly accountParameter: string | undefined;
}

const query = z.object({
  state: firstValue.describe('Names the attempt, whose cookie must be in the request.'),
  code: firstValue.describe('The authorization code.'),
  iss: firstValue.describe("The provider's issuer."),
  error: firstValue.describe('Why the provider did not sign the user in.'),
  checked: firstValue.describe('Set by the route itself, once it has asked for a SameSite=Strict cookie.'),
});

export function oidcCallbackRoutes(services: Dependencies, options: CallbackOptions): Route[] {
  const { providerLogin, hints, flowCookies, transport, pageResponder } = services;
  const { accountParameter, keepsIdToken } = options;

  /**
   * Returns the URL from which to repeat the callback, if this request lacks something that the login needs. A request
   * from the provider's site has no Strict cookie, and so no session to replace. It has no account alias either.
   */
  const repeatUrlOf = (ctx: Context, { alias }: Flow, hasToken: boolean): string | undefined => {
    if (accountParameter === undefined && (hasToken || ctx.get('Sec-Fetch-Site') !== 'cross-site')) return undefined;
    const parameters = new URLSearchParams(ctx.querystring);
    parameters.set('checked', '1');
    if (accountParameter !== undefined) parameters.set(accountParameter, alias);
    return `?${parameters.toString()}`;
  };

  const retryUrlOf = (ctx: Context, flow: Flow | undefined): string =>
    pageUrl(ctx, transport.accounts, 'oidc/login', {
      return_to: flow?.returnUrl,
      max_age: flow?.maxAgeSeconds?.toString(),
      remember: flow?.remember ? 'true' : undefined,
    });

  return [
    route(
      {
        method: 'GET',
        path: '/sessions/oidc/callback',
        summary: 'Finish a sign-in at the OpenID provider',
        access: 'open',
        token: 'replaced',
        query,
        responses: {
          200: pageSpec('A page that goes on: to `return_to` with the token in the cookie, or once to this route.'),
          400: pageSpec('The attempt has expired, was used already, or began in another browser.'),
          401: pageSpec("The provider's answer failed a check, or does not show a login within `max_age`."),
          403: pageSpec('The provider or a login hook has refused, or the claims give no user ID.'),
          409: pageSpec('The user is at the session limit.'),
          429: pageSpec('Too many callbacks from this network have failed.'),
          503: pageSpec('The provider or the store is unavailable.'),
        },
      },
      async ({ ctx, requestContext, query: { state, checked } }) => {
        const beganAt = performance.now();
        const flow = flowCookies.find(ctx, state);
        const hasToken = requestContext.tokens.length > 0;
        const repeatUrl = flow && checked === undefined ? repeatUrlOf(ctx, flow, hasToken) : undefined;
        if (repeatUrl !== undefined) return pageResponder.continueTo(ctx, repeatUrl);

        if (flow) flowCookies.remove(ctx, flow.state);
        try {
          const response = new URLSearchParams(ctx.querystring);
          const { login, idToken } = await providerLogin.finish(requestContext, flow, response);
          const tokens = hasToken || flow?.token === undefined ? requestContext.tokens : [flow.token];
          const remembered = { ...login, remember: flow?.remember };
          const started = await startAndSend(services, ctx, { ...requestContext, tokens }, remembered, 'cookie');
          if (!started) return;
          await hints.keep(started.session, keepsIdToken ? idToken : undefined, requestContext.budget);
          await providerLogin.confirm(requestContext, started.session, performance.now() - beganAt);
          pageResponder.continueTo(ctx, flow?.returnUrl ?? transport.accounts.encodeUrl(ctx.req, '/'));
        } catch (error) {
          pageResponder.sendError(ctx, error, (problem) => failedSignInPage(problem, retryUrlOf(ctx, flow)));
        }
      },
    ),
  ];
}
