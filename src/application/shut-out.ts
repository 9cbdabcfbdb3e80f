import type { SessionAdmin } from './session-admin.js';

const ACTOR = 'users-file';

/** Ends the sessions of users who lost their account, and does not forget them while the store is away. */
export class ShutOut {
  private readonly pending = new Set<string>();

  constructor(private readonly admin: SessionAdmin) {}

  async run(userIds: readonly string[]): Promise<void> {
    for (const userId of userIds) this.pending.add(userId);
    for (const userId of this.pending) {
      await this.admin.endUser(userId, ACTOR);
      this.pending.delete(userId);
    }
  }
}
