import { retryAfterSeconds } from '../../domain/rate-window.js';
import { MESSAGE_WINDOW_MS } from '../../domain/socket-limits.js';
import type { Budget } from '../budget.js';
import { SessiondError } from '../errors.js';
import { NotSignedIn, refusal } from '../identify.js';
import type { RateLimiter } from '../ports/rate-limiter.js';
import type { ResumeSession } from '../resume-session.js';
import { isStillOwnedBy, type Member } from './member.js';
import type { SocketJournal } from './socket-journal.js';

/** What every client message must pass. The store is asked each time, so no message follows a logout. */
export class AdmitMessage {
  constructor(
    private readonly resume: ResumeSession,
    private readonly rates: RateLimiter,
    private readonly journal: SocketJournal,
    /** Undefined is no limit. */
    private readonly maxPerMinute: number | undefined,
  ) {}

  async run(member: Member, budget: Budget): Promise<void> {
    const [use, count] = await Promise.allSettled([this.useSession(member, budget), this.count(member, budget)]);
    for (const outcome of [use, count]) if (outcome.status === 'rejected') throw outcome.reason;
  }

  async useSession(member: Member, budget: Budget): Promise<void> {
    const { sessionId } = member;
    if (sessionId === undefined) return;
    const resumed = await this.resume.byId(sessionId, undefined, 'use', budget);
    if (!resumed.ok) throw new NotSignedIn(resumed);
    if (!isStillOwnedBy(member, resumed.session)) throw new NotSignedIn(refusal('REPLACED'));
  }

  private async count(member: Member, budget: Budget): Promise<void> {
    const { maxPerMinute } = this;
    if (maxPerMinute === undefined) return;
    const window = await this.rates.hit(`send:${member.user.userId}`, MESSAGE_WINDOW_MS, budget);
    if (window.count <= maxPerMinute) return;
    this.journal.rateExceeded(member, window.count === maxPerMinute + 1);
    throw new SessiondError('RATE_LIMIT_EXCEEDED', `Rate limit exceeded. Max ${maxPerMinute} messages per minute.`, {
      retryAfterSeconds: retryAfterSeconds(window),
    });
  }
}
