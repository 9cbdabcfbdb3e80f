import type { IncomingMessage, ServerResponse } from 'node:http';
import { Router } from '@koa/router';
import type { Context, Middleware } from 'koa';
import { SessiondError } from '../../application/errors.js';
import { below } from '../../domain/destination.js';
import type { Edge } from './edge.js';
import { answerError, crossSite } from './errors.js';
import { answerValidation, isPlainValidation } from './plain-validation.js';
import type { Route } from './route.js';

export interface Api {
  /** Serves the routes, and passes any other request on. */
  readonly middleware: Middleware;
  serves(ctx: Context): boolean;
  /** Takes a request that needs no Koa, and says whether it did. */
  shortcut(request: IncomingMessage, response: ServerResponse): boolean;
}

/** The steps of every request to a route, in order. */
async function serve(ctx: Context, route: Route, edge: Edge): Promise<void> {
  const { source, transport, cors, guard, journal, metrics } = edge;
  const startedAt = performance.now();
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
  metrics.request(route.name, ctx.status, (performance.now() - startedAt) / 1000);
}

/** Node accepts some request targets that Koa then throws on. */
function pathOf(ctx: Context): string | undefined {
  try {
    return ctx.path;
  } catch {
    return undefined;
  }
}

export function apiOf(all: readonly Route[], edge: Edge): Api {
  const catchAlls = all.filter(({ method }) => method === 'ANY');
  const routes = all.filter(({ method }) => method !== 'ANY');
  const router = new Router({ sensitive: true });
  for (const route of routes) router.register(route.path, [route.method], (ctx) => serve(ctx, route, edge));
  for (const path of new Set(routes.map((route) => route.path))) {
    router.options(path, (ctx) => edge.cors.answerPreflight(ctx));
  }
  const dispatch = router.routes() as Middleware;

  // The router tries every pattern on every request. Validation is too frequent to pay for that, and so is each
  // request of the application's own.
  const fixedGets = new Map(
    routes.filter(({ method, path }) => method === 'GET' && !path.includes(':')).map((route) => [route.path, route]),
  );
  const quickRoute = (method: string, path: string): Route | undefined =>
    (method === 'GET' ? fixedGets.get(path) : undefined) ??
    catchAlls.find((route) => below(route.path, path) !== undefined);
  const roots = [...new Set(routes.map(({ path }) => path.split('/', 2).join('/')))];
  const mayFit = (path: string): boolean =>
    roots.some((root) => (root === '/' ? path === root : path.startsWith(root)));

  return {
    middleware: (ctx, next): unknown => {
      const path = pathOf(ctx);
      if (path === undefined) {
        return answerError(
          ctx,
          new SessiondError('INVALID_REQUEST', 'The request target is not a valid URL'),
          edge.journal,
        );
      }
      const route = quickRoute(ctx.method, path);
      if (route) return serve(ctx, route, edge);
      return mayFit(path) ? dispatch(ctx, next) : next();
    },
    serves: (ctx) => {
      const path = pathOf(ctx) ?? '';
      return quickRoute(ctx.method, path) !== undefined || (mayFit(path) && router.match(path, ctx.method).route);
    },
    shortcut: (req, res) => {
      const isTaken = isPlainValidation(req);
      if (isTaken) void answerValidation({ req, res }, edge);
      return isTaken;
    },
  };
}
