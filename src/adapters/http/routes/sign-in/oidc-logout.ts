import { z } from 'zod';
import type { BackChannelLogout } from '../../../../application/oidc/back-channel-logout.js';
import { route, type Route } from '../../api/route.js';
import { errorSpec, OBJECT_RULE } from '../../api/schemas.js';
import { redirectSpec, type PageResponder } from '../../pages/page-responder.js';
import { firstValue, pageUrl } from '../../pages/page-urls.js';
import type { TokenTransport } from '../../token/token-transport.js';

interface Dependencies {
  readonly backChannelLogout: BackChannelLogout;
  readonly transport: TokenTransport;
  readonly pageResponder: PageResponder;
}

/** It has no name, because a named schema is in the OpenAPI document even if there is no provider. */
const form = z.object({ logout_token: z.string('must be a string') }, OBJECT_RULE);

export function oidcLogoutRoutes(services: Dependencies, hasSignInPage: boolean): Route[] {
  const { backChannelLogout, transport, pageResponder } = services;
  return [
    route(
      {
        method: 'POST',
        path: '/sessions/oidc/backchannel-logout',
        summary: "End the sessions that the OpenID provider's logout token names",
        access: 'open',
        body: { schema: form, limitKiB: 32, form: true },
        responses: {
          200: { description: 'The sessions have ended, if there were any.' },
          400: errorSpec('INVALID_REQUEST'),
          503: errorSpec('STORE_UNAVAILABLE or USERS_UNAVAILABLE. The same token may be sent again'),
        },
      },
      async ({ ctx, requestContext, body }) => {
        await backChannelLogout.run(requestContext, body.logout_token);
        ctx.body = null;
        ctx.status = 200;
      },
    ),
    route(
      {
        method: 'GET',
        path: '/sessions/oidc/signed-out',
        summary: 'Where the OpenID provider sends the browser after a sign-out',
        access: 'open',
        query: z.object({ state: firstValue.describe("The sign-out's `return_to`. It is checked again.") }),
        responses: { 303: redirectSpec('The browser goes to `return_to`, or else to the sign-in page.') },
      },
      ({ ctx, query: { state } }) => {
        const fallback = hasSignInPage ? pageUrl(ctx, transport.accounts, 'sign-in', { reason: 'LOGOUT' }) : '/';
        pageResponder.redirect(ctx, pageResponder.returnUrlOf(ctx, state) ?? fallback);
      },
    ),
  ];
}
