import { route, type Route } from '../../api/route.js';
import type { Cors } from '../../request/cors.js';

/**
 * A preflight has no cookie, so forward auth would refuse it. It must not skip the check and reach the application
 * either, because any client can make a request look like one. So the proxy sends it here.
 */
export function preflightRoute(cors: Cors): Route {
  return route(
    {
      method: 'ANY',
      path: '/sessions/preflight',
      summary: 'Answer a CORS preflight for an application behind a proxy. Any method, and any path below this one.',
      access: 'open',
      headers: {
        Origin: { description: 'The origin of the page that asks.' },
        'Access-Control-Request-Method': { description: 'The method that the page wants to use.' },
        'Access-Control-Request-Headers': { description: 'The headers that the page wants to send.' },
      },
      responses: {
        204: {
          description: 'Only an origin in `server.allowed-origins` gets the CORS headers.',
          headers: {
            'Access-Control-Allow-Methods': { description: 'The method that was asked for.' },
            'Access-Control-Allow-Headers': { description: 'The headers that were asked for.' },
            'Access-Control-Max-Age': { description: 'The seconds for which the answer holds.', type: 'integer' },
          },
        },
      },
    },
    ({ ctx }) => cors.respondToPreflight(ctx, ctx.get('Access-Control-Request-Method') || undefined),
  );
}
