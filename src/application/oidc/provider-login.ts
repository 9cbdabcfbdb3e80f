import { randomBytes, randomUUID } from 'node:crypto';
import { FLOW_LIFE_MS, CLOCK_TOLERANCE_MS, meetsMaxAge } from '../../domain/login/provider-session.js';
import {
  hasAllClaims,
  hasGroupsElsewhere,
  providerUserOf,
  type ClaimMapping,
} from '../../domain/login/provider-user.js';
import type { User } from '../../domain/login/user.js';
import { reasonOf, SessiondError } from '../errors.js';
import type { FlowSecrets, OpenIdProvider, ProviderIdentity } from '../ports/identity/openid-provider.js';
import type { Lock } from '../ports/storage/lock.js';
import type { Logger } from '../ports/telemetry/logger.js';
import type { RequestContext } from '../sessions/request-context.js';
import type { Login } from '../sessions/start-session.js';
import type { SessionReporter } from '../telemetry/session-reporter.js';

/** One attempt to sign in at the provider. The browser keeps it until the callback. */
export interface Attempt extends FlowSecrets {
  readonly startedAt: number;
  readonly maxAgeSeconds: number | undefined;
}

interface Services {
  readonly provider: OpenIdProvider;
  readonly lock: Lock;
  readonly reporter: SessionReporter;
  readonly logger: Logger;
}

/** Authenticates a user with the authorization code flow. */
export class ProviderLogin {
  constructor(
    private readonly services: Services,
    private readonly mapping: ClaimMapping,
  ) {}

  async begin(maxAgeSeconds: number | undefined): Promise<{ attempt: Attempt; url: string }> {
    const secrets = { state: random(16), nonce: random(16), codeVerifier: random(32) };
    const url = await this.services.provider.authorizationUrl(secrets, maxAgeSeconds);
    return { attempt: { ...secrets, maxAgeSeconds, startedAt: Date.now() }, url };
  }

  /** Checks the callback's query, and returns the login to start. `attempt` is undefined if the browser has none. */
  async finish(
    requestContext: RequestContext,
    attempt: Attempt | undefined,
    query: URLSearchParams,
  ): Promise<{ login: Login; idToken: string }> {
    const { provider, lock, reporter, logger } = this.services;
    const { budget, client } = requestContext;
    let user: User | undefined;
    try {
      if (!attempt) throw staleAttempt();
      const identity = await budget.excluding(() => provider.exchange(query, attempt));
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
