import type { Context } from 'koa';
import type { z } from 'zod';
import type { RequestContext } from '../../../application/sessions/request-context.js';
import { bodyReader, checkEscapes, parseInput, type BodySpec } from '../request/input.js';
import { queryReader } from '../request/query-reader.js';
import type { JsonResponse } from './json-response.js';

/** `ANY` matches every method, and also every path below the route's own path. */
type Method = 'GET' | 'POST' | 'PUT' | 'DELETE' | 'ANY';

/**
 * Who may call a route. A `session` route validates the session in its own handler, because only the handler knows
 * whether the request counts as use of the session.
 */
export type Access = 'open' | 'session' | 'admin' | 'admin-token' | 'metrics';

/** A handler either returns its response, or sets it on the Koa context. */
// eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- most handlers return nothing
type Handled = Promise<JsonResponse | void> | JsonResponse | void;

export interface RouteInput<Params, Query, Body> {
  readonly ctx: Context;
  readonly requestContext: RequestContext;
  /** The name of the calling administrator on admin routes, and empty on other routes. */
  readonly actor: string;
  readonly params: Params;
  readonly query: Query;
  readonly body: Body;
}

export interface HeaderSpec {
  readonly description: string;
  /** Whether the header is always present. */
  readonly required?: boolean;
  /** Set only if the value is not text. */
  readonly type?: 'integer';
}

export type HeaderSpecs = Readonly<Record<string, HeaderSpec>>;

export interface ResponseSpec {
  readonly description: string;
  readonly schema?: z.ZodType;
  /** The type of a body that is not JSON. If there is also a `schema`, the response has one of the two types. */
  readonly contentType?: string;
  readonly headers?: HeaderSpecs;
}

interface Description<Params, Query, Body> {
  readonly method: Method;
  /** The path pattern, with `:name` for each parameter. */
  readonly path: string;
  readonly summary: string;
  readonly access: Access;
  /**
   * Marks a route that carries most of the traffic. The standalone server calls it directly and writes its response
   * without Koa, so the body must be JSON or empty.
   */
  readonly isFrequent?: boolean;
  /**
   * How an open route uses a session token, if the request has one. It either reads every account in the cookie, or
   * replaces the token with a new or empty one.
   */
  readonly token?: 'all-accounts' | 'replaced';
  /** The request headers that the handler reads. They are only described, and not validated. */
  readonly headers?: HeaderSpecs;
  readonly params?: z.ZodType<Params>;
  readonly query?: z.ZodType<Query>;
  readonly body?: BodySpec<Body>;
  readonly responses: Readonly<Record<number, ResponseSpec>>;
}

export interface Route extends Description<unknown, unknown, unknown> {
  /** The method and the path pattern, such as `GET /sessions/validate`. */
  readonly name: string;
  /** `isDirect` is true if no middleware has seen the request. */
  run(ctx: Context, requestContext: RequestContext, actor: string, isDirect: boolean): Handled;
}

/** Creates a route from its description and its handler. The handler receives only input that passed the schemas. */
export function route<Params = undefined, Query = undefined, Body = undefined>(
  description: Description<Params, Query, Body>,
  handle: (call: RouteInput<Params, Query, Body>) => Handled,
): Route {
  const readBody = description.body && bodyReader(description.body);
  const queryOf = description.query && queryReader(description.query);
  return {
    ...description,
    name: `${description.method} ${description.path}`,
    run: (ctx, requestContext, actor, isDirect) => {
      if (description.params) checkEscapes(ctx.path, 'The path');
      const params = (description.params && parseInput(description.params, ctx.params, 'The path')) as Params;
      const query = queryOf?.(ctx, isDirect) as Query;
      if (!readBody) return handle({ ctx, requestContext, actor, params, query, body: undefined as Body });
      // Reading the body is excluded from the budget, so that a slow upload does not use up the time for store calls.
      return requestContext.budget
        .excluding(() => readBody(ctx))
        .then((body) => handle({ ctx, requestContext, actor, params, query, body }));
    },
  };
}
