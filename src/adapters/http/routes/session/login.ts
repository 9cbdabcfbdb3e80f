import { z } from 'zod';
import { loginSchema, named } from '../../../../application/response-bodies.js';
import type { Logout } from '../../../../application/sessions/logout.js';
import { isPassword, PASSWORD_RULE } from '../../../../domain/login/user.js';
import { loginBody } from '../../api/responses.js';
import { route, type Route } from '../../api/route.js';
import { errorSpec, OBJECT_RULE, remember, shortText, text } from '../../api/schemas.js';
import { isLoginRefusal, type AuthFailureResponder } from '../../session/auth-failure-responder.js';
import { logInWithPassword, type LoginServices } from '../../session/log-in.js';

const credentials = named(
  'LoginRequest',
  z.object(
    {
      userId: shortText,
      password: text.refine(isPassword, `must have ${PASSWORD_RULE}`),
      transport: z.enum(['cookie', 'header'], 'must be "cookie" or "header"').optional(),
      remember,
    },
    OBJECT_RULE,
  ),
);

interface Dependencies extends LoginServices {
  readonly logout: Logout;
  readonly authFailures: AuthFailureResponder;
}

export function loginRoutes(services: Dependencies): Route[] {
  const { logout, authFailures, transport } = services;
  return [
    route(
      {
        method: 'POST',
        path: '/sessions/login',
        summary: 'Sign in with a password',
        access: 'open',
        token: 'replaced',
        body: { schema: credentials, limitKiB: 16, form: true },
        responses: {
          200: { description: 'Signed in. The token is in the cookie or the token header.', schema: loginSchema },
          302: {
            description: 'A page navigation is refused because of the session limit, and a URL is set for that case.',
            headers: { Location: { description: 'From `session.authentication-error-url`.', required: true } },
          },
          401: errorSpec('BAD_CREDENTIALS'),
          403: errorSpec('LOGIN_REFUSED'),
          409: errorSpec('SESSION_LIMIT'),
          429: errorSpec('TOO_MANY_ATTEMPTS'),
          503: errorSpec('STORE_UNAVAILABLE, USERS_UNAVAILABLE or OVERLOADED'),
        },
      },
      async ({ ctx, requestContext, body }) => {
        try {
          const started = await logInWithPassword(services, ctx, requestContext, body);
          if (started) ctx.body = loginBody(started.session, started.token);
        } catch (error) {
          if (!isLoginRefusal(error)) throw error;
          await authFailures.respondToRefusedLogin(ctx, error);
        }
      },
    ),
    route(
      {
        method: 'POST',
        path: '/sessions/logout',
        summary: 'Sign out',
        access: 'open',
        token: 'replaced',
        responses: { 204: { description: 'There is no session any more, whether or not there was one.' } },
      },
      async ({ ctx, requestContext }) => {
        await logout.run(requestContext);
        transport.clear(ctx, requestContext);
        ctx.status = 204;
      },
    ),
  ];
}
