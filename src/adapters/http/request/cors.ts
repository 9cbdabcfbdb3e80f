import type { Context } from 'koa';
import type { ClientResolver } from './client-resolver.js';

const PREFLIGHT_LIFE_SECONDS = 600;

/** Sets the CORS headers that let the allowed origins, and no others, make requests with credentials. */
export class Cors {
  constructor(
    private readonly clientResolver: ClientResolver,
    private readonly tokenHeader: string,
  ) {}

  /**
   * Sets the headers if the request's origin is allowed, and returns whether it is. Responses to other origins need no
   * `Vary` header, because these responses are never cached.
   */
  allow(ctx: Context): boolean {
    const { origin = '' } = ctx.req.headers;
    if (!this.clientResolver.isAllowedOrigin(origin)) return false;
    ctx.vary('Origin');
    ctx.set('Access-Control-Allow-Origin', origin);
    ctx.set('Access-Control-Allow-Credentials', 'true');
    ctx.set('Access-Control-Expose-Headers', `${this.tokenHeader}, Retry-After, ETag`);
    return true;
  }

  /** `methods` defaults to those of sessiond's own routes. */
  respondToPreflight(ctx: Context, methods = 'GET, POST, PUT, DELETE'): void {
    ctx.status = 204;
    if (!this.allow(ctx)) return;
    ctx.set('Access-Control-Allow-Methods', methods);
    ctx.set('Access-Control-Allow-Headers', ctx.get('Access-Control-Request-Headers') || 'Content-Type');
    ctx.set('Access-Control-Max-Age', String(PREFLIGHT_LIFE_SECONDS));
  }
}
