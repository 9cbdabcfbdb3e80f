import type { Route } from '../../adapters/http/api/route.js';
import { oidcCallbackRoutes } from '../../adapters/http/routes/sign-in/oidc-callback.js';
import { oidcLoginRoutes } from '../../adapters/http/routes/sign-in/oidc-login.js';
import { oidcLogoutRoutes } from '../../adapters/http/routes/sign-in/oidc-logout.js';
import { FlowCookies } from '../../adapters/http/token/flow-cookies.js';
import { RemoteProvider } from '../../adapters/oidc/remote-provider.js';
import { BackChannelLogout } from '../../application/oidc/back-channel-logout.js';
import { LogoutHints } from '../../application/oidc/logout-hints.js';
import { ProviderLogin } from '../../application/oidc/provider-login.js';
import { ProviderLogout } from '../../application/oidc/provider-logout.js';
import { RecentLogouts } from '../../application/oidc/recent-logouts.js';
import { waitBriefly } from '../runtime/lifecycle.js';
import { claimMappingOf, providerOptionsOf } from '../settings/derive/oidc.js';
import { hasSignInPages, pageConfigOf } from '../settings/derive/pages.js';
import type { ServiceContainer } from './service-container.js';
import type { SingleSignOn } from './services.js';

const DEPENDENCIES = [
  'settings',
  'lifecycle',
  'logger',
  'reporter',
  'store',
  'directory',
  'feed',
  'lock',
  'markers',
  'rateLimiter',
  'pendingEndings',
  'ticketStore',
  'resolveToken',
  'startSession',
  'logout',
  'transport',
  'clientResolver',
  'pageResponder',
] as const;

export function bindOidc(container: ServiceContainer): void {
  container.bind('singleSignOn', DEPENDENCIES, (it): SingleSignOn => {
    const { settings } = it;
    const options = providerOptionsOf(settings);
    if (!options) return { routes: [], providerLogout: undefined };
    const mapping = claimMappingOf(settings);
    const hints = new LogoutHints(it.ticketStore, mapping.userId, it.reporter);
    const keepsIdToken = settings.oidc.logout && hasSignInPages(settings);
    if (keepsIdToken) it.feed.onOwnChange((event) => hints.changed(event));
    it.lifecycle.onClose(() => waitBriefly(hints.close()));

    const services = {
      ...it,
      hints,
      recentLogouts: new RecentLogouts(it.rateLimiter),
      provider: new RemoteProvider(options),
    };
    const http = {
      ...services,
      providerLogin: new ProviderLogin(services, mapping),
      backChannelLogout: new BackChannelLogout(services, mapping.userId),
      flowCookies: new FlowCookies({ ...options, isHostOnly: /^__Host-/i.test(settings.session.cookie.name) }),
    };
    const routes: Route[] = [
      ...oidcLoginRoutes(http, options.redirectUrl),
      ...oidcCallbackRoutes(http, { keepsIdToken, accountParameter: pageConfigOf(settings).accountParameter }),
      ...oidcLogoutRoutes(http, hasSignInPages(settings)),
    ];
    const canReturn = options.postLogoutRedirectUrl !== undefined;
    const providerLogout = keepsIdToken ? new ProviderLogout(services, canReturn) : undefined;
    return { routes, providerLogout };
  });
}
