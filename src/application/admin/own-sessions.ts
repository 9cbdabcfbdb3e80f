import { isAuthenticatedWithin } from '../../domain/login/authentication.js';
import type { EndCause } from '../../domain/session/ending.js';
import type { SignedInSession } from '../../domain/session/session.js';
import { reauthenticationRequired } from '../errors.js';
import type { ImportRevocations } from '../imports/import-revocations.js';
import type { SessionDirectory } from '../ports/storage/session-directory.js';
import type { OwnSessionRow } from '../response-bodies.js';
import type { RequestContext } from '../sessions/request-context.js';
import type { EndById } from './end-by-id.js';
import { toSessionRow } from './session-views.js';

/** Lets users list and end their own sessions. */
export class OwnSessions {
  constructor(
    private readonly directory: SessionDirectory,
    private readonly endById: EndById,
    private readonly importRevocations: ImportRevocations,
    /** How old the caller's login may be when they end another session. */
    private readonly maxAgeMs: number,
  ) {}

  async list(current: SignedInSession, { budget }: RequestContext): Promise<OwnSessionRow[]> {
    const sessions = await this.directory.listUser(current.user.userId, budget);
    return sessions.map((session) => ({ ...toSessionRow(session), current: session.id === current.id }));
  }

  /** Ends one of the user's sessions. Another user's session is treated as not found, and returns undefined. */
  async end(
    current: SignedInSession,
    sessionId: string,
    requestContext: RequestContext,
  ): Promise<'current' | 'other' | undefined> {
    const causeFor = (id: string): EndCause => {
      if (id === current.id) return { code: 'LOGOUT', client: requestContext.client };
      this.checkAge(current);
      return causeOf(current, requestContext);
    };
    const id = await this.endById.run(sessionId, causeFor, requestContext.budget, current.user.userId);
    if (id === undefined) return undefined;
    return id === current.id ? 'current' : 'other';
  }

  async endOthers(current: SignedInSession, requestContext: RequestContext): Promise<number> {
    this.checkAge(current);
    await this.importRevocations.beforeEndingAll(current.user.userId, requestContext.budget);
    return this.directory.endUser(
      current.user.userId,
      causeOf(current, requestContext),
      current.id,
      requestContext.budget,
    );
  }

  private checkAge(current: SignedInSession): void {
    if (!isAuthenticatedWithin(current, this.maxAgeMs)) throw reauthenticationRequired();
  }
}

function causeOf({ user }: SignedInSession, { client }: RequestContext): EndCause {
  return { code: 'FORCE_LOGOUT', actor: user.userId, client };
}
