import type { User } from '../../domain/login/user.js';
import type { Attributes } from '../../domain/session/attributes.js';
import type { Fixation } from '../../domain/session/fixation.js';
import type { Session } from '../../domain/session/session.js';
import type { SetRoles } from '../admin/set-roles.js';
import { pauseBudget } from '../budget.js';
import type { ImportRevocations } from '../imports/import-revocations.js';
import type { FindResult, SessionStore } from '../ports/storage/session-store.js';
import type { PendingEndings } from '../sessions/pending-endings.js';
import type { RequestContext } from '../sessions/request-context.js';
import { NotSignedInError, rejectionOf } from '../sessions/resolve-token.js';
import type { Started, StartSession } from '../sessions/start-session.js';
import type { Credential } from '../sessions/tokens.js';

export interface Replacement {
  /** The request's session, if it has one. */
  readonly old: Session | undefined;
  /** Undefined for an anonymous session. */
  readonly user: User | undefined;
  readonly credential: Credential;
  /** Overrides `session.fixation`. */
  readonly fixation: Fixation | undefined;
  /** True if the new session gets its access from the old one, and not from a fresh authentication. */
  readonly continuesOld: boolean;
  /** True if the application has not changed the roles. A continued session then keeps the ones that are stored. */
  readonly keepsRoles: boolean;
  readonly remember: boolean | undefined;
  readonly idleTimeoutMs: number | undefined;
  readonly chooseAttributes: (inherited: Attributes | undefined) => Attributes;
}

/**
 * Gives a request a new session, because the application has changed the user or asked for a new ID. A slow request
 * must not undo a logout in this way, so a session can only be continued while it is live.
 */
export class ReplaceSession {
  constructor(
    private readonly startSession: StartSession,
    private readonly store: SessionStore,
    private readonly pendingEndings: PendingEndings,
    private readonly importRevocations: ImportRevocations,
    private readonly setRoles: SetRoles,
  ) {}

  async run(requestContext: RequestContext, replacement: Replacement): Promise<Started<Session>> {
    const { old, user, continuesOld } = replacement;
    const { budget } = requestContext;
    if (old?.user && old.user.userId !== user?.userId)
      await this.importRevocations.beforeLogout(old.user.userId, budget);
    // The hooks run outside the lock, because one may be slow or set the user's roles.
    if (user) await this.startSession.runHooks(requestContext, { user });
    if (!old || !continuesOld) return this.start(requestContext, replacement, undefined);
    if (!old.user) return this.continue(old, requestContext, replacement);
    const resumeBudget = pauseBudget(budget);
    return this.setRoles.exclusively(old.user.userId, async () => {
      await resumeBudget();
      return this.continue(old, requestContext, replacement);
    });
  }

  private async continue(
    old: Session,
    requestContext: RequestContext,
    replacement: Replacement,
  ): Promise<Started<Session>> {
    const { budget } = requestContext;
    // A session that another request has replaced is refused too, because its successor may have been signed out.
    const before = await this.store.find(old.id, budget, true);
    if (before.state !== 'live') throw new NotSignedInError(rejectionOf(before, old.id));
    const started = await this.start(requestContext, replacement, before);
    if (started.isRenewal) return started;
    try {
      // A logout may have come between the first check and the replacement.
      const after = await this.store.find(old.id, budget);
      if (after.state === 'live' || (after.state === 'ended' && after.code === 'REPLACED')) return started;
      throw new NotSignedInError(rejectionOf(after, old.id));
    } catch (error) {
      await this.pendingEndings.endUndelivered(started.session);
      throw error;
    }
  }

  /** `stored` is the continued session as it is now. Its attributes and roles may have changed during the request. */
  private async start(
    requestContext: RequestContext,
    replacement: Replacement,
    stored: Extract<FindResult, { state: 'live' }> | undefined,
  ): Promise<Started<Session>> {
    const { old, user, credential, fixation, idleTimeoutMs, keepsRoles, remember } = replacement;
    const chooseAttributes = (inherited: Attributes | undefined): Attributes =>
      replacement.chooseAttributes(inherited ?? stored?.attributes);
    if (user) {
      const continues = stored?.session;
      const roles = (keepsRoles ? continues?.user?.roles : undefined) ?? user.roles;
      const login = { credential, fixation, idleTimeoutMs, chooseAttributes, continues, remember };
      return this.startSession.afterHooks(requestContext, { user: { ...user, roles }, ...login });
    }
    const contents = { attributes: chooseAttributes(undefined), idleTimeoutMs };
    const started = await this.startSession.anonymous(requestContext, credential, contents);
    if (old) await this.store.end(old.id, { code: 'REPLACED', client: requestContext.client }, requestContext.budget);
    return started;
  }
}
