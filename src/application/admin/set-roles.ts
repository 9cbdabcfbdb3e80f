import { randomUUID } from 'node:crypto';
import { hasSameRoles, type RoleChange } from '../../domain/session/role-change.js';
import type { SessionDirectory } from '../ports/storage/session-directory.js';
import type { SessionStore } from '../ports/storage/session-store.js';
import type { RolesSetBody } from '../response-bodies.js';
import type { LockManager } from '../sessions/lock-manager.js';
import { scanSessions } from './scan-sessions.js';

type RoleOutcome = 'changed' | 'ended' | 'unchanged';

/** Changes the roles of live sessions. */
export class SetRoles {
  constructor(
    private readonly store: SessionStore,
    private readonly directory: SessionDirectory,
    private readonly lockManager: LockManager,
  ) {}

  ofUser(userId: string, roles: readonly string[], actor: string): Promise<RolesSetBody> {
    return this.exclusively(userId, async () => {
      const counts = { changed: 0, ended: 0, unchanged: 0 };
      for await (const sessions of scanSessions(this.directory, userId)) {
        const stale = sessions.filter(({ user }) => !hasSameRoles(user.roles, roles));
        const outcomes = await Promise.all(stale.map(({ id }) => this.ofSession(id, { userId, roles, actor })));
        for (const outcome of outcomes) counts[outcome]++;
      }
      return { userId, roles, changedCount: counts.changed, terminatedCount: counts.ended };
    });
  }

  /** If the store cannot change the session, the session is ended, so that it does not keep its old roles. */
  async ofSession(id: string, change: Omit<RoleChange, 'changeId'>): Promise<RoleOutcome> {
    if (this.store.changeRoles) return this.store.changeRoles(id, { changeId: randomUUID(), ...change });
    return (await this.store.end(id, { code: 'FORCE_LOGOUT', actor: change.actor })) ? 'ended' : 'unchanged';
  }

  /**
   * Runs `work` while no other node changes this user's roles, or copies them to a session with a new ID. Such a copy
   * could otherwise carry the old roles past a change.
   */
  exclusively<Result>(userId: string, work: () => Promise<Result>): Promise<Result> {
    return this.lockManager.run(`roles:${userId}`, work);
  }
}
