import type { Forward, Lookup } from '../../application/ports/session-store.js';
import { bytesOf, type Attributes } from '../../domain/attributes.js';
import { isTimeout, type Cause } from '../../domain/ending.js';
import type { SessionEvent } from '../../domain/event.js';
import { deadlineOf, hasExpired } from '../../domain/lifetime.js';
import { isSignedIn, type Session, type SignedInSession } from '../../domain/session.js';
import { quarterOf } from '../../domain/today.js';
import { ExpiringMap } from './expiring-map.js';

export interface Tally {
  ended: number;
  timedOut: number;
  endedDurationMs: number;
}

const MAX_TOMBSTONES = 100_000;
const TALLY_LIFE_MS = 3 * 86_400_000;

/** The sessions of the memory store with their indexes, in order of login. Every read first ends what has expired. */
export class SessionTable {
  readonly tallies = new ExpiringMap<Tally>(Infinity);
  attributeBytes = 0;
  private readonly sessions = new Map<string, Session>();
  private readonly attributes = new Map<string, Attributes>();
  /** Anonymous sessions are under `undefined`. */
  private readonly idsByUser = new Map<string | undefined, Set<string>>();
  private readonly tombstones = new ExpiringMap<Lookup>(MAX_TOMBSTONES);

  constructor(
    private readonly rememberEndedMs: number,
    readonly emit: (event: SessionEvent) => void,
  ) {}

  get signedInCount(): number {
    return this.sessions.size - this.idsOf(undefined).size;
  }

  live(id: string): Session | undefined {
    const stored = this.sessions.get(id);
    if (!stored) return undefined;
    const session = { ...stored, asOf: Date.now() };
    if (!hasExpired(session)) return session;
    const { code, at } = deadlineOf(session);
    this.finish(session, { code }, at);
    return undefined;
  }

  lookup(id: string): Lookup {
    const session = this.live(id);
    return session ? { state: 'live', session } : (this.tombstones.get(id) ?? { state: 'unknown' });
  }

  idsOf(userId: string | undefined): ReadonlySet<string> {
    return this.idsByUser.get(userId) ?? new Set();
  }

  /** Oldest first; of all users if none is named. */
  signedIn(userId?: string): SignedInSession[] {
    const ids = userId === undefined ? this.sessions.keys() : this.idsOf(userId);
    return [...ids].flatMap((id) => this.live(id) ?? []).filter(isSignedIn);
  }

  put(session: Session): void {
    const userId = session.user?.userId;
    this.sessions.set(session.id, session);
    const ids = this.idsByUser.get(userId) ?? new Set<string>();
    // Anonymous sessions are kept in order of their last change, so that the stalest makes room.
    if (userId === undefined) ids.delete(session.id);
    this.idsByUser.set(userId, ids.add(session.id));
  }

  /** Moves a session to the place of the newest login. */
  putAnew(session: Session): void {
    const attributes = this.attributesOf(session.id);
    this.remove(session);
    this.put(session);
    this.putAttributes(session.id, attributes);
  }

  attributesOf(id: string): Attributes {
    return this.attributes.get(id) ?? new Map();
  }

  putAttributes(id: string, attributes: Attributes): void {
    this.attributeBytes += bytesOf(attributes) - bytesOf(this.attributesOf(id));
    if (attributes.size > 0) this.attributes.set(id, attributes);
    else this.attributes.delete(id);
  }

  finish(session: Session, cause: Cause, at = Date.now(), forward?: Forward): void {
    const { id, user, client, secrets } = session;
    this.remove(session);
    const tombstone = { state: 'ended', code: cause.code, secrets, ...(forward && { movedTo: forward.to }) } as const;
    this.tombstones.set(id, tombstone, forward?.forMs ?? this.rememberEndedMs);
    if (user) this.tally(session, cause, at);
    this.emit({ kind: 'ended', sessionId: id, userId: user?.userId, client, at, cause });
  }

  sweep(): void {
    const now = Date.now();
    for (const session of this.sessions.values()) if (deadlineOf(session).at <= now) this.live(session.id);
  }

  private remove({ id, user }: Session): void {
    this.sessions.delete(id);
    this.putAttributes(id, new Map());
    const ids = this.idsByUser.get(user?.userId);
    ids?.delete(id);
    if (ids?.size === 0) this.idsByUser.delete(user?.userId);
  }

  private tally(session: Session, cause: Cause, at: number): void {
    const quarter = String(quarterOf(at));
    const tally = this.tallies.get(quarter) ?? { ended: 0, timedOut: 0, endedDurationMs: 0 };
    tally.ended++;
    tally.timedOut += Number(isTimeout(cause.code));
    tally.endedDurationMs += at - session.loginAt;
    this.tallies.set(quarter, tally, TALLY_LIFE_MS);
  }
}
