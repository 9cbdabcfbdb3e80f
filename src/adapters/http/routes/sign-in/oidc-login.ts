import type { Context } from 'koa';
import { z } from 'zod';
import { SessiondError } from '../../../../application/errors.js';
import type { ProviderLogin } from '../../../../application/oidc/provider-login.js';
import { route, type Route } from '../../api/route.js';
import { remember } from '../../api/schemas.js';
import { failedSignInPage } from '../../pages/failed-sign-in-page.js';
import { markup } from '../../pages/html.js';
import { pageSpec, redirectSpec, type Page, type PageResponder } from '../../pages/page-responder.js';
import { firstValue, pageUrl, returnTo } from '../../pages/page-urls.js';
import type { ClientResolver } from '../../request/client-resolver.js';
import type { FlowCookies } from '../../token/flow-cookies.js';
import type { TokenTransport } from '../../token/token-transport.js';

interface Dependencies {
  readonly providerLogin: ProviderLogin;
  readonly flowCookies: FlowCookies;
  readonly transport: TokenTransport;
  readonly clientResolver: ClientResolver;
  readonly pageResponder: PageResponder;
}

const MAX_TOKEN_LENGTH = 100;

const query = z.object({
  return_to: returnTo,
  max_age: firstValue.describe('The greatest age of the login at the provider, in seconds. 0 demands a new login.'),
  remember,
  from: firstValue.describe('Set by the route itself, when it moves the browser to the origin of `oidc.redirect-url`.'),
});

export function oidcLoginRoutes(services: Dependencies, redirectUrl: string): Route[] {
  const { providerLogin, flowCookies, transport, clientResolver, pageResponder } = services;
  const callbackOrigin = new URL(redirectUrl).origin;

  /** A path refers to the origin at which the visitor began, if a return to that origin is allowed. */
  const returnUrlOf = (ctx: Context, returnTo: string | undefined, from: string | undefined): string | undefined => {
    const hasMoved = from !== undefined && URL.parse(from)?.host !== clientResolver.hostOf(ctx.req);
    const atStart = hasMoved ? pageResponder.returnUrlOf(ctx, URL.parse(returnTo ?? '/', from)?.href) : undefined;
    return atStart ?? pageResponder.returnUrlOf(ctx, returnTo);
  };

  return [
    route(
      {
        method: 'GET',
        path: '/sessions/oidc/login',
        summary: 'Start a sign-in at the OpenID provider',
        access: 'open',
        token: 'replaced',
        query,
        responses: {
          200: pageSpec('The link was on another site, so the user must confirm.'),
          303: redirectSpec('The browser goes to the provider, or first to the origin of `oidc.redirect-url`.'),
          400: pageSpec('The request is not a page navigation, or a parameter is invalid.'),
          503: pageSpec('The provider is unavailable.'),
        },
      },
      async ({ ctx, requestContext, query: { return_to, max_age, remember, from } }) => {
        const returnUrl = returnUrlOf(ctx, return_to, from);
        const again = { return_to: returnUrl, remember: remember ? 'true' : undefined };
        let maxAgeSeconds: number | undefined;
        const urlWith = (more: Record<string, string> = {}): string =>
          pageUrl(ctx, transport.accounts, 'oidc/login', { ...again, max_age: maxAgeSeconds?.toString(), ...more });
        try {
          maxAgeSeconds = parseMaxAge(max_age);
          checkNavigation(ctx);
          transport.accounts.checkAlias(ctx.req);
          // The callback would not get a cookie from another host. The browser is moved only once, because behind a
          // proxy that hides the host, the two never match.
          const origin = clientResolver.originOf(ctx.req);
          if (from === undefined && URL.parse(origin)?.origin !== callbackOrigin)
            return pageResponder.redirect(ctx, new URL(urlWith({ from: origin }), redirectUrl).href);

          // The provider may sign the user in without a click, so another site could replace or prolong their session.
          if (ctx.get('Sec-Fetch-Site') === 'cross-site')
            return pageResponder.send(ctx, confirmationPage(urlWith({ from: origin }), remember));

          const addsAccount = (transport.accounts.othersIn(ctx.req)?.().length ?? 0) > 0;
          const { attempt, url } = await providerLogin.begin(maxAgeSeconds, addsAccount);
          // With Sec-Fetch-Site, the callback can tell that the session cookie was withheld, and asks for it.
          const tokens = ctx.get('Sec-Fetch-Site') === '' ? requestContext.tokens : [];
          const token = tokens.find(({ length }) => length <= MAX_TOKEN_LENGTH);
          flowCookies.add(ctx, { ...attempt, returnUrl, remember, token, alias: transport.accounts.aliasOf(ctx.req) });
          pageResponder.redirect(ctx, url);
        } catch (error) {
          pageResponder.sendError(ctx, error, (problem) => failedSignInPage(problem, urlWith()));
        }
      },
    ),
  ];
}

function confirmationPage(url: string, remember: boolean | undefined): Page {
  const question = `Another site has sent you here. Do you want to sign in${remember ? ', and stay signed in' : ''}?`;
  return { heading: 'Sign in', content: markup`<p>${question}</p><a class="button primary" href="${url}">Sign in</a>` };
}

function parseMaxAge(text: string | undefined): number | undefined {
  if (text === undefined || text === '') return undefined;
  if (/^\d{1,8}$/.test(text)) return Number(text);
  throw new SessiondError('INVALID_REQUEST', 'max_age must be a whole number of seconds, of up to 8 digits');
}

/** A script that polls would get a new cookie each time, and push out those of the user's tabs. */
function checkNavigation(ctx: Context): void {
  const destination = ctx.get('Sec-Fetch-Dest');
  const isPage = destination === '' ? ctx.accepts('html') && !ctx.get('X-Requested-With') : destination === 'document';
  if (!isPage) throw new SessiondError('INVALID_REQUEST', 'A sign-in must be opened as a page');
}
