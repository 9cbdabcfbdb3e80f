import { integerToText, isUserId, NUMERIC_USER_ID_RULE, USER_ID_RULE, type User } from '../../domain/login/user.js';
import type { Client } from '../../domain/session/session.js';
import { networkOf } from '../../domain/values/address.js';
import { retryAfterSeconds, type RateWindow } from '../../domain/values/rate-window.js';
import { SessiondError } from '../errors.js';
import type { Authenticator } from '../ports/identity/authenticator.js';
import type { RateLimiter } from '../ports/storage/rate-limiter.js';
import type { RequestContext } from '../sessions/request-context.js';
import type { Login } from '../sessions/start-session.js';
import type { SessionReporter } from '../telemetry/session-reporter.js';
import { sourceStampFor } from './password-authenticator.js';

export interface ThrottlePolicy {
  readonly maxFailures: number;
  readonly windowMs: number;
}

/** One IPv6 subscriber owns a whole /64 network, so all of its addresses share one failure counter. */
const ONE_SUBSCRIBER = { ipv4Prefix: 32, ipv6Prefix: 64 };

/**
 * Checks a password and throttles failed attempts. Failures are counted for each pair of user and network, so an
 * attacker on another network cannot lock the real user out.
 */
export class CheckPassword {
  constructor(
    private readonly authenticator: Authenticator,
    private readonly failures: RateLimiter,
    private readonly reporter: SessionReporter,
    private readonly policy: ThrottlePolicy,
  ) {}

  async run({ client, budget }: RequestContext, userId: string, password: string): Promise<Login> {
    const { maxFailures, windowMs } = this.policy;
    const network = subscriberOf(client);
    const key = `login:${network}:${userId}`;
    const fail = (error: SessiondError): never => {
      this.reporter.loginFailed(userId, error.code, client);
      throw error;
    };

    const before = await this.failures.peek(key, budget);
    if (before.count >= maxFailures) return fail(tooManyAttempts(before));

    const user = await budget.excluding(() => this.authenticator.authenticate(userId, password, network));

    // Parallel attempts all pass the check above. Read the counter again after hashing, so that those over the limit
    // get 429 even with the right password.
    const after = await (user ? this.failures.peek(key, budget) : this.failures.hit(key, windowMs, budget));
    if (after.count - (user ? 0 : 1) >= maxFailures) return fail(tooManyAttempts(after));
    if (!user) return fail(new SessiondError('BAD_CREDENTIALS', 'The user ID or password is wrong'));
    const authenticated = withTextId(user);
    if (after.count > 0) await this.failures.reset(key, budget);
    return { user: authenticated, authentication: { method: 'password', source: sourceStampFor(user) } };
  }
}

/** A numeric ID would be stored as text but in the wrong shard, so ending the user's sessions would miss this one. */
function withTextId(user: User): User {
  const userId = integerToText(user.userId);
  if (!isUserId(userId)) {
    throw new TypeError(`The authenticator's userId must be ${NUMERIC_USER_ID_RULE}, of ${USER_ID_RULE}`);
  }
  // The fields are read by name, because an ORM's row may provide them through getters that a spread would miss.
  return userId === user.userId ? user : { userId: String(userId), username: user.username, roles: user.roles };
}

export function subscriberOf({ ipAddress }: Client): string {
  return networkOf(ipAddress ?? '', ONE_SUBSCRIBER);
}

export function tooManyAttempts(window: RateWindow): SessiondError {
  return new SessiondError('TOO_MANY_ATTEMPTS', 'Too many failed logins. Try again later.', {
    retryAfterSeconds: retryAfterSeconds(window),
  });
}
