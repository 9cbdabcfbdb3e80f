import { MESSAGE_WINDOW_MS } from '../../domain/messaging/socket-limits.js';
import { retryAfterSeconds } from '../../domain/values/rate-window.js';
import type { Budget } from '../budget.js';
import { SessiondError } from '../errors.js';
import type { RateLimiter } from '../ports/storage/rate-limiter.js';
import { NotSignedInError, rejectionFor } from '../sessions/resolve-token.js';
import type { ValidateSession } from '../sessions/validate-session.js';
import { followSession, type AuthenticatedSocket } from './authenticated-socket.js';
import type { SocketReporter } from './socket-reporter.js';

/**
 * Checks the session and the rate limit for each message from a client. The session is read from the store every time,
 * so that no message is accepted after a logout.
 */
export class AdmitMessage {
  constructor(
    private readonly validateSession: ValidateSession,
    private readonly rates: RateLimiter,
    private readonly reporter: SocketReporter,
    /** Undefined means no limit. */
    private readonly maxPerMinute: number | undefined,
  ) {}

  async run(socket: AuthenticatedSocket, budget: Budget): Promise<void> {
    const [use, count] = await Promise.allSettled([
      this.checkSession(socket, 'use', budget),
      this.count(socket, budget),
    ]);
    for (const outcome of [use, count]) if (outcome.status === 'rejected') throw outcome.reason;
  }

  async checkSession(socket: AuthenticatedSocket, mode: 'use' | 'look', budget: Budget): Promise<void> {
    const { sessionId } = socket;
    if (sessionId === undefined) return;
    const validated = await this.validateSession.byId(sessionId, undefined, mode, budget);
    if (!validated.ok) throw new NotSignedInError(validated);
    if (!followSession(socket, validated.session)) throw new NotSignedInError(rejectionFor('REPLACED'));
  }

  private async count(socket: AuthenticatedSocket, budget: Budget): Promise<void> {
    const { maxPerMinute } = this;
    if (maxPerMinute === undefined) return;
    const window = await this.rates.hit(`send:${socket.user.userId}`, MESSAGE_WINDOW_MS, budget);
    if (window.count <= maxPerMinute) return;
    this.reporter.rateExceeded(socket, window.count === maxPerMinute + 1);
    throw new SessiondError('RATE_LIMIT_EXCEEDED', `Rate limit exceeded. Max ${maxPerMinute} messages per minute.`, {
      retryAfterSeconds: retryAfterSeconds(window),
    });
  }
}
