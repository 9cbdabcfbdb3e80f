import { hash } from 'node:crypto';
import type { SessionEvent } from '../../domain/session/event.js';
import type { SignedInSession } from '../../domain/session/session.js';
import type { UserIdTemplate } from '../../domain/login/provider-user.js';
import type { Budget } from '../budget.js';
import type { TicketStore } from '../ports/storage/ticket-store.js';
import type { SessionReporter } from '../telemetry/session-reporter.js';

const MAX_LIFE_MS = 30 * 24 * 3_600_000;
/** The token goes back to the provider in a URL, and many servers refuse a request line above 8 KiB. */
const MAX_ID_TOKEN_LENGTH = 6000;
/** Above this number, the ID token of an ended session stays until it expires. */
const MAX_QUEUED = 10_000;
const SEVERAL_USERS = '*';

/**
 * Keeps what a logout needs and a validation does not: each session's ID token, and the user of each `sid`. A logout
 * also works without them, so they may be lost.
 */
export class LogoutHints {
  private readonly ended = new Set<string>();
  private deleting: Promise<void> | undefined;

  constructor(
    private readonly tickets: TicketStore,
    private readonly template: UserIdTemplate,
    private readonly reporter: SessionReporter,
  ) {}

  /** Never rejects, because the session exists already. */
  async keep(session: SignedInSession, idToken: string | undefined, budget: Budget): Promise<void> {
    const lifeMs = Math.ceil(Math.min(session.absoluteAt - session.loginAt, MAX_LIFE_MS));
    const sid = session.authentication?.provider?.sid;
    const fits = idToken !== undefined && idToken.length <= MAX_ID_TOKEN_LENGTH;
    if (idToken !== undefined && !fits)
      this.reporter.warnOnce(
        'An ID token is too long to keep for the logout',
        'Have the provider put fewer claims in it',
      );
    await Promise.all([
      fits && this.tickets.put(keyOf('id-token', session.id), idToken, lifeMs, budget),
      sid !== undefined && this.noteUser(sid, session.user.userId, lifeMs, budget),
    ]).catch((error: unknown) => this.reporter.failed(error, 'keeping an ID token'));
  }

  takeIdToken(sessionId: string, budget?: Budget): Promise<string | undefined> {
    return this.tickets.take(keyOf('id-token', sessionId), budget);
  }

  /** Returns undefined unless one user is known for the `sid`. */
  async takeUserId(sid: string, budget: Budget): Promise<string | undefined> {
    const userId = await this.tickets.take(keyOf('sid', sid), budget);
    return userId === SEVERAL_USERS ? undefined : userId;
  }

  /** Deletes an ended session's ID token. The calls are made in turn, so that a bulk ending does not flood the store. */
  changed({ kind, sessionId, userId }: SessionEvent): void {
    const { prefix, suffix } = this.template;
    if (kind !== 'ended' || !userId?.startsWith(prefix) || !userId.endsWith(suffix)) return;
    if (this.ended.size < MAX_QUEUED) this.ended.add(sessionId);
    this.deleting ??= this.deleteQueued();
  }

  async close(): Promise<void> {
    this.ended.clear();
    await this.deleting;
  }

  /** One `sid` can have several user IDs, for example after a change of the email address. */
  private async noteUser(sid: string, userId: string, lifeMs: number, budget: Budget): Promise<void> {
    const earlier = (await this.tickets.take(keyOf('sid', sid), budget)) ?? userId;
    await this.tickets.put(keyOf('sid', sid), earlier === userId ? userId : SEVERAL_USERS, lifeMs, budget);
  }

  private async deleteQueued(): Promise<void> {
    for (const sessionId of this.ended) {
      await this.takeIdToken(sessionId).catch((error: unknown) => this.reporter.failed(error, 'deleting an ID token'));
      this.ended.delete(sessionId);
    }
    this.deleting = undefined;
  }
}

/** Socket tickets are stored under their SHA-256. With another function, no ticket that a client sends has this key. */
function keyOf(kind: 'id-token' | 'sid', name: string): string {
  return hash('sha512-256', `${kind}:${name}`, 'base64url');
}
