import { apiMiddleware } from '../../adapters/http/api.js';
import { Cors } from '../../adapters/http/cors.js';
import { Guard } from '../../adapters/http/guard.js';
import { RequestSource } from '../../adapters/http/request-source.js';
import { adminCreateRoutes } from '../../adapters/http/routes/admin-create.js';
import { adminEndingRoutes } from '../../adapters/http/routes/admin-endings.js';
import { adminViewRoutes } from '../../adapters/http/routes/admin-views.js';
import { healthRoutes } from '../../adapters/http/routes/health.js';
import { loginRoutes } from '../../adapters/http/routes/login.js';
import { sessionRoutes } from '../../adapters/http/routes/session.js';
import { socketRoutes } from '../../adapters/http/routes/sockets.js';
import { SessionCookie } from '../../adapters/http/session-cookie.js';
import { Transport } from '../../adapters/http/transport.js';
import { cookieLifeOf } from '../settings/derive.js';
import type { Wiring } from './container.js';

/** Where two patterns fit one path, the earlier wins. */
const ROUTE_GROUPS = [
  sessionRoutes,
  loginRoutes,
  adminViewRoutes,
  adminEndingRoutes,
  adminCreateRoutes,
  socketRoutes,
  healthRoutes,
];

export function bindHttp(wiring: Wiring): void {
  wiring.bind('source', ['settings'], ({ settings }) => new RequestSource(settings.server));
  wiring.bind('transport', ['settings', 'source', 'logger'], ({ settings, source, logger }) => {
    const options = { ...settings.session, cookieLife: cookieLifeOf(settings), storeTimeoutMs: settings.redis.timeout };
    return new Transport(options, source, new SessionCookie(settings.session.cookie, source, logger));
  });
  wiring.bind('cors', ['source', 'transport'], ({ source, transport }) => new Cors(source, transport.headerName));
  wiring.bind(
    'guard',
    ['resumeSession', 'transport', 'settings'],
    (it) => new Guard(it.resumeSession, it.transport, it.settings.admin),
  );
  wiring.bind(
    'routes',
    ['guard', 'transport', 'checkPassword', 'startSession', 'logout', 'admin', 'tickets', 'broker', 'readiness'],
    (needs) => ROUTE_GROUPS.flatMap((group) => group(needs)),
  );
  wiring.bind('api', ['routes', 'source', 'transport', 'cors', 'guard', 'journal'], (edge) =>
    apiMiddleware(edge.routes, edge),
  );
}
