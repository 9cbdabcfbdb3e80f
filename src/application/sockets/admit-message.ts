import { MESSAGE_WINDOW_MS, MIN_HOOK_RUNS_PER_MINUTE } from '../../domain/messaging/socket-limits.js';
import { retryAfterSeconds } from '../../domain/values/rate-window.js';
import { allInOrder } from '../all-in-order.js';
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
    await allInOrder([this.checkSession(socket, 'use', budget), this.count(socket, 'send', this.maxPerMinute, budget)]);
  }

  /** Admits a SUBSCRIBE that will run the application's hooks. It does not count as use of the session. */
  async runForHooks(socket: AuthenticatedSocket, budget: Budget): Promise<void> {
    const maximum = this.maxPerMinute && Math.max(this.maxPerMinute, MIN_HOOK_RUNS_PER_MINUTE);
    await allInOrder([this.checkSession(socket, 'look', budget), this.count(socket, 'subscribe', maximum, budget)]);
  }

  async checkSession(socket: AuthenticatedSocket, mode: 'use' | 'look', budget: Budget): Promise<void> {
    const { sessionId } = socket;
    if (sessionId === undefined) return;
    const validated = await this.validateSession.byId(sessionId, undefined, mode, budget);
    if (!validated.ok) throw new NotSignedInError(validated);
    if (!followSession(socket, validated.session)) throw new NotSignedInError(rejectionFor('REPLACED'));
  }

  private async count(
    socket: AuthenticatedSocket,
    action: 'send' | 'subscribe',
    maxPerMinute: number | undefined,
    budget: Budget,
  ): Promise<void> {
    if (maxPerMinute === undefined) return;
    const window = await this.rates.hit(`${action}:${socket.user.userId}`, MESSAGE_WINDOW_MS, budget);
    if (window.count <= maxPerMinute) return;
    this.reporter.rateExceeded(socket, window.count === maxPerMinute + 1);
    throw new SessiondError('RATE_LIMIT_EXCEEDED', `Rate limit exceeded. Max ${maxPerMinute} messages per minute.`, {
      retryAfterSeconds: retryAfterSeconds(window),
    });
  }
}
