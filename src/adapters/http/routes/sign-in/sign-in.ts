import type { Context } from 'koa';
import { z } from 'zod';
import { SessiondError } from '../../../../application/errors.js';
import { named } from '../../../../application/response-bodies.js';
import { isPassword, isUserId } from '../../../../domain/login/user.js';
import { route, type Route } from '../../api/route.js';
import { OBJECT_RULE, remember } from '../../api/schemas.js';
import type { Html } from '../../pages/html.js';
import { pageSpec, redirectSpec, type Page, type PageResponder } from '../../pages/page-responder.js';
import { firstValue, pageUrl, returnTo } from '../../pages/page-urls.js';
import { noticeFor, signInPage } from '../../pages/sign-in-page.js';
import type { Guard } from '../../session/guard.js';
import { logInWithPassword, type LoginServices } from '../../session/log-in.js';

export interface SignInOptions {
  readonly hasPasswords: boolean;
  readonly hasRememberMe: boolean;
  readonly isCookieStrict: boolean;
  /** The name on the button for single sign-on. Undefined if there is no provider. */
  readonly providerName: string | undefined;
}

interface Dependencies extends LoginServices {
  readonly guard: Guard;
  readonly pageResponder: PageResponder;
}

interface Visit {
  readonly returnUrl: string | undefined;
  readonly reason: string | undefined;
  readonly userId?: string | undefined;
  readonly remember?: boolean | undefined;
}

const STEP_UP = 'REAUTHENTICATION_REQUIRED';

const query = z.object({
  return_to: returnTo,
  reason: firstValue.describe(`Why the last session ended. With \`${STEP_UP}\`, a signed-in user must sign in again.`),
  checked: firstValue.describe('Set by the page itself, once it has looked for a SameSite=Strict cookie.'),
});
const form = named(
  'SignInForm',
  z.object(
    {
      userId: firstValue,
      password: firstValue,
      remember,
      return_to: returnTo,
      provider: firstValue.describe('Goes on to the OpenID provider instead.'),
    },
    OBJECT_RULE,
  ),
);

export function signInRoutes(services: Dependencies, options: SignInOptions): Route[] {
  const { guard, transport, pageResponder } = services;

  const homeUrl = ({ req }: Context): string => transport.accounts.encodeUrl(req, '/');
  const providerUrl = (ctx: Context, { returnUrl, reason, remember }: Visit): string =>
    pageUrl(ctx, transport.accounts, 'oidc/login', {
      return_to: returnUrl,
      max_age: reason === STEP_UP ? '0' : undefined,
      remember: remember ? 'true' : undefined,
    });

  const pageFor = (ctx: Context, visit: Visit, notice: Html | undefined): Page => {
    const { providerName: name, hasPasswords, hasRememberMe } = options;
    const reason = visit.reason === STEP_UP ? STEP_UP : undefined;
    return signInPage({
      notice,
      action: pageUrl(ctx, transport.accounts, 'sign-in', { return_to: visit.returnUrl, reason }),
      userId: hasPasswords ? (visit.userId ?? '') : undefined,
      remember: hasRememberMe ? (visit.remember ?? false) : undefined,
      provider: name === undefined ? undefined : { name, url: providerUrl(ctx, visit) },
    });
  };

  return [
    route(
      {
        method: 'GET',
        path: '/sessions/sign-in',
        summary: 'The sign-in page',
        access: 'open',
        token: 'replaced',
        query,
        responses: {
          200: pageSpec('The page.'),
          303: redirectSpec('The visitor is signed in already.'),
          503: pageSpec('The page, with the error.'),
        },
      },
      async ({ ctx, requestContext, query: { return_to, reason, checked } }) => {
        const visit = { returnUrl: pageResponder.returnUrlOf(ctx, return_to), reason };
        try {
          const validated = await guard.signedIn(ctx, requestContext, 'look');
          if (validated.ok && reason !== STEP_UP) {
            if (reason && visit.returnUrl) return pageResponder.sendBack(ctx, visit.returnUrl);
            return pageResponder.redirect(ctx, visit.returnUrl ?? homeUrl(ctx));
          }
          if (validated.ok) {
            const { user, authentication } = validated.session;
            const userId = authentication?.method === 'oidc' ? undefined : user.userId;
            const known = { ...visit, userId, remember: authentication?.isRemembered };
            return pageResponder.send(ctx, pageFor(ctx, known, noticeFor(reason)));
          }

          const page = pageFor(ctx, visit, noticeFor(validated.code === 'NOT_FOUND' ? reason : validated.code));
          // After a link from another site, the browser withholds a Strict cookie until one of our pages navigates.
          const site = ctx.get('Sec-Fetch-Site');
          const mayHaveCookie = options.isCookieStrict && requestContext.tokens.length === 0 && checked === undefined;
          if (!mayHaveCookie || visit.returnUrl === undefined || !['cross-site', ''].includes(site))
            return pageResponder.send(ctx, page);
          const next = pageUrl(ctx, transport.accounts, 'sign-in', {
            return_to: visit.returnUrl,
            reason,
            checked: '1',
          });
          return site === '' ? pageResponder.send(ctx, { ...page, next }) : pageResponder.continueTo(ctx, next);
        } catch (error) {
          pageResponder.sendError(ctx, error, (problem) => pageFor(ctx, visit, problem));
        }
      },
    ),
    route(
      {
        method: 'POST',
        path: '/sessions/sign-in',
        summary: 'Sign in from an HTML form',
        access: 'open',
        token: 'replaced',
        query,
        body: { schema: form, limitKiB: 16, form: true },
        responses: {
          303: redirectSpec('Signed in. The token is in the cookie.'),
          401: pageSpec('The page again: the user ID or password is wrong.'),
          403: pageSpec('The page again: a login hook has refused.'),
          409: pageSpec('The page again: the user is at the session limit.'),
          429: pageSpec('The page again: there were too many failed attempts.'),
          503: pageSpec('The page again: a store is unavailable.'),
        },
      },
      async ({ ctx, requestContext, query: { return_to, reason }, body }) => {
        const { userId = '', password = '', remember } = body;
        const returnUrl = pageResponder.returnUrlOf(ctx, body.return_to ?? return_to);
        if (body.provider !== undefined && options.providerName !== undefined)
          return pageResponder.redirect(ctx, providerUrl(ctx, { returnUrl, reason, remember }));
        try {
          if (!isUserId(userId) || !isPassword(password))
            throw new SessiondError('BAD_CREDENTIALS', 'The user ID or password is wrong');
          const credentials = { userId, password, remember, transport: 'cookie' } as const;
          if (await logInWithPassword(services, ctx, requestContext, credentials))
            pageResponder.redirect(ctx, returnUrl ?? homeUrl(ctx));
        } catch (error) {
          pageResponder.sendError(ctx, error, (problem) =>
            pageFor(ctx, { returnUrl, reason, userId, remember }, problem),
          );
        }
      },
    ),
  ];
}
