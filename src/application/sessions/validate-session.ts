import { mismatchesOf, type BindingPolicy } from '../../domain/session/binding.js';
import { activityFor, type Intent, type RefreshPolicy } from '../../domain/session/lifetime.js';
import type { Client, Session } from '../../domain/session/session.js';
import { cookieRenewalMs, socketCookieMs, type CookieLife } from '../../domain/token/cookie-life.js';
import type { Budget } from '../budget.js';
import type { FindResult, SessionStore, SessionUpdate } from '../ports/storage/session-store.js';
import type { SessionReporter } from '../telemetry/session-reporter.js';
import type { RequestContext } from './request-context.js';
import { rejectionFor, rejectionOf, type Rejection, type ResolvedSession, type ResolveToken } from './resolve-token.js';
import type { RotateSecret } from './rotate-secret.js';

export interface ValidationPolicy {
  readonly refresh: RefreshPolicy;
  readonly binding: BindingPolicy;
  readonly cookieLife: CookieLife;
}

export interface LiveSession {
  readonly ok: true;
  readonly session: Session;
}

export interface ValidatedSession extends ResolvedSession {
  /** True if the response must send the token to the client. */
  readonly reissue: boolean;
}

/** It is a promise only if the store must be written to, which saves most validations a further wait. */
type Outcome = ValidatedSession | Rejection | Promise<ValidatedSession | Rejection>;

/** Validates a request's session. Every transport uses this class, so that they all apply the same rules. */
export class ValidateSession {
  constructor(
    private readonly resolveToken: ResolveToken,
    private readonly rotate: RotateSecret,
    private readonly store: SessionStore,
    private readonly reporter: SessionReporter,
    /** A drop-in replaces the policy with one that has its library's defaults. */
    public policy: ValidationPolicy,
  ) {}

  async run(requestContext: RequestContext, intent: Intent): Promise<ValidatedSession | Rejection> {
    const checked = this.check(await this.resolveToken.fromRequest(requestContext), requestContext, intent);
    const outcome = checked instanceof Promise ? await checked : checked;
    if (requestContext.tokens.length > 0) this.reporter.validated(outcome.ok ? 'valid' : outcome.code);
    return outcome;
  }

  /** Checks the client binding, rotates the secret if that is due, and records the use. */
  private check(presented: ResolvedSession | Rejection, requestContext: RequestContext, intent: Intent): Outcome {
    const { client, budget } = requestContext;
    if (!presented.ok) return this.reportRejection(presented, requestContext);
    const bindingRejection = this.checkBinding(presented.session, client, budget);
    if (bindingRejection) return bindingRejection;

    const step = this.rotate.stepFor(presented);
    // Do not rotate for a read-only check, such as a socket's CONNECT, because the client may have no way to receive a
    // new token.
    const skipsRotation = step === 'none' || (step === 'rotate' && (intent === 'look' || intent === 'connect'));
    if (skipsRotation) return this.recordUse(presented, false, requestContext, intent);
    return this.rotate
      .applyStep(step, presented, requestContext)
      .then((resolved) =>
        resolved.ok
          ? this.recordUse(resolved, resolved.credential !== presented.credential, requestContext, intent)
          : this.reportRejection(resolved, requestContext),
      );
  }

  private recordUse(
    resolved: ResolvedSession,
    hasNewToken: boolean,
    requestContext: RequestContext,
    intent: Intent,
  ): Outcome {
    const { budget, via } = requestContext;
    const { session } = resolved;
    const { cookieLife } = this.policy;
    const activity = activityFor(session, intent, this.policy.refresh);
    const renewalMs =
      intent === 'connect' ? socketCookieMs(session, cookieLife) : cookieRenewalMs(session, activity, cookieLife);
    const cookieForMs = via === 'cookie' ? renewalMs : undefined;
    const isRenewalDue = cookieForMs !== undefined || (intent === 'refresh' && via === 'cookie');
    const reissue = hasNewToken || (isRenewalDue && !this.rotate.mayUndoOtherAccounts(requestContext));
    if (!activity.use && cookieForMs === undefined) return validated(resolved, session, reissue);

    return this.touch(session.id, { cookieForMs, ...activity }, budget).then((touched) =>
      touched.ok ? validated(resolved, touched.session, reissue) : touched,
    );
  }

  /**
   * Validates a session by its ID, for a caller that has already proved access to it. Pass undefined as `client` if the
   * client binding has been checked too.
   */
  async byId(id: string, client: Client | undefined, intent: Intent, budget: Budget): Promise<LiveSession | Rejection> {
    const found = outcomeOf(id, await this.store.find(id, budget));
    if (!found.ok) return found;
    const bindingRejection = client && this.checkBinding(found.session, client, budget);
    if (bindingRejection) return bindingRejection;
    const activity = activityFor(found.session, intent, this.policy.refresh);
    return activity.use ? this.touch(id, activity, budget) : found;
  }

  private reportRejection(rejection: Rejection, { tokens, client }: RequestContext): Rejection {
    if (tokens.length > 0) this.reporter.refused(rejection, client);
    return rejection;
  }

  /** Returns undefined if the request may continue. It is not `async`, so that this usual case needs no `await`. */
  private checkBinding(session: Session, client: Client, budget: Budget): Promise<Rejection> | undefined {
    const mismatches = mismatchesOf(session.client, client, this.policy.binding);
    for (const mismatch of mismatches) this.reporter.mismatched(session, mismatch, client);
    const [mostSevere] = mismatches;
    if (!mostSevere || mostSevere.action === 'warn') return undefined;
    const { code, action } = mostSevere;
    const ending = action === 'invalidate' ? this.store.end(session.id, { code, client }, budget) : Promise.resolve();
    return ending.then(() => rejectionFor(code, session.id));
  }

  private async touch(id: string, touch: SessionUpdate, budget: Budget): Promise<LiveSession | Rejection> {
    const touched = outcomeOf(id, await this.store.touch(id, touch, budget));
    if (touched.ok && touch.refresh) {
      this.reporter.refreshed(touched.session, this.policy.refresh.mode === 'every-request' ? 'debug' : 'info');
    }
    return touched;
  }
}

/** Copies the fields one by one, because an object spread here costs about 2.5% of a whole request's time. */
function validated(
  { credential, generation, attributes }: ResolvedSession,
  session: Session,
  reissue: boolean,
): ValidatedSession {
  return { ok: true, session, credential, generation, attributes, reissue };
}

function outcomeOf(id: string, found: FindResult): LiveSession | Rejection {
  if (found.state === 'live') return { ok: true, session: found.session };
  return rejectionOf(found, id);
}
