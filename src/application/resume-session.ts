import { mismatchesOf, type BindingPolicy } from '../domain/binding.js';
import { cookieRenewalMs, type CookieLife } from '../domain/cookie-life.js';
import { activityFor, type Intent, type RefreshPolicy } from '../domain/lifetime.js';
import type { Session } from '../domain/session.js';
import type { Caller } from './caller.js';
import { refusal, type Held, type Identify, type Refused } from './identify.js';
import type { Journal } from './journal.js';
import type { SessionStore } from './ports/session-store.js';

export interface ResumePolicy {
  readonly refresh: RefreshPolicy;
  readonly binding: BindingPolicy;
  readonly cookieLife: CookieLife;
}

export interface Resumed extends Held {
  /** The token must be sent to the client with this response. */
  readonly reissue: boolean;
}

/** The one way into a session, so that no two transports can disagree about it. */
export class ResumeSession {
  constructor(
    private readonly identify: Identify,
    private readonly store: SessionStore,
    private readonly journal: Journal,
    private readonly policy: ResumePolicy,
  ) {}

  async run(caller: Caller, intent: Intent): Promise<Resumed | Refused> {
    const held = await this.identify.caller(caller);
    if (!held.ok) {
      if (caller.tokens.length > 0) this.journal.refused(held, caller.client);
      return held;
    }
    const { session, credential } = held;

    const mismatches = mismatchesOf(session.client, caller.client, this.policy.binding);
    for (const mismatch of mismatches) this.journal.mismatched(session, mismatch, caller.client);
    const gravest = mismatches[0];
    if (gravest?.action === 'invalidate') {
      await this.store.end(session.id, { code: gravest.code, client: caller.client }, caller.budget);
    }
    if (gravest && gravest.action !== 'warn') return refusal(gravest.code, session.id);

    const activity = activityFor(session, intent, this.policy.refresh);
    const cookieForMs =
      caller.via === 'cookie' ? cookieRenewalMs(session, activity, this.policy.cookieLife) : undefined;
    if (!activity.use && cookieForMs === undefined) return { ok: true, session, credential, reissue: false };

    const touched = await this.store.touch(session.id, { ...activity, cookieForMs }, caller.budget);
    if (touched.state !== 'live') return refusal(touched.state === 'ended' ? touched.code : 'NOT_FOUND', session.id);
    if (activity.refresh) this.announceRefresh(touched.session);
    const reissue = cookieForMs !== undefined || (intent === 'refresh' && caller.via === 'cookie');
    return { ok: true, session: touched.session, credential, reissue };
  }

  private announceRefresh(session: Session): void {
    this.journal.refreshed(session, this.policy.refresh.mode === 'every-request' ? 'debug' : 'info');
  }
}
