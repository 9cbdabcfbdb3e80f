import type { EndCause } from '../../domain/session/ending.js';
import type { Budget } from '../budget.js';
import type { ImportRevocations } from '../imports/import-revocations.js';
import type { SessionStore } from '../ports/storage/session-store.js';
import { findByPublicId } from '../sessions/public-id.js';
import type { Tokens } from '../sessions/tokens.js';

const MAX_UNCONFIRMED = 1000;

/** Ends the session identified by a route's `sessionId`. A client can safely retry the request after a 503. */
export class EndById {
  /** Maps session ID to user ID for each `end` call that got no reply from the store, and so may have succeeded. */
  private readonly unconfirmed = new Map<string, string | undefined>();

  constructor(
    private readonly store: SessionStore,
    private readonly tokens: Tokens,
    private readonly importRevocations: ImportRevocations,
  ) {}

  /**
   * Returns the stored ID of the session that was ended, or undefined if there was none. If `owner` is given, a session
   * of any other user is treated as not found. `causeFor` may throw to refuse.
   */
  async run(
    sessionId: string,
    causeFor: (id: string) => EndCause,
    budget: Budget,
    owner?: string,
  ): Promise<string | undefined> {
    const mayEnd = (userId: string | undefined): boolean => owner === undefined || owner === userId;
    const found = await findByPublicId(this.store, this.tokens, sessionId, budget);
    if (found) {
      const { id, user } = found.session;
      if (!mayEnd(user?.userId)) return undefined;
      const cause = causeFor(id);
      await this.importRevocations.beforeEndingOne(user?.userId, budget);
      await this.store.end(id, cause, budget).catch((error: unknown) => {
        this.remember(id, user?.userId);
        throw error;
      });
      this.unconfirmed.delete(id);
      return id;
    }

    for (const id of this.tokens.idsFor(sessionId)) {
      // An earlier attempt may have ended the session and then failed before the replicas confirmed the write. Ending
      // the session again waits for the replicas.
      const earlier = await this.store.find(id, budget);
      if (earlier.state === 'ended') await this.store.end(id, { code: earlier.code }, budget);
      if (mayEnd(this.unconfirmed.get(id)) && this.unconfirmed.delete(id)) return id;
    }
    return undefined;
  }

  private remember(id: string, userId: string | undefined): void {
    this.unconfirmed.set(id, userId);
    const [oldest = ''] = this.unconfirmed.keys();
    if (this.unconfirmed.size > MAX_UNCONFIRMED) this.unconfirmed.delete(oldest);
  }
}
