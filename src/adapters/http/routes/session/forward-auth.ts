import type { Context } from 'koa';
import { z } from 'zod';
import { isAuthenticatedWithin } from '../../../../domain/login/authentication.js';
import { SIGN_IN_PATH } from '../../../../domain/login/redirects.js';
import { crossSiteError, missingRoleError } from '../../api/errors.js';
import { route, type Route } from '../../api/route.js';
import { age, errorSpec } from '../../api/schemas.js';
import { headerOf, type ClientResolver } from '../../request/client-resolver.js';
import type { Cors } from '../../request/cors.js';
import { parseInput } from '../../request/input.js';
import type { AuthFailureResponder, Navigation } from '../../session/auth-failure-responder.js';
import type { Guard } from '../../session/guard.js';
import type { TokenTransport } from '../../token/token-transport.js';
import {
  IDENTITY_HEADERS,
  identityFormatOf,
  identityHeadersOf,
  identityQuery,
  type IdentityFormat,
} from './identity-headers.js';
import { preflightRoute } from './preflight.js';

/**
 * Envoy forwards the visitor's own query string. So unknown parameters are ignored, and repeating a parameter can only
 * make the check stricter.
 */
const values = z.union([z.string().transform((value) => [value]), z.array(z.string())]).optional();
const query = z.object({
  role: values.describe('A role that the user must have. If it is repeated, all of them.'),
  redirect: values.describe('`true` answers a page navigation with 302 in place of 401.'),
  'sign-in': values.describe("`true` uses sessiond's sign-in page if the settings name no login page."),
  'max-age': values.describe('How many seconds ago the user may have given their credentials.'),
  ...identityQuery,
});

type Query = z.output<typeof query>;

interface Requirements {
  readonly roles: readonly string[];
  readonly maxAgeMs: number;
  readonly format: IdentityFormat;
}

const PATH = '/sessions/auth';
const FROM_TRUSTED_PROXY = 'It is read only from a proxy in `server.trusted-proxies`.';
const REQUEST_HEADERS = {
  'X-Forwarded-Method': { description: "The original request's method, for the cross-site check." },
  'X-Forwarded-Uri': {
    description: "The original request's URL. It becomes `return_to`, and may select one of several accounts.",
  },
  'X-Forwarded-For': { description: `The client's address, followed by those of proxies. ${FROM_TRUSTED_PROXY}` },
  'X-Forwarded-Proto': { description: `The original request's scheme. ${FROM_TRUSTED_PROXY}` },
  'X-Forwarded-Host': { description: `The original request's host. ${FROM_TRUSTED_PROXY}` },
  'User-Agent': { description: "The client's own header, for `session.security.validate-user-agent`." },
  Origin: { description: "The client's own header, for the cross-site check." },
  'Sec-Fetch-Site': { description: "The client's own header, for the cross-site check." },
};
const LOCATION = 'The login page for a page navigation, with `reason` and `return_to`, if there is such a page.';

interface Dependencies {
  readonly guard: Guard;
  readonly authFailures: AuthFailureResponder;
  readonly clientResolver: ClientResolver;
  readonly transport: TokenTransport;
  readonly cors: Cors;
}

