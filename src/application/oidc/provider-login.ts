import { randomBytes, randomUUID } from 'node:crypto';
import { FLOW_LIFE_MS, CLOCK_TOLERANCE_MS, meetsMaxAge } from '../../domain/login/provider-session.js';
import {
  hasAllClaims,
  hasGroupsElsewhere,
  providerUserOf,
  type ClaimMapping,
} from '../../domain/login/provider-user.js';
import type { User } from '../../domain/login/user.js';
import type { Session } from '../../domain/session/session.js';
import { reasonOf, SessiondError } from '../errors.js';
import { subscriberOf, tooManyAttempts } from '../login/check-password.js';
import type { FlowSecrets, OpenIdProvider, ProviderIdentity } from '../ports/identity/openid-provider.js';
import type { Lock } from '../ports/storage/lock.js';
import type { RateLimiter } from '../ports/storage/rate-limiter.js';
import type { SessionStore } from '../ports/storage/session-store.js';
import type { Logger } from '../ports/telemetry/logger.js';
import type { PendingEndings } from '../sessions/pending-endings.js';
import type { RequestContext } from '../sessions/request-context.js';
import type { Login } from '../sessions/start-session.js';
import type { SessionReporter } from '../telemetry/session-reporter.js';
import { PROVIDER_LOGOUT } from './back-channel-logout.js';
import type { RecentLogouts } from './recent-logouts.js';

/** One attempt to sign in at the provider. The browser keeps it until the callback. */
export interface Attempt extends FlowSecrets {
  readonly startedAt: number;
  readonly maxAgeSeconds: number | undefined;
}

interface Services {
  readonly provider: OpenIdProvider;
  readonly lock: Lock;
  readonly rateLimiter: RateLimiter;
  readonly recentLogouts: RecentLogouts;
  readonly store: SessionStore;
  readonly pendingEndings: PendingEndings;
  readonly reporter: SessionReporter;
  readonly logger: Logger;
}

/** Each failed exchange is a request to the provider, which may then limit everybody's sign-ins. */
const MAX_FAILURES = 100;
const FAILURE_WINDOW_MS = 60_000;

/** Authenticates a user with the authorization code flow. */
export class ProviderLogin {
  constructor(
    private readonly services: Services,
    private readonly mapping: ClaimMapping,
  ) {}

  /** With `addsAccount`, the provider asks who is signing in, and does not take the user whom it knows. */
  async begin(maxAgeSeconds: number | undefined, addsAccount: boolean): Promise<{ attempt: Attempt; url: string }> {
    const secrets = { state: random(16), nonce: random(16), codeVerifier: random(32) };
    const url = await this.services.provider.authorizationUrl(secrets, addsAccount ? 0 : maxAgeSeconds);
    return { attempt: { ...secrets, maxAgeSeconds, startedAt: Date.now() }, url };
  }

  /** Checks the callback's query, and returns the login to start. `attempt` is undefined if the browser has none. */
  async finish(
    requestContext: RequestContext,
    attempt: Attempt | undefined,
    query: URLSearchParams,
  ): Promise<{ login: Login; idToken: string }> {
    const { lock, reporter, logger } = this.services;
    const { budget, client } = requestContext;
    let user: User | undefined;
    try {
      if (!attempt) throw staleAttempt();
      const identity = await this.exchange(requestContext, query, attempt);
      user = await budget.excluding(() => this.userOf(identity));
      // The provider should accept a code only once, but this does not depend on it. The lock is never released.
      const leaseMs = FLOW_LIFE_MS + CLOCK_TOLERANCE_MS;
      if (!(await lock.acquire(`oidc-state:${attempt.state}`, randomUUID(), leaseMs, budget))) throw staleAttempt();

      const { sub, sid, authenticatedAt: at, idToken } = identity;
      if (attempt.maxAgeSeconds !== undefined && !meetsMaxAge(at, attempt.startedAt, attempt.maxAgeSeconds))
        throw new SessiondError('REAUTHENTICATION_REQUIRED', 'The provider did not confirm a recent sign-in');
      return { login: { user, authentication: { method: 'oidc', at, provider: { sub, sid } } }, idToken };
    } catch (error) {
      if (!(error instanceof SessiondError) || error.code.endsWith('_UNAVAILABLE')) throw error;
      logger.warn({ ...client, reason: reasonOf(error) }, 'An OpenID Connect callback was refused');
      reporter.loginFailed(user?.userId ?? '', error.code, client);
      throw error;
    }
  }

  /** Ends a new session, and rejects, if a logout token for it has arrived since the callback began, `sinceMs` ago. */
  async confirm({ budget }: RequestContext, session: Session, sinceMs: number): Promise<void> {
    const { recentLogouts, store, pendingEndings } = this.services;
    const { sub, sid } = session.authentication?.provider ?? {};
    try {
      if (!(await recentLogouts.hasWithin(sinceMs, { sub, sid }, budget))) return;
      await store.end(session.id, PROVIDER_LOGOUT, budget);
    } catch (error) {
      await pendingEndings.endUndelivered(session);
      throw error;
    }
    throw new SessiondError('LOGIN_REFUSED', 'The provider has signed you out in the meantime');
  }

  private async exchange(
    { client, budget }: RequestContext,
    query: URLSearchParams,
    attempt: Attempt,
  ): Promise<ProviderIdentity> {
    const { provider, rateLimiter } = this.services;
    const key = `oidc-callback:${subscriberOf(client)}`;
    const failures = await rateLimiter.peek(key, budget);
    if (failures.count >= MAX_FAILURES) throw tooManyAttempts(failures);
    try {
      return await budget.excluding(() => provider.exchange(query, attempt));
    } catch (error) {
      if (error instanceof SessiondError && error.code === 'BAD_CREDENTIALS')
        await rateLimiter.hit(key, FAILURE_WINDOW_MS, budget);
      throw error;
    }
  }

  private async userOf(identity: ProviderIdentity): Promise<User> {
    const { claims } = identity;
    const sources = hasAllClaims(claims, this.mapping) ? [claims] : [claims, await identity.userInfo()];
    const mapped = providerUserOf(sources, this.mapping);
    if (!mapped.ok) throw new SessiondError('LOGIN_REFUSED', mapped.reason);
    if (hasGroupsElsewhere(sources, this.mapping)) {
      const fields = { userId: mapped.user.userId, hint: 'Have the provider send only the groups of this application' };
      this.services.logger.warn(
        fields,
        "The provider left out a user's groups, so the user has only the default roles",
      );
    }
    return mapped.user;
  }
}

function random(bytes: number): string {
  return randomBytes(bytes).toString('base64url');
}

function staleAttempt(): SessiondError {
  return new SessiondError(
    'INVALID_REQUEST',
    'This sign-in has expired, was used already, or began in another browser',
  );
}
