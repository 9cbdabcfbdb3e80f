import type { SessionAdmin } from '../admin/session-admin.js';
import type { UsersChanges } from '../ports/identity/user-source.js';
import type { CompareWithSource } from './compare-with-source.js';

const ACTOR = 'users-file';
const BATCH = 50;
/** How long after a change a login that read the old file may still finish. */
const SLOWEST_LOGIN_MS = 600_000;

/**
 * Applies an edit of the users file to live sessions. If the store is unavailable, the users stay pending and the next
 * run tries them again.
 */
export class ApplyFileChanges {
  private readonly pending = new Map<string, 'end' | 'compare'>();
  private readonly recentlyChanged = new Set<string>();
  private changedAt = -Infinity;

  constructor(
    private readonly admin: SessionAdmin,
    private readonly compare: CompareWithSource,
  ) {}

  /** Call this for each login on this node. The login may have been checked against the file before it changed. */
  onLogin(userId: string): void {
    if (this.recentlyChanged.has(userId) && !this.pending.has(userId)) this.pending.set(userId, 'compare');
  }

  async run({ disabledIds, changedIds }: UsersChanges): Promise<void> {
    if (performance.now() - this.changedAt > SLOWEST_LOGIN_MS) this.recentlyChanged.clear();
    for (const userId of [...changedIds, ...disabledIds]) {
      this.changedAt = performance.now();
      this.recentlyChanged.add(userId);
      this.onLogin(userId);
    }
    for (const userId of disabledIds) this.pending.set(userId, 'end');

    const failures: unknown[] = [];
    const waiting = [...this.pending.keys()];
    // Continue after a failure, because one user's Redis master may be unavailable while the others work.
    while (waiting.length > 0) {
      const batch = waiting.splice(0, BATCH);
      await Promise.all(batch.map((userId) => this.apply(userId).catch((error: unknown) => failures.push(error))));
    }
    if (failures.length > 0) throw failures[0];
  }

  private async apply(userId: string): Promise<void> {
    const step = this.pending.get(userId) ?? 'compare';
    // The entry is removed first, so that a login in the meantime adds it again.
    this.pending.delete(userId);
    await (step === 'end' ? this.admin.endUser(userId, ACTOR) : this.compare.user(userId)).catch((error: unknown) => {
      this.pending.set(userId, step);
      throw error;
    });
  }
}
