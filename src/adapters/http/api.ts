import { Router } from '@koa/router';
import type { Context, Middleware } from 'koa';
import { SessiondError } from '../../application/errors.js';
import type { Journal } from '../../application/journal.js';
import type { Cors } from './cors.js';
import { answerError } from './errors.js';
import type { Guard } from './guard.js';
import type { RequestSource } from './request-source.js';
import type { Route } from './route.js';
import type { Transport } from './transport.js';

export interface Edge {
  readonly source: RequestSource;
  readonly transport: Transport;
  readonly cors: Cors;
  readonly guard: Guard;
  readonly journal: Journal;
}

export function crossSite(): SessiondError {
  return new SessiondError('CROSS_SITE', 'The request comes from an origin that is not in server.allowed-origins');
}

/** The steps of every request to a route, in order. */
async function serve(ctx: Context, route: Route, { source, transport, cors, guard, journal }: Edge): Promise<void> {
  ctx.res.setHeader('Cache-Control', 'no-store');
  cors.allow(ctx);
  try {
    if (source.isCrossSiteWrite(ctx.req)) throw crossSite();
    const caller = transport.callerOf(ctx.req);
    const isAdminRoute = route.access !== 'open' && route.access !== 'session';
    const actor = isAdminRoute ? await guard.administrator(ctx, caller, route.access) : '';
    await route.run(ctx, caller, actor);
  } catch (error) {
    answerError(ctx, error, journal);
  }
}

/** Node accepts some request targets that Koa then throws on. */
function pathOf(ctx: Context): string | undefined {
  try {
    return ctx.path;
  } catch {
    return undefined;
  }
}

/** Serves the routes, and passes any other request on. */
export function apiMiddleware(routes: readonly Route[], edge: Edge): Middleware {
  const router = new Router({ sensitive: true });
  for (const route of routes) router.register(route.path, [route.method], (ctx) => serve(ctx, route, edge));
  for (const path of new Set(routes.map((route) => route.path))) {
    router.options(path, (ctx) => edge.cors.answerPreflight(ctx));
  }
  const dispatch = router.routes() as Middleware;

  // The router tries every pattern on every request. Validation is too frequent to pay for that.
  const fixedGets = new Map(
    routes.filter(({ method, path }) => method === 'GET' && !path.includes(':')).map((route) => [route.path, route]),
  );
  return (ctx, next): unknown => {
    const path = pathOf(ctx);
    if (path === undefined) {
      answerError(ctx, new SessiondError('INVALID_REQUEST', 'The request target is not a valid URL'), edge.journal);
      return;
    }
    const route = ctx.method === 'GET' ? fixedGets.get(path) : undefined;
    return route ? serve(ctx, route, edge) : dispatch(ctx, next);
  };
}

/** The server's last middleware. */
export const noSuchRoute: Middleware = (ctx) => {
  const methods = (ctx.matched as { methods: string[] }[] | undefined)?.flatMap((layer) => layer.methods) ?? [];
  ctx.set('Cache-Control', 'no-store');
  if (methods.length === 0) {
    ctx.status = 404;
    ctx.body = { code: 'NOT_FOUND', message: 'There is no such route' };
    return;
  }
  const allowed = [...new Set(methods)].join(', ');
  ctx.status = 405;
  ctx.set('Allow', allowed);
  ctx.body = { code: 'METHOD_NOT_ALLOWED', message: `This route takes ${allowed}` };
};
