import { createApi } from '../../adapters/http/api/api.js';
import { ClientResolver } from '../../adapters/http/request/client-resolver.js';
import { Cors } from '../../adapters/http/request/cors.js';
import { PageResponder } from '../../adapters/http/pages/page-responder.js';
import { adminAttributeRoutes } from '../../adapters/http/routes/admin/attributes.js';
import { adminAuditRoutes } from '../../adapters/http/routes/admin/audit.js';
import { adminCreateRoutes } from '../../adapters/http/routes/admin/create-session.js';
import { adminEndingRoutes } from '../../adapters/http/routes/admin/end-sessions.js';
import { adminRoleRoutes } from '../../adapters/http/routes/admin/set-roles.js';
import { adminViewRoutes } from '../../adapters/http/routes/admin/view-sessions.js';
import { healthRoutes } from '../../adapters/http/routes/operations/health.js';
import { metricsRoutes } from '../../adapters/http/routes/operations/metrics.js';
import { withOpenApi } from '../../adapters/http/routes/operations/openapi.js';
import { pageRoutes } from '../../adapters/http/routes/pages.js';
import { forwardAuthRoutes } from '../../adapters/http/routes/session/forward-auth.js';
import { loginRoutes } from '../../adapters/http/routes/session/login.js';
import { ownSessionRoutes } from '../../adapters/http/routes/session/own-sessions.js';
import { sessionRoutes } from '../../adapters/http/routes/session/session.js';
import { signInRoutes } from '../../adapters/http/routes/sign-in/sign-in.js';
import { signOutRoutes } from '../../adapters/http/routes/sign-in/sign-out.js';
import { socketRoutes } from '../../adapters/http/routes/sockets.js';
import { AuthFailureResponder } from '../../adapters/http/session/auth-failure-responder.js';
import { Guard } from '../../adapters/http/session/guard.js';
import { sessionMiddleware } from '../../adapters/http/session/middleware.js';
import { passportUserReader } from '../../adapters/http/session/user-in-data.js';
import { MultiAccountCookie } from '../../adapters/http/token/multi-account-cookie.js';
import { SessionCookie } from '../../adapters/http/token/session-cookie.js';
import { TokenTransport } from '../../adapters/http/token/token-transport.js';
import { Site } from '../../adapters/web/site.js';
import { hasSignInPages, pageConfigOf, signInOptionsOf } from '../settings/derive/pages.js';
import { storeTimeoutOf } from '../settings/derive/store.js';
import { cookieLifeOf, longestLifeOf } from '../settings/derive/sessions.js';
import type { ServiceContainer } from './service-container.js';

/** If two route patterns match the same path, the earlier one wins. */
const ROUTE_GROUPS = [
  sessionRoutes,
  loginRoutes,
  forwardAuthRoutes,
  ownSessionRoutes,
  adminViewRoutes,
  adminEndingRoutes,
  adminRoleRoutes,
  adminCreateRoutes,
  adminAttributeRoutes,
  adminAuditRoutes,
  socketRoutes,
  metricsRoutes,
  healthRoutes,
];

const ROUTE_DEPENDENCIES = [
  'guard',
  'transport',
  'clientResolver',
  'authFailures',
  'cors',
  'pageResponder',
  'checkPassword',
  'startSession',
  'validateSession',
  'logout',
  'ownSessions',
  'admin',
  'setRoles',
  'sessionAttributes',
  'tickets',
  'broker',
  'auditStore',
  'liveAudit',
  'tokens',
  'collectMetrics',
  'readiness',
] as const;
const HTTP_SERVICES = ['clientResolver', 'transport', 'cors', 'guard', 'authFailures', 'reporter', 'metrics'] as const;

export function bindHttp(container: ServiceContainer): void {
  container.bind(
    'clientResolver',
    ['settings', 'logger'],
    ({ settings, logger }) => new ClientResolver(settings.server, logger),
  );
  container.bind('transport', ['settings', 'clientResolver', 'logger'], ({ settings, clientResolver, logger }) => {
    const options = {
      ...settings.session,
      absoluteTimeout: longestLifeOf(settings),
      cookieLife: cookieLifeOf(settings),
      storeTimeoutMs: storeTimeoutOf(settings),
    };
    const cookie = new SessionCookie(settings.session.cookie, clientResolver, logger);
    return new TokenTransport(
      options,
      clientResolver,
      cookie,
      new MultiAccountCookie(settings.session.accounts, cookie),
    );
  });
  container.bind(
    'cors',
    ['clientResolver', 'transport'],
    ({ clientResolver, transport }) => new Cors(clientResolver, transport.headerName),
  );
  container.bind(
    'guard',
    ['validateSession', 'transport', 'settings'],
    (it) => new Guard(it.validateSession, it.transport, it.settings.admin),
  );
  container.bind(
    'authFailures',
    ['settings', 'extensions'],
    (it) => new AuthFailureResponder(it.settings.session, it.extensions.handlers ?? {}),
  );
  container.bind('site', ['settings'], ({ settings }) => new Site(pageConfigOf(settings)));
  container.bind('pageResponder', ['settings', 'site', 'clientResolver', 'reporter'], (it) => {
    const { pages, session, server } = it.settings;
    const css = (): string => it.site.asset('sign-in.css')?.bytes.toString() ?? '';
    const settings = {
      css,
      title: pages.title,
      cookieDomain: session.cookie.domain,
      allowedOrigins: server.allowedOrigins,
    };
    return new PageResponder(settings, it.clientResolver, it.reporter);
  });
  container.bind(
    'routes',
    [...ROUTE_DEPENDENCIES, 'settings', 'site', 'extensions', 'singleSignOn'],
    (dependencies) => {
      const { settings, site, extensions, singleSignOn } = dependencies;
      const routes = [...ROUTE_GROUPS.flatMap((group) => group(dependencies)), ...singleSignOn.routes];
      const signInOptions = signInOptionsOf(settings, Boolean(extensions.adapters?.authenticator));
      const signIn = hasSignInPages(settings)
        ? [...signInRoutes(dependencies, signInOptions), ...signOutRoutes(dependencies, singleSignOn.providerLogout)]
        : [];
      return withOpenApi([...routes, ...signIn, ...pageRoutes(site, settings.pages)], settings.session);
    },
  );
  container.bind('api', ['routes', ...HTTP_SERVICES], (http) => createApi(http.routes, http));
  container.bind('sessionMiddleware', ['unitOfWorkServices', ...HTTP_SERVICES, 'api', 'settings'], (it) => {
    const cookieName = it.settings.session.cookie.name;
    return sessionMiddleware(
      { ...it.unitOfWorkServices, cookieName, userIn: passportUserReader(it.reporter) },
      it,
      it.api,
    );
  });
}
