import type { Context } from 'koa';
import { z } from 'zod';
import type { ProviderLogout } from '../../../../application/oidc/provider-logout.js';
import type { Logout } from '../../../../application/sessions/logout.js';
import { route, type Route } from '../../api/route.js';
import { markup, type Html } from '../../pages/html.js';
import { pageSpec, redirectSpec, type Page, type PageResponder } from '../../pages/page-responder.js';
import { pageUrl, returnTo } from '../../pages/page-urls.js';
import type { Guard } from '../../session/guard.js';
import type { TokenTransport } from '../../token/token-transport.js';

interface Dependencies {
  readonly guard: Guard;
  readonly logout: Logout;
  readonly transport: TokenTransport;
  readonly pageResponder: PageResponder;
}

/** A longer URL, which holds an ID token, could overflow a proxy's buffer for response headers. */
const MAX_LOCATION_LENGTH = 3000;

const query = z.object({ return_to: returnTo });

export function signOutRoutes(
  { guard, logout, transport, pageResponder }: Dependencies,
  providerLogout: ProviderLogout | undefined,
): Route[] {
  const pageFor = (ctx: Context, return_to: string | undefined, message: Html): Page => ({
    heading: 'Sign out',
    content: markup`${message}
<form class="stack" method="post" action="${pageUrl(ctx, transport.accounts, 'sign-out', { return_to })}">
<button class="primary">Sign out</button>
<a class="button" href="${transport.accounts.encodeUrl(ctx.req, '/')}">Cancel</a>
</form>`,
  });

  return [
    route(
      {
        method: 'GET',
        path: '/sessions/sign-out',
        summary: 'A page that asks whether to sign out',
        access: 'open',
        token: 'replaced',
        query,
        responses: { 200: pageSpec('The page.'), 503: pageSpec('The page, with the error.') },
      },
      async ({ ctx, requestContext, query: { return_to } }) => {
        const returnUrl = pageResponder.returnUrlOf(ctx, return_to);
        try {
          // The button is shown without a session too, because a link from another site brings no Strict cookie.
          const validated = await guard.signedIn(ctx, requestContext, 'look');
          const who =
            validated.ok &&
            markup`You are signed in as <strong><bdi>${validated.session.user.username}</bdi></strong>. `;
          pageResponder.send(ctx, pageFor(ctx, returnUrl, markup`<p>${who}Do you want to sign out?</p>`));
        } catch (error) {
          pageResponder.sendError(ctx, error, (problem) => pageFor(ctx, returnUrl, problem));
        }
      },
    ),
    route(
      {
        method: 'POST',
        path: '/sessions/sign-out',
        summary: 'Sign out from an HTML form',
        access: 'open',
        token: 'replaced',
        query,
        responses: {
          200: pageSpec('Signed out. The page goes on to a long URL at the OpenID provider.'),
          303: redirectSpec('There is no session any more, whether or not there was one.'),
          503: pageSpec('The page again. The session may still be live.'),
        },
      },
      async ({ ctx, requestContext, query: { return_to } }) => {
        const returnUrl = pageResponder.returnUrlOf(ctx, return_to);
        try {
          let providerUrl: string | undefined;
          if (providerLogout) providerUrl = await providerLogout.run(requestContext, returnUrl);
          else await logout.run(requestContext);
          transport.clear(ctx, requestContext);
          const next = providerUrl ?? returnUrl ?? pageUrl(ctx, transport.accounts, 'sign-in', { reason: 'LOGOUT' });
          if (next.length > MAX_LOCATION_LENGTH) pageResponder.continueTo(ctx, next);
          else pageResponder.redirect(ctx, next);
        } catch (error) {
          pageResponder.sendError(ctx, error, (problem) => pageFor(ctx, returnUrl, problem));
        }
      },
    ),
  ];
}
