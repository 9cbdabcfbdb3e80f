import type { Cause } from '../domain/ending.js';
import type { SignedInSession } from '../domain/session.js';
import type { Caller } from './caller.js';
import type { SessionDirectory } from './ports/session-directory.js';
import type { SessionStore } from './ports/session-store.js';
import { findByPublicId } from './public-id.js';
import { rowOf, type SessionRow } from './session-views.js';
import type { Tokens } from './tokens.js';

/** What users can do about their own sessions. */
export class OwnSessions {
  constructor(
    private readonly store: SessionStore,
    private readonly directory: SessionDirectory,
    private readonly tokens: Tokens,
  ) {}

  async list(current: SignedInSession, { budget }: Caller): Promise<(SessionRow & { current: boolean })[]> {
    const sessions = await this.directory.listUser(current.user.userId, budget);
    return sessions.map((session) => ({ ...rowOf(session), current: session.id === current.id }));
  }

  /** Anyone else's session is as good as missing. */
  async end(current: SignedInSession, sessionId: string, caller: Caller): Promise<'current' | 'other' | undefined> {
    const found = await findByPublicId(this.store, this.tokens, sessionId, caller.budget);
    if (!found) await this.confirmEnded(sessionId, caller);
    if (found?.session.user?.userId !== current.user.userId) return undefined;
    const { id } = found.session;
    const cause: Cause = id === current.id ? { code: 'LOGOUT', client: caller.client } : causeOf(current, caller);
    await this.store.end(id, cause, caller.budget);
    return id === current.id ? 'current' : 'other';
  }

  endOthers(current: SignedInSession, caller: Caller): Promise<number> {
    return this.directory.endUser(current.user.userId, causeOf(current, caller), current.id, caller.budget);
  }

  /** An earlier try may have ended it and failed before the replicas held that. Ending it again waits for them. */
  private async confirmEnded(sessionId: string, { budget }: Caller): Promise<void> {
    for (const id of this.tokens.idsFor(sessionId)) {
      const found = await this.store.find(id, budget);
      if (found.state === 'ended') await this.store.end(id, { code: found.code }, budget);
    }
  }
}

function causeOf({ user }: SignedInSession, { client }: Caller): Cause {
  return { code: 'FORCE_LOGOUT', actor: user.userId, client };
}
