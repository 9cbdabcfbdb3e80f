import { deadlineOf } from '../../domain/session/lifetime.js';
import type { Session } from '../../domain/session/session.js';
import { SortedSet } from './sorted-set.js';

const NO_IDS: ReadonlySet<string> = new Set();

/** The memory store's sorted indexes. With them, no request has to scan all sessions. */
export class SessionIndexes {
  /** All sessions, the earliest deadline first. */
  readonly deadlines = new SortedSet();
  /** Anonymous sessions, the earliest deadline first. */
  readonly anonymous = new SortedSet();
  /** Signed-in sessions, the newest login first. */
  readonly logins = new SortedSet();
  /** Signed-in sessions, by their last use. */
  readonly activity = new SortedSet();
  /** User IDs, the user with the most sessions first. */
  readonly users = new SortedSet();
  private readonly idsByUser = new Map<string, Set<string>>();
  private loginCount = 0;

  /** Returns a user's session IDs, oldest login first. */
  idsOf(userId: string): ReadonlySet<string> {
    return this.idsByUser.get(userId) ?? NO_IDS;
  }

  put(session: Session): void {
    const { id, user, usedAt } = session;
    const { at } = deadlineOf(session);
    this.deadlines.set(id, at);
    if (!user) {
      this.anonymous.set(id, at);
      return;
    }
    this.activity.set(id, usedAt);
    const ids = this.idsByUser.get(user.userId) ?? new Set<string>();
    if (ids.has(id)) return;
    this.idsByUser.set(user.userId, ids.add(id));
    this.logins.set(id, -++this.loginCount);
    this.users.set(user.userId, -ids.size);
  }

  remove({ id, user }: Session): void {
    for (const index of [this.deadlines, this.anonymous, this.logins, this.activity]) index.delete(id);
    if (!user) return;
    const ids = this.idsByUser.get(user.userId);
    ids?.delete(id);
    if (ids?.size) {
      this.users.set(user.userId, -ids.size);
      return;
    }
    this.idsByUser.delete(user.userId);
    this.users.delete(user.userId);
  }
}
