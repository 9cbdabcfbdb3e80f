import type { OpenIdProvider } from '../ports/identity/openid-provider.js';
import type { Logout } from '../sessions/logout.js';
import type { RequestContext } from '../sessions/request-context.js';
import type { ResolveToken } from '../sessions/resolve-token.js';
import type { SessionReporter } from '../telemetry/session-reporter.js';
import { catchLaterFormat, LaterFormatError } from '../telemetry/unreadable-records.js';
import type { LogoutHints } from './logout-hints.js';

interface Services {
  readonly provider: OpenIdProvider;
  readonly hints: LogoutHints;
  readonly resolveToken: ResolveToken;
  readonly logout: Logout;
  readonly reporter: SessionReporter;
}

/** Signs a user out here, and then at the provider. */
export class ProviderLogout {
  constructor(
    private readonly services: Services,
    /** Whether the provider sends the browser back. */
    private readonly canReturn: boolean,
  ) {}

  /**
   * Ends the request's session. Unless the user signed in another way, returns the URL at which the browser ends the
   * provider's session too. The provider hands `returnUrl` back as `state`. A provider that is down does not fail the logout.
   */
  async run(requestContext: RequestContext, returnUrl: string | undefined): Promise<string | undefined> {
    const { provider, hints, resolveToken, logout, reporter } = this.services;
    const found = await resolveToken.fromRequest(requestContext).catch(catchLaterFormat);
    const session = found instanceof LaterFormatError || !found.ok ? undefined : found.session;
    // The provider's session may outlive ours. The next person at this browser would then get in without a password.
    if (session?.user && session.authentication?.method !== 'oidc')
      return logout.run(requestContext).then(() => undefined);

    const report = (error: unknown): undefined => {
      reporter.failed(error, 'signing out at the provider');
    };
    // The token is read first, because the end of the session deletes it.
    const idToken = session && (await hints.takeIdToken(session.id, requestContext.budget).catch(report));
    await logout.run(requestContext);
    const url = await provider.endSessionUrl(idToken, returnUrl).catch(report);
    if (url !== undefined && returnUrl !== undefined && !this.canReturn)
      reporter.warnOnce("A sign-out's return_to address was not followed", 'Set oidc.post-logout-redirect-url');
    return url;
  }
}
