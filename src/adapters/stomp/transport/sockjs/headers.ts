// The CORS and caching headers of SockJS responses.
import type { IncomingMessage, ServerResponse } from 'node:http';

const NOT_CACHED = 'no-store, no-cache, no-transform, must-revalidate, max-age=0';
/** No setting changes the answer to a preflight, so it may be cached for a year, as the protocol recommends. */
const PREFLIGHT_MAX_AGE_SECONDS = 365 * 24 * 60 * 60;

/**
 * Any origin is allowed, because a JWT or a ticket may be used from any page. Cookies are still protected: the
 * handshake ignores a cookie from a foreign origin.
 */
export function allowAnyOrigin({ headers: { origin } }: IncomingMessage, response: ServerResponse): void {
  response.setHeader('Cache-Control', NOT_CACHED).setHeader('X-Content-Type-Options', 'nosniff');
  if (origin === undefined) return;
  response.setHeader('Access-Control-Allow-Origin', origin).setHeader('Access-Control-Allow-Credentials', 'true');
  response.setHeader('Vary', 'Origin');
}

export function respondToPreflight({ headers }: IncomingMessage, response: ServerResponse, method: string): void {
  const requestedHeaders = headers['access-control-request-headers'];
  if (requestedHeaders) response.setHeader('Access-Control-Allow-Headers', requestedHeaders);
  response
    .writeHead(204, {
      'Access-Control-Allow-Methods': `OPTIONS, ${method}`,
      'Access-Control-Max-Age': PREFLIGHT_MAX_AGE_SECONDS,
      'Cache-Control': `public, max-age=${PREFLIGHT_MAX_AGE_SECONDS}`,
      Expires: new Date(Date.now() + PREFLIGHT_MAX_AGE_SECONDS * 1000).toUTCString(),
      Vary: 'Origin, Access-Control-Request-Headers',
    })
    .end();
}
