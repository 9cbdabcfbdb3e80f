import type { IncomingMessage, ServerResponse } from 'node:http';
import { Router } from '@koa/router';
import type Koa from 'koa';
import type { Context, Middleware } from 'koa';
import { SessiondError } from '../../../application/errors.js';
import { pathBelow } from '../../../domain/messaging/destination.js';
import { currentSessionOf } from '../session/current-session.js';
import { dropInRequestOf } from '../token/drop-in-cookies.js';
import { crossSiteError, respondWithError } from './errors.js';
import type { HttpServices } from './http-services.js';
import { setKoaResponse, writeResponse } from './json-response.js';
import type { Route } from './route.js';

export interface Api {
  /** Returns the middleware that serves the routes and passes any other request to the next middleware. */
  mount(): Middleware;
  /**
   * Returns the route that will probably serve this request. This is only a guess, because the routes may be mounted in
   * another Koa application, or one of the application's own routes may respond first.
   */
  likelyRoute(ctx: Context): Route | undefined;
  /** Returns whether a route matches the request's method and path. */
  hasRoute(ctx: Context): boolean;
  /** Serves a request to a frequent route without the application's middleware. Returns false for any other request. */
  serveFrequent(app: Koa, request: IncomingMessage, response: ServerResponse): boolean;
}

/** `likelyRoute` still finds the routes when they are mounted under a prefix of up to this many path segments. */
const MAX_PREFIX_SEGMENTS = 8;

/**
 * Runs the steps that every request to a route goes through, in order. With `isDirect`, the response is written here.
 * Koa's middleware chain and its setters cost more than validating a session.
 */
async function serve(ctx: Context, route: Route, http: HttpServices, isDirect: boolean): Promise<void> {
  const { clientResolver, transport, cors, guard, reporter, metrics } = http;
  const startedAt = performance.now();
  cors.allow(ctx);
  const session = currentSessionOf(ctx, guard);
  session?.markServedBy(route);
  try {
    if (clientResolver.isCrossSiteWrite(ctx.req)) throw crossSiteError();
    const dropInRequest = dropInRequestOf(ctx.req);
    if (dropInRequest) await dropInRequest.beforeRoute();
    const requestContext = session ? await session.beforeRoute() : transport.requestContextOf(ctx.req);
    const isAdminRoute = route.access !== 'open' && route.access !== 'session';
    const actor = isAdminRoute ? await guard.administrator(ctx, requestContext, route.access) : '';
    const response = await route.run(ctx, requestContext, actor, isDirect);
    if (response && isDirect) writeResponse(ctx.res, response);
    else if (response) setKoaResponse(ctx, response);
    if (session) await session.afterRoute();
  } catch (error) {
    respondWithError(ctx, error, reporter);
  }
  // Errors and refusals are set on the context.
  if (isDirect && !ctx.res.headersSent) writeResponse(ctx.res, { status: ctx.status, body: ctx.body as object });
  metrics.request(route.name, ctx.res.statusCode, (performance.now() - startedAt) / 1000);
}

function serveInKoa(ctx: Context, route: Route, http: HttpServices): Promise<void> {
  ctx.res.setHeader('Cache-Control', 'no-store');
  http.clientResolver.checkKoaProxy(ctx.app.proxy);
  return serve(ctx, route, http, false);
}

/** Returns undefined if Koa cannot parse the request target. Node accepts some targets that make `ctx.path` throw. */
function pathOf(ctx: Context): string | undefined {
  try {
    return ctx.path;
  } catch {
    return undefined;
  }
}

export function createApi(all: readonly Route[], http: HttpServices): Api {
  const catchAlls = all.filter(({ method }) => method === 'ANY');
  const routes = all.filter(({ method }) => method !== 'ANY');
  const router = new Router({ sensitive: true });
  for (const route of routes) router.register(route.path, [route.method], (ctx) => serveInKoa(ctx, route, http));
  const routeByPath = new Map(routes.map((route) => [route.path, route]));
  for (const [path, route] of routeByPath) {
    router.options(path, (ctx) => {
      currentSessionOf(ctx, http.guard)?.markServedBy(route);
      http.cors.respondToPreflight(ctx);
    });
  }
  const dispatch = router.routes() as Middleware;

  // The router tries every pattern on every request. That is too slow for frequent requests, namely validations and the
  // application's own requests. The lookups below avoid the router in those cases.
  const fixedGets = new Map(
    routes.filter(({ method, path }) => method === 'GET' && !path.includes(':')).map((route) => [route.path, route]),
  );
  const findWithoutRouter = (method: string, path: string): Route | undefined =>
    (method === 'GET' ? fixedGets.get(path) : undefined) ??
    catchAlls.find((route) => pathBelow(route.path, path) !== undefined);
  const roots = [...new Set(routes.map(({ path }) => path.split('/', 2).join('/')))];
  const mayMatch = (path: string): boolean =>
    roots.some((root) => (root === '/' ? path === root : path.startsWith(root)));

  const routeAt = (method: string, path: string): Route | undefined =>
    findWithoutRouter(method, path) ??
    (mayMatch(path) ? routeByPath.get(String(router.match(path, method).pathAndMethod[0]?.path)) : undefined);

  const middleware: Middleware = (ctx, next): unknown => {
    const path = pathOf(ctx);
    if (path === undefined) {
      const error = new SessiondError('INVALID_REQUEST', 'The request target is not a valid URL');
      return respondWithError(ctx, error, http.reporter);
    }
    const route = findWithoutRouter(ctx.method, path);
    if (route) return serveInKoa(ctx, route, http);
    return mayMatch(path) ? dispatch(ctx, next) : next();
  };
  const frequent = new Map(all.filter(({ isFrequent }) => isFrequent).map((route) => [route.path, route]));
  let isMounted = false;

  return {
    mount: () => {
      isMounted = true;
      return middleware;
    },
    likelyRoute: (ctx) => {
      if (!isMounted) return undefined;
      const path = pathOf(ctx) ?? '';
      // If the application did not add this middleware directly, the routes may be mounted under a prefix.
      const maxSkipped = ctx.app.middleware.includes(middleware) ? 0 : MAX_PREFIX_SEGMENTS;
      for (let skipped = 0, start = 0; skipped <= maxSkipped && start >= 0; skipped++) {
        const route = routeAt(ctx.method, path.slice(start));
        if (route) return route;
        start = path.indexOf('/', start + 1);
      }
      return undefined;
    },
    hasRoute: (ctx) => routeAt(ctx.method, pathOf(ctx) ?? '') !== undefined,
    serveFrequent: (app, req, res) => {
      const { method = '', url = '' } = req;
      const queryAt = url.indexOf('?');
      const route = frequent.get(queryAt < 0 ? url : url.slice(0, queryAt));
      if (!route || (route.method !== 'ANY' && route.method !== method)) return false;
      void serve(app.createContext(req, res), route, http, true);
      return true;
    },
  };
}
