// The query of the sign-in and sign-out pages, and the links between them.
import type { Context } from 'koa';
import { z } from 'zod';
import type { MultiAccountCookie } from '../token/multi-account-cookie.js';

/** A visitor cannot correct a link, so a repeated parameter is no error. The first value counts. */
export const firstValue = z.union([z.string(), z.array(z.string()).transform(([first]) => first)]).optional();

export const returnTo = firstValue.describe(
  "Where to go afterwards. It is followed only to the own origin, the cookie's domain or an allowed origin.",
);

/**
 * Returns the URL of a route below `/sessions`, such as `sign-in`. It is relative, so the routes may be mounted under a
 * prefix, and it keeps the request's account alias.
 */
export function pageUrl(
  ctx: Context,
  accounts: MultiAccountCookie,
  route: string,
  query: Readonly<Record<string, string | undefined>>,
): string {
  const depth = ctx.path.slice(ctx.path.lastIndexOf('/sessions/')).split('/').length - 3;
  const given = Object.entries(query).filter((pair): pair is [string, string] => pair[1] !== undefined);
  const search = given.length > 0 ? `?${new URLSearchParams(given).toString()}` : '';
  return accounts.encodeUrl(ctx.req, `${'../'.repeat(depth)}${route}${search}`);
}