export function forwardAuthRoutes({ guard, authFailures, clientResolver, transport, cors }: Dependencies): Route[] {
  // Requests with the same URL share their query object.
  const byQuery = new WeakMap<Query, Requirements>();
  const requirementsOf = (ctx: Context, query: Query): Requirements => {
    let requirements = byQuery.get(query);
    if (!requirements) byQuery.set(query, (requirements = readRequirements(query, transport.headerName, ctx.path)));
    return requirements;
  };
  return [
    route(
      {
        method: 'ANY',
        path: PATH,
        summary: 'Tell a proxy whether to let a request through. Any method, and any path below this one.',
        access: 'session',
        isFrequent: true,
        headers: REQUEST_HEADERS,
        query,
        responses: {
          200: { description: 'Yes. The headers say who it is.', headers: IDENTITY_HEADERS },
          302: {
            description: 'No, with `redirect=true`.',
            headers: { Location: { description: LOCATION, required: true } },
          },
          401: { ...errorSpec('No. `code` says why.'), headers: { Location: { description: LOCATION } } },
          403: errorSpec('FORBIDDEN or CROSS_SITE'),
        },
      },
      async ({ ctx, requestContext, query }) => {
        leaveBodyUnread(ctx);
        const { roles, maxAgeMs, format } = requirementsOf(ctx, query);
        const method = headerOf(ctx.req, 'x-forwarded-method');
        if (method !== undefined && clientResolver.isCrossSiteWrite(ctx.req, method)) throw crossSiteError();

        const validated = await guard.signedIn(ctx, requestContext, 'use');
        if (!validated.ok) {
          await authFailures.respondToMissingSession(ctx, validated, navigationOf(ctx, query, clientResolver));
          return finishRefusal(ctx, clientResolver);
        }
        const { id, user } = validated.session;
        const missing = roles.find((wanted) => !user.roles.includes(wanted));
        if (missing !== undefined) throw missingRoleError(missing);
        if (!isAuthenticatedWithin(validated.session, maxAgeMs)) {
          await authFailures.respondToOldLogin(ctx, navigationOf(ctx, query, clientResolver));
          return finishRefusal(ctx, clientResolver);
        }

        return { status: 200, headers: identityHeadersOf(id, user, format) };
      },
    ),
    preflightRoute(cors),
  ];
}

function readRequirements(query: Query, tokenHeader: string, path: string): Requirements {
  const { role = [], 'max-age': maxAges = [] } = query;
  // An invalid value is refused, because ignoring it would let an old login through.
  const maxAgeMs = Math.min(...maxAges.filter(Boolean).map((text) => parseInput(age, text, 'max-age')));
  return { roles: role.filter(Boolean), maxAgeMs, format: identityFormatOf(query, tokenHeader, path === PATH) };
}

function navigationOf(ctx: Context, flags: Query, clientResolver: ClientResolver): Navigation {
  const isLink = ['GET', 'HEAD'].includes(headerOf(ctx.req, 'x-forwarded-method') ?? ctx.method);
  // Envoy sends no X-Forwarded-Uri, but appends the visitor's path and query to the route's.
  const uri = headerOf(ctx.req, 'x-forwarded-uri') ?? ctx.url.slice(PATH.length);
  return {
    requested: isLink ? { origin: clientResolver.originOf(ctx.req), uri } : undefined,
    fallbackUrl: flags['sign-in']?.includes('true') ? SIGN_IN_PATH : undefined,
    mayRedirect: flags.redirect?.includes('true') ?? false,
  };
}

function finishRefusal(ctx: Context, clientResolver: ClientResolver): void {
  // A proxy treats any 2xx status as permission, even if the application's handler only meant to show a page.
  if (ctx.status < 300) ctx.status = 401;
  if (ctx.status >= 400) return;

  // Traefik calls sessiond by its internal address, and by default resolves a relative Location against that address.
  // A proxy that keeps the visitor's Host gets the path, which is right even if the proxy reports the wrong scheme.
  const location = ctx.res.getHeader('Location');
  if (typeof location !== 'string' || !location.startsWith('/')) return;
  if (clientResolver.hostOf(ctx.req) === ctx.get('Host').toLowerCase()) return;
  ctx.set('Location', URL.parse(location, clientResolver.originOf(ctx.req))?.href ?? location);
}

/**
 * Closes the connection if the request announces a body. A proxy may announce a body without sending it, and its next
 * request on this connection would then be read as that body.
 */
function leaveBodyUnread({ req: { headers }, res }: Context): void {
  if (Number(headers['content-length']) > 0 || headers['transfer-encoding']) res.setHeader('Connection', 'close');
}
