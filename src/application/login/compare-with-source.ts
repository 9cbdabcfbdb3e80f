import type { SignedInSession } from '../../domain/session/session.js';
import { scanSessions } from '../admin/scan-sessions.js';
import type { SetRoles } from '../admin/set-roles.js';
import type { UserRecord, UserSource } from '../ports/identity/user-source.js';
import type { SessionDirectory } from '../ports/storage/session-directory.js';
import type { SessionStore } from '../ports/storage/session-store.js';
import { sourceStampOf } from './source-stamp.js';

/** How many users are looked up at once. */
const BATCH = 10;

/**
 * Brings sessions into line with the users file or table. It covers only the sessions that a password from that source
 * created, because the source says nothing about a user whom a back end or a provider has signed in.
 */
export class CompareWithSource {
  constructor(
    private readonly source: UserSource,
    private readonly store: SessionStore,
    private readonly directory: SessionDirectory,
    private readonly setRoles: SetRoles,
    private readonly endsOnNewPassword: boolean,
  ) {}

  /**
   * Compares every session. One user's failure does not stop the others, but a whole batch of failures is taken as an
   * outage. Rejects with the first error. `mayContinue` is asked before each page.
   */
  async all(mayContinue: () => Promise<boolean> | boolean): Promise<void> {
    const failures: unknown[] = [];
    for await (const page of scanSessions(this.directory, undefined)) {
      if (!(await mayContinue())) break;
      const byUser = new Map<string, SignedInSession[]>();
      for (const session of page.filter((it) => this.isFromThisFile(it))) {
        byUser.set(session.user.userId, [...(byUser.get(session.user.userId) ?? []), session]);
      }
      for (const users = [...byUser]; users.length > 0;) {
        const outcomes = await Promise.allSettled(users.splice(0, BATCH).map(([id, it]) => this.userIfStale(id, it)));
        const errors = outcomes.flatMap((outcome) =>
          outcome.status === 'rejected' ? [outcome.reason as unknown] : [],
        );
        if (errors.length === BATCH) throw errors[0];
        if (failures.length === 0) failures.push(...errors);
      }
    }
    if (failures.length > 0) throw failures[0];
  }

  /** Applies a change that this node has seen in the user's entry, whichever file their sessions came from. */
  user(userId: string): Promise<void> {
    return this.compare(userId, (session) => this.isFromSource(session));
  }

  private compare(userId: string, isCovered: (session: SignedInSession) => boolean): Promise<void> {
    return this.setRoles.exclusively(userId, async () => {
      for await (const page of scanSessions(this.directory, userId)) {
        const sessions = page.filter(isCovered);
        // The source is read after the sessions, so it is never older than the entry that one of them has recorded.
        const entry = sessions.length > 0 ? await this.source.findToCompare(userId) : undefined;
        await Promise.all(sessions.map((session) => this.update(session, entry)));
      }
    });
  }

  private async userIfStale(userId: string, sessions: readonly SignedInSession[]): Promise<void> {
    const entry = await this.source.findToCompare(userId);
    if (sessions.some((session) => this.stepFor(session, entry) !== 'keep'))
      await this.compare(userId, (session) => this.isFromThisFile(session));
  }

  private isFromSource({ authentication }: SignedInSession): boolean {
    return authentication?.source?.name === this.source.name;
  }

  /** A file that sessiond has created anew, as in a fresh container, does not mean that the earlier users were removed. */
  private isFromThisFile(session: SignedInSession): boolean {
    const { fileId } = this.source;
    return this.isFromSource(session) && (fileId === undefined || fileId === session.authentication?.source?.fileId);
  }

  private stepFor({ authentication }: SignedInSession, entry: UserRecord | undefined): 'keep' | 'end' | 'change-roles' {
    const recorded = authentication?.source;
    if (!recorded) return 'keep';
    if (!entry || entry.disabled) return 'end';
    const current = sourceStampOf(this.source, entry);
    if (this.endsOnNewPassword && current.password !== recorded.password) return 'end';
    return current.roles === recorded.roles ? 'keep' : 'change-roles';
  }

  private async update(session: SignedInSession, entry: UserRecord | undefined): Promise<void> {
    const [step, actor] = [this.stepFor(session, entry), `users-${this.source.name}`];
    if (step === 'end') await this.store.end(session.id, { code: 'FORCE_LOGOUT', actor });
    if (step !== 'change-roles' || !entry) return;
    const { userId, roles } = entry;
    await this.setRoles.ofSession(session.id, { userId, roles, actor, source: sourceStampOf(this.source, entry) });
  }
}
